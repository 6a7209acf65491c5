//! `graunt devices`

use super::terminal::{Result, Terminal};
use crate::api::devices;

/// List the graphics adapters that --backend wgpu can use
#[derive(clap::Args)]
pub(super) struct Args {
    /// Print CSV
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        terminal.table(
            &terminal.run(&devices::Request::default())?.output,
            self.csv,
        )
    }
}
