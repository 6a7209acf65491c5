//! `graunt estimate`

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::arguments::{Grouping, ModelFile, Numbers};
use super::terminal::{Result, Terminal};
use crate::Quantity;
use crate::api::estimate::{self, Estimator};

/// Estimate survival without a model: Pohar Perme, Ederer II or Kaplan-Meier
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    /// Net survival, relative survival, or survival from all causes
    #[arg(value_parser = PossibleValuesParser::new(["pohar-perme", "ederer2", "kaplan-meier"]).try_map(|name| name.parse::<Estimator>()))]
    estimator: Estimator,
    /// For kaplan-meier: the median, or the restricted mean up to each time [default: survival]
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(["survival", "median", "restricted-mean"]).try_map(|name| name.parse::<Quantity>()))]
    quantity: Option<Quantity>,
    /// Times since diagnosis, in the model's unit; 0:5:0.5 is a range [default: the whole curve]
    #[arg(long, value_name = "T,...")]
    times: Option<Numbers>,
    #[command(flatten)]
    grouping: Grouping,
    /// The probability of the intervals [default: 0.95]
    #[arg(long, value_name = "P")]
    level: Option<f64>,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = estimate::Request {
            model: self.model.input(),
            estimator: self.estimator,
            times: self.times.unwrap_or_default().0,
            standard: self.grouping.standard(),
            by: self.grouping.by(),
            level: self.level,
            quantity: self.quantity,
        };
        terminal.table(&terminal.run(&request)?.output, self.csv)
    }
}
