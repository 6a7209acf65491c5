//! `graunt merge`

use std::path::PathBuf;

use super::arguments::MovedFiles;
use crate::Fit;
use crate::error::Result;

/// Join the chains of separate runs of one model
#[derive(clap::Args)]
pub(super) struct Args {
    /// The fits, each run with its own --first-chain
    #[arg(value_name = "DIR", num_args = 2.., required = true)]
    folders: Vec<PathBuf>,
    /// The folder for the joined fit
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    moved: MovedFiles,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let fits = self
            .folders
            .iter()
            .map(|folder| self.moved.open_quietly(folder))
            .collect::<Result<Vec<_>>>()?;
        let fit = Fit::merge(&fits)?;
        fit.save(&self.out)?;
        super::fit::describe(&fit, &self.out, false)
    }
}
