//! Estimates survival without a model: Pohar Perme, Ederer II or Kaplan–Meier.

use models::cohort::{Cohort, column_of};
use models::spec;
use serde::{Deserialize, Serialize};
pub use survival::nonparametric::Estimator;
use tables::Table;

use super::input::{Input, ModelInput};
use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::render::table::ResultTable;

/// What to estimate.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The model file, for its patients and its life table.
    pub model: ModelInput,
    /// The estimator.
    pub estimator: Estimator,
    /// Times since diagnosis, in the model's unit. Without any, the whole curve is given.
    pub times: Vec<f64>,
    /// Columns by which to divide the patients.
    pub by: Vec<String>,
    /// Standardise by age: `icss1`, `icss2`, `icss3` or `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
}

task!(Request => ResultTable);

impl Request {
    fn perform(&self, work: &Work) -> Result<ResultTable> {
        let level = self.level.unwrap_or(survival::LEVEL);
        if !(0.0 < level && level < 1.0) {
            return Err(bad_option(
                "level",
                format!("{level} is not the probability of an interval"),
                "write 0.9 for 90%",
            ));
        }
        let (analysis, memory) = work.analysis(&self.model)?;
        let standard = work.standard(self.standard.as_ref())?;
        // The formula's columns matter only when they decide which patients the model has.
        let cohort = if analysis.data.complete_cases {
            Cohort::of(analysis.study(&memory), &self.by)?
        } else {
            let request = spec::Request {
                unit: analysis.model.unit,
                may_be_missing: self.by.iter().map(|name| column_of(name)).collect(),
                ..spec::Request::default()
            };
            let background = analysis
                .background
                .as_ref()
                .filter(|_| self.estimator.needs_population());
            Cohort::read(&analysis.data, background, &memory, &request)?
        };
        work.say_all(&cohort.diagnostics);
        work.check_stop()?;
        let estimates =
            cohort.estimate(self.estimator, &self.times, &self.by, standard.as_ref())?;
        work.say_all(&estimates.diagnostics);
        let mut table = ResultTable::of_estimates(&self.by, "time");
        for (labels, curve) in &estimates.groups {
            for point in curve
                .iter()
                .map(|&point| self.estimator.with_limits(point, level))
            {
                table.push_estimate(
                    labels,
                    point.time,
                    [point.survival, point.sd, point.lower, point.upper],
                );
            }
        }
        Ok(table)
    }
}
