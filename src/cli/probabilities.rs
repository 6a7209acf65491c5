//! `graunt probabilities`

use super::arguments::StoredFit;
use super::terminal::{Result, Terminal};
use crate::api::probabilities;

/// List each patient's probability of each level of a missing covariate, such as stage
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = probabilities::Request {
            fit: self.fit.input(),
        };
        terminal.table(&terminal.run(&request)?.output, self.csv)
    }
}
