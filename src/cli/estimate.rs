//! `graunt estimate`

use clap::builder::{PossibleValuesParser, TypedValueParser};
use models::cohort::{Cohort, Request};
use survival::nonparametric::Estimator;

use super::arguments::{Grouping, ModelFile, Numbers};
use super::output::{self, Table};
use crate::error::Result;

/// Estimate survival without a model: Pohar Perme, Ederer II or Kaplan-Meier
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelFile,
    /// Net survival, relative survival, or survival from all causes
    #[arg(value_parser = PossibleValuesParser::new(["pohar-perme", "ederer2", "kaplan-meier"]).try_map(|name| name.parse::<Estimator>()))]
    estimator: Estimator,
    /// Times since diagnosis, in the model's unit; 0:5:0.5 is a range [default: the whole curve]
    #[arg(long, value_name = "T,...")]
    times: Option<Numbers>,
    #[command(flatten)]
    grouping: Grouping,
    /// Print CSV at full precision
    #[arg(long)]
    csv: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let (analysis, by) = (self.model.read()?, &self.grouping.by);
        let standard = self.grouping.standard()?;
        // The formula's columns matter only when they decide which patients the model has.
        let cohort = if analysis.data.complete_cases {
            analysis.cohort(by)?
        } else {
            let request = Request {
                unit: analysis.model.unit,
                may_be_missing: by.clone(),
                ..Request::default()
            };
            let background = analysis
                .background
                .as_ref()
                .filter(|_| self.estimator.needs_population());
            Cohort::read(&analysis.data, background, &request)?
        };
        output::notices(&cohort.notices);
        let estimates = cohort.estimate(
            self.estimator,
            &self.times.unwrap_or_default().0,
            by,
            standard.as_ref(),
        )?;
        output::notices(&estimates.notices);

        let mut table = Table::of_estimates(by, "time");
        for (labels, curve) in &estimates.groups {
            for point in curve {
                table.push_estimate(
                    labels,
                    point.time,
                    [point.survival, point.sd, point.lower, point.upper],
                );
            }
        }
        table.print(self.csv)
    }
}
