//! `graunt partition`

use std::path::PathBuf;

use super::arguments::{Numbers, Waning, columns, setting};
use super::terminal::{Result, Terminal};
use crate::api::partition;
use crate::{Quantity, Query};

/// Partitioned survival: the time before and after progression, from a fit of each endpoint
#[derive(clap::Args)]
pub(super) struct Args {
    /// The fit of progression-free survival
    #[arg(value_name = "PFS_DIR")]
    progression_free: PathBuf,
    /// The fit of overall survival
    #[arg(value_name = "OS_DIR")]
    overall: PathBuf,
    /// The time up to which each state's time is added up, in the models' unit
    #[arg(long, value_name = "T")]
    horizon: f64,
    /// Give the share in each state at these times instead; 0:60:1 is a range
    #[arg(long, value_name = "T,...")]
    times: Option<Numbers>,
    /// Columns by which to divide the patients
    #[arg(long, value_name = "COL,...")]
    by: Vec<String>,
    /// Give everyone these values first
    #[arg(long, value_name = "COL=VALUE,...")]
    set: Vec<String>,
    /// Subtract the result with these values instead
    #[arg(long, value_name = "COL=VALUE,...")]
    versus: Vec<String>,
    /// A yearly discount rate, such as 0.035
    #[arg(long, value_name = "RATE", default_value_t)]
    discount: f64,
    #[command(flatten)]
    waning: Waning,
    /// The probability of the intervals [default: 0.95]
    #[arg(long, value_name = "P")]
    level: Option<f64>,
    /// Write every draw of the result to this CSV file
    #[arg(long, value_name = "FILE")]
    export_draws: Option<PathBuf>,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let mut query = Query::new(Quantity::Survival, self.times.unwrap_or_default().0);
        (query.set, query.versus) = (
            setting("--set", &self.set)?,
            setting("--versus", &self.versus)?,
        );
        (query.by, query.discount, query.level) = (
            columns(&self.by),
            self.discount,
            self.level.unwrap_or(query.level),
        );
        query.waning = self.waning.towards(&query.versus)?;
        let request = partition::Request {
            progression_free: self.progression_free.into(),
            overall: self.overall.into(),
            horizon: self.horizon,
            query,
            export_draws: self.export_draws,
        };
        terminal.table(&terminal.run(&request)?.output.table(), self.csv)
    }
}
