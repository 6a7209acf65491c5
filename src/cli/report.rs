//! `graunt report`

use std::path::PathBuf;

use super::arguments::StoredFit;
use super::terminal::{Result, Terminal};
use crate::api::report;

/// Write a fit's data, model, convergence and results as one HTML file
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// The file to write [default: report.html in the fit's folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Hide counts below this, and whatever would give them away
    #[arg(long, value_name = "N")]
    suppress: Option<usize>,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = report::Request {
            fit: self.fit.input(),
            suppress: self.suppress,
            out: self.out.or(Some(self.fit.folder.join(report::FILE_NAME))),
        };
        terminal.say_written(&terminal.run(&request)?);
        Ok(())
    }
}
