//! `graunt report`

use std::path::PathBuf;

use super::arguments::StoredFit;
use super::output;
use crate::error::Result;

/// Write a fit's data, model, convergence and results as one HTML file
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// The file to write [default: report.html in the fit's folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let report = self.fit.open()?.report();
        output::notices(&report.omissions);
        let path = self
            .out
            .unwrap_or_else(|| self.fit.folder.join("report.html"));
        output::save(&path, report.html.as_bytes())?;
        output::notice(&format!("Wrote {}", path.display()));
        Ok(())
    }
}
