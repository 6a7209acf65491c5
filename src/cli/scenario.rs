//! `graunt scenario`

use std::path::PathBuf;

use super::arguments::{Grouping, Numbers, StoredFit};
use super::predict::Shared;
use super::terminal::{Result, Terminal};
use crate::Quantity;
use crate::api::scenario;

/// Count the extra deaths and years lost if patients moved between routes or stages
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    fit: StoredFit,
    /// The file of scenarios
    #[arg(value_name = "SCENARIOS.toml")]
    scenarios: PathBuf,
    /// Times since diagnosis, in the model's unit
    #[arg(long, value_name = "T,...")]
    times: Numbers,
    #[command(flatten)]
    grouping: Grouping,
    /// Move patients at random with this seed, in place of the exact expectation
    #[arg(long, value_name = "SEED")]
    random: Option<u64>,
    /// Draw the extra deaths to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Draw each scenario's net survival to this SVG file
    #[arg(long, value_name = "FILE")]
    plot_survival: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = scenario::Request {
            fit: self.fit.input(),
            scenarios: self.scenarios.into(),
            query: self
                .shared
                .query(Quantity::Deaths, self.times.0, &self.grouping),
            standard: self.grouping.standard(),
            random: self.random,
            plot: self.plot,
            plot_survival: self.plot_survival,
            all_cause: self.shared.all_cause.map(Into::into),
            export_draws: self.shared.export_draws,
        };
        terminal.table(&terminal.run(&request)?.output.table(), self.shared.csv)
    }
}
