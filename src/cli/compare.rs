//! `graunt compare`

use std::path::PathBuf;

use super::arguments::{MovedFiles, setting};
use super::terminal::{Result, Terminal};
use crate::api::compare;

/// Lay fits side by side: deviance and DIC by source, WAIC, PSIS-LOO and conflicts
#[derive(clap::Args)]
pub(super) struct Args {
    /// The fits
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Also give the gain in mean survival, restricted to this time, of --set over --versus
    #[arg(long, value_name = "T", requires_all = ["set", "versus"])]
    gain: Option<f64>,
    /// The first setting of the gain
    #[arg(long, value_name = "COL=VALUE,...", requires = "gain")]
    set: Vec<String>,
    /// The second setting of the gain
    #[arg(long, value_name = "COL=VALUE,...", requires = "gain")]
    versus: Vec<String>,
    /// Show only the stored deviances, which need no data and no refitting
    #[arg(long)]
    quick: bool,
    #[command(flatten)]
    moved: MovedFiles,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = compare::Request {
            fits: self
                .folders
                .iter()
                .map(|folder| self.moved.input(folder))
                .collect(),
            gain: self.gain,
            set: setting("--set", &self.set)?,
            versus: setting("--versus", &self.versus)?,
            quick: self.quick,
        };
        terminal.table(&terminal.run(&request)?.output, self.csv)
    }
}
