//! `graunt devices`

use super::output::{self, Cell, Table};
use crate::error::Result;

/// List the graphics adapters that --backend wgpu can use
#[derive(clap::Args)]
pub(super) struct Args {
    /// Print CSV
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let adapters = engine::devices()?;
        if adapters.is_empty() {
            output::notice(
                "No graphics adapter was found: install a Vulkan, Metal or DirectX 12 driver.",
            );
        }
        let mut table = Table::new(["device", "name"]);
        for (number, adapter) in adapters.into_iter().enumerate() {
            table.push([Cell::Exact(number as f64), adapter.name.into()]);
        }
        table.print(self.csv)
    }
}
