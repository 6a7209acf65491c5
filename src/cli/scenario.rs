//! `graunt scenario`

use std::path::PathBuf;

use super::arguments::{Grouping, Numbers, StoredFit};
use super::output;
use super::predict::Shared;
use crate::error::Result;
use crate::plot::{Axis, Bars, Interval};
use crate::{Prediction, Quantity, Scenarios, model_file};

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
    #[command(flatten)]
    shared: Shared,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut scenarios: Scenarios =
            model_file::deserialise(model_file::read_table(&self.scenarios)?, &self.scenarios)?;
        scenarios.seed = self.random.or(scenarios.seed);
        let fit = self.fit.open()?;
        let query = self
            .shared
            .query(Quantity::Deaths, self.times.0.clone(), &self.grouping)?;
        let prediction = fit.scenarios(&scenarios, &query, self.shared.all_cause()?.as_ref())?;
        if let Some(path) = &self.plot {
            output::save(
                path,
                extra_deaths(&prediction, &self.times.0, fit.design().unit().name())
                    .svg()
                    .as_bytes(),
            )?;
        }
        self.shared.show(&prediction, "time")
    }
}

fn extra_deaths(prediction: &Prediction, times: &[f64], unit: &str) -> Bars {
    let extra = prediction.estimates.iter().filter(|estimate| {
        estimate
            .labels
            .last()
            .is_some_and(|measure| measure == "extra-deaths")
    });
    let series = extra
        .collect::<Vec<_>>()
        .chunks(times.len())
        .map(|by_time| {
            let labels = &by_time[0].labels;
            (
                labels[..labels.len() - 1].join(", "),
                by_time
                    .iter()
                    .map(|e| Interval::new(e.mean, e.lower, e.upper))
                    .collect(),
            )
        })
        .collect();
    Bars {
        title: "Extra deaths from cancer, with 95% intervals".into(),
        x: Axis::new(format!("Time since diagnosis ({unit})")),
        y: Axis::new("Extra deaths"),
        groups: times.iter().map(f64::to_string).collect(),
        series,
    }
}
