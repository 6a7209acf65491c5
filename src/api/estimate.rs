//! Estimates survival without a model: Pohar Perme, Ederer II or Kaplan–Meier.

use feedback::{Code, option, text};
use models::cohort::{Cohort, column_of};
use models::predict::Quantity;
use models::spec;
use serde::{Deserialize, Serialize};
pub use survival::nonparametric::Estimator;
use survival::nonparametric::{quantile, restricted_mean};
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
    /// In place of survival, the Kaplan–Meier `median`, or its `restricted-mean` up to each time.
    pub quantity: Option<Quantity>,
}

task!(Request => ResultTable);

impl Request {
    fn perform(&self, work: &Work) -> Result<ResultTable> {
        let level = super::options::level(self.level)?;
        let (analysis, memory) = work.analysis(&self.model)?;
        let standard = work.standard(self.standard.as_ref())?;
        // The formula's columns matter only when they decide which patients the model has.
        let mut cohort = if analysis.data.complete_cases {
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
        cohort.background = cohort.background.or(cohort.floor.clone());
        work.say_all(&cohort.diagnostics);
        work.check_stop()?;
        if let Some(quantity) = self
            .quantity
            .filter(|quantity| *quantity != Quantity::Survival)
        {
            return self.summarise(quantity, &cohort, level, work);
        }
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

    fn summarise(
        &self,
        quantity: Quantity,
        cohort: &Cohort,
        level: f64,
        work: &Work,
    ) -> Result<ResultTable> {
        let fault = |problem: &str, remedy| Err(bad_option("quantity", problem.to_owned(), remedy));
        match quantity {
            _ if self.estimator != Estimator::KaplanMeier || self.standard.is_some() => {
                return fault(
                    "it summarises a plain Kaplan-Meier curve",
                    text!["use kaplan-meier, without ", option("standard")],
                );
            }
            Quantity::Median if self.times.is_empty() => {}
            Quantity::Median => return fault("a median takes no times", "leave them out".into()),
            Quantity::RestrictedMean
                if !self.times.is_empty() && self.times.iter().all(|time| *time >= 0.0) => {}
            Quantity::RestrictedMean => {
                return fault(
                    "a restricted mean needs times of 0 or more",
                    text!["add ", option("times")],
                );
            }
            _ => {
                return fault(
                    "this needs a model",
                    "ask for survival, median or restricted-mean".into(),
                );
            }
        }
        let estimates = cohort.estimate(self.estimator, &[], &self.by, None)?;
        work.say_all(&estimates.diagnostics);
        let mut table = ResultTable::of_estimates(&self.by, quantity.heading());
        for (labels, curve) in &estimates.groups {
            let curve = Vec::from_iter(
                curve
                    .iter()
                    .map(|&point| self.estimator.with_limits(point, level)),
            );
            let (end, whom) = (
                curve.last().map_or(0.0, |last| last.time),
                if labels.is_empty() {
                    "the cohort".into()
                } else {
                    labels.join(", ")
                },
            );
            if quantity == Quantity::Median {
                let [median, lower, upper] = quantile(&curve, 0.5);
                table.push_estimate(
                    labels,
                    0.5,
                    [
                        median,
                        (upper - lower) / (2.0 * survival::normal_limit(level)),
                        lower,
                        upper,
                    ],
                );
                if upper.is_infinite() {
                    work.say(Code::Unobserved, format!("Follow-up of {whom} ends at {end:.4}, and a figure that is not reached by then is given as inf"));
                }
            }
            for &time in &self.times {
                let figures = restricted_mean(&curve, time, level);
                table.push_estimate(labels, time, figures);
                if figures[0].is_nan() {
                    work.say(Code::Unobserved, format!("Nobody in {whom} is followed past {end:.4}, so later times have no estimate"));
                }
            }
        }
        Ok(table)
    }
}
