//! The `estimate` task.

use feedback::{Code, option, text};
use models::cohort::{Cohort, Standard, column_of};
use models::predict::Level;
use models::spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use survival::nonparametric::Estimator;
use survival::nonparametric::{Estimate, quantile, restricted_mean};
use tables::Table;

use super::work::{Work, task};
use crate::error::{Result, require};
use crate::options::{Input, ModelInput, from_zero, unused};
use crate::table::ResultTable;

/// What is read off an estimated curve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reading {
    /// Its height at each time.
    #[default]
    Survival,
    /// The time by which half have died.
    Median,
    /// The area under it up to each time.
    RestrictedMean,
}

/// Estimates survival without a model: Pohar Perme, Ederer II or Kaplan-Meier.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The model file, for its patients and its life table.
    #[serde(flatten)]
    pub model: ModelInput,
    /// The estimator; `pohar-perme` by default.
    #[schemars(extend("usage" = "optional operand"))]
    pub estimator: Estimator,
    /// What to give. Only Kaplan-Meier has a median and a restricted mean.
    pub quantity: Reading,
    /// Times since diagnosis, in the model's unit. Without any, the whole curve is given.
    pub times: Vec<f64>,
    /// Columns by which to divide the patients, or `cut(age, breaks = [45, 65])`.
    pub by: Vec<String>,
    /// Standardise by age: `icss1`, `icss2`, `icss3`, `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// The probability of the intervals; 0.95 by default.
    pub level: Option<f64>,
}

task!(ResultTable);

struct Checked<'a> {
    cohort: Cohort,
    estimator: Estimator,
    reading: Reading,
    times: &'a [f64],
    by: &'a [String],
    standard: Option<Standard>,
    level: Level,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let (level, estimator, reading) = (Level::new(self.level)?, self.estimator, self.quantity);
        from_zero(&self.times)?;
        let is_plain = estimator == Estimator::KaplanMeier && self.standard.is_none();
        let remedy = text!["use kaplan-meier, without ", option("standard")];
        require(
            is_plain || reading == Reading::Survival,
            "quantity",
            "it summarises a plain Kaplan-Meier curve",
            remedy,
        )?;
        unused(
            [(
                "times",
                reading == Reading::Median && !self.times.is_empty(),
            )],
            "a median takes no times",
        )?;
        let has_ends = reading != Reading::RestrictedMean || !self.times.is_empty();
        require(
            has_ends,
            "quantity",
            "a restricted mean needs times",
            text!["add ", option("times")],
        )?;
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
        Ok(Checked {
            cohort,
            estimator,
            reading,
            times: &self.times,
            by: &self.by,
            standard,
            level,
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<ResultTable> {
        work.check_stop()?;
        let (name, heading, times) = match (self.reading, self.estimator) {
            (Reading::Median, _) => ("median", "probability", &[][..]),
            (Reading::RestrictedMean, _) => ("restricted-mean", "time", &[][..]),
            (_, Estimator::KaplanMeier) => ("survival", "time", self.times),
            (_, Estimator::PoharPerme) => ("net-survival", "time", self.times),
            _ => ("relative-survival", "time", self.times),
        };
        let estimates =
            (self.cohort).estimate(self.estimator, times, self.by, self.standard.as_ref())?;
        work.say_all(&estimates.diagnostics);
        let mut table = ResultTable::of_estimates(self.by, heading);
        for (labels, curve) in &estimates.groups {
            let with_limits = |at: &Estimate| self.estimator.with_limits(*at, self.level.get());
            let is_known =
                |at: &&Estimate| self.reading == Reading::Survival || !at.survival.is_nan();
            let curve = Vec::from_iter(curve.iter().filter(is_known).map(with_limits));
            for (time, figures) in self.read(&curve, labels, work) {
                table.push_estimate(labels, time, figures);
            }
        }
        let is_conditional = estimates.is_conditional && name == "survival";
        Ok(table.naming(if is_conditional {
            "conditional-survival"
        } else {
            name
        }))
    }

    /// Each time, with the estimate, its standard error and its limits.
    fn read(&self, curve: &[Estimate], labels: &[String], work: &Work) -> Vec<(f64, [f64; 4])> {
        let (end, level) = (curve.last().map_or(0.0, |last| last.time), self.level.get());
        let whom = if labels.is_empty() {
            "the cohort".into()
        } else {
            labels.join(", ")
        };
        let mean = |&time: &f64| {
            let figures = restricted_mean(curve, time, level);
            if figures[0].is_nan() {
                work.say(Code::Unobserved, format!("Nobody in {whom} is followed past {end:.4}, so later times have no estimate"));
            }
            (time, figures)
        };
        match self.reading {
            Reading::Survival => Vec::from_iter(
                curve
                    .iter()
                    .map(|at| (at.time, [at.survival, at.sd, at.lower, at.upper])),
            ),
            Reading::RestrictedMean => self.times.iter().map(mean).collect(),
            Reading::Median => {
                let [median, lower, upper] = quantile(curve, 0.5);
                if upper.is_infinite() {
                    work.say(Code::Unobserved, format!("Follow-up of {whom} ends at {end:.4}, and a figure that is not reached by then is given as inf"));
                }
                let sd = (upper - lower) / (2.0 * survival::normal_limit(level));
                vec![(0.5, [median, sd, lower, upper])]
            }
        }
    }
}
