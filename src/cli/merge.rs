//! `graunt merge`

use std::path::PathBuf;

use super::arguments::MovedFiles;
use super::terminal::{Result, Terminal};
use crate::api::merge;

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
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = merge::Request {
            fits: self
                .folders
                .iter()
                .map(|folder| self.moved.input(folder))
                .collect(),
            out: Some(self.out),
        };
        super::fit::describe(&terminal.run(&request)?.output, false, terminal)
    }
}
