//! `graunt plot`

use std::path::PathBuf;

use super::arguments::StoredFit;
use super::terminal::{Result, Terminal};
use crate::api::figures;

/// Draw fitted curves over the data and any external evidence, as SVG files
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// More fits, to lay over the first
    #[arg(value_name = "DIR")]
    others: Vec<PathBuf>,
    /// Draw a curve for each value of this column [default: a trial's arms]
    #[arg(long, value_name = "COL")]
    by: Option<String>,
    /// The last time, in the model's unit [default: the end of the data and the external evidence]
    #[arg(long, value_name = "T")]
    until: Option<f64>,
    /// The folder for the pictures [default: the fit's]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = figures::Request {
            fit: self.fit.input(),
            others: self.others.into_iter().map(Into::into).collect(),
            by: self.by,
            until: self.until,
            out: self.out.or(Some(self.fit.folder)),
        };
        let answer = terminal.run(&request)?;
        for (path, figure) in answer.written.iter().zip(&answer.output) {
            terminal.say(&format!("Wrote {}: {}", path.display(), figure.caption));
        }
        Ok(())
    }
}
