//! `graunt assess`

use std::path::PathBuf;

use super::arguments::{StoredFit, columns};
use super::terminal::{Result, Terminal};
use crate::api::assess;

/// Hold a fit against its patients: residuals, observed and expected deaths, and tests
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// Columns by which to divide the deaths and the predictive curves
    #[arg(long, value_name = "COL,...")]
    by: Vec<String>,
    /// The folder for the page, the tables and the figures [default: assess, in the fit's]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write each row's martingale residual to this CSV file
    #[arg(long, value_name = "FILE")]
    residuals: Option<PathBuf>,
    /// Write each patient's log-likelihood in each draw to this CSV file
    #[arg(long, value_name = "FILE")]
    pointwise: Option<PathBuf>,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let out = self
            .out
            .unwrap_or(self.fit.folder.join(assess::FOLDER_NAME));
        let request = assess::Request {
            fit: self.fit.input(),
            by: columns(&self.by),
            out: Some(out.clone()),
            residuals: self.residuals,
            pointwise: self.pointwise,
        };
        let output = terminal.run(&request)?.output;
        terminal.say(&format!(
            "The page, tables and figures are in {}",
            out.display()
        ));
        terminal.table(&output.tests, self.csv)
    }
}
