//! Counts the extra deaths and years lost if patients moved between routes or stages.

use std::path::PathBuf;
use std::sync::Arc;

use models::predict::{Prediction, Quantity, Query, Scenarios};
use serde::{Deserialize, Serialize};
use tables::Table;

use super::input::{FitInput, Input};
use super::predict::Output;
use super::work::{Work, task};
use crate::error::Result;
use crate::model_file;
use crate::render::plot::{Axis, Bars, Interval};
use crate::render::prediction::Picture;

/// The scenarios, and when to compare them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fit.
    pub fit: FitInput,
    /// The scenarios.
    pub scenarios: Input<Scenarios>,
    /// The times, groups and draws. Its quantity is not used.
    pub query: Query,
    /// Standardise by age: `icss1`, `icss2`, `icss3` or `icss-prostate`, or a table of weights.
    pub standard: Option<Input<Table>>,
    /// Move patients at random with this seed, in place of the exact expectation.
    pub random: Option<u64>,
    /// Take all-cause survival inside crude probabilities from this fit.
    pub all_cause: Option<FitInput>,
    /// Draw the extra deaths to this SVG file.
    pub plot: Option<PathBuf>,
    /// Draw each scenario's net survival to this SVG file.
    pub plot_survival: Option<PathBuf>,
    /// Write every draw of the result to this CSV file.
    pub export_draws: Option<PathBuf>,
}

task!(Request => Output);

impl Request {
    fn perform(&self, work: &Work) -> Result<Output> {
        let scenarios = work.load("scenarios", &self.scenarios, |path| {
            model_file::deserialise(model_file::read_table(path)?, path.display())
        })?;
        let mut scenarios = Arc::unwrap_or_clone(scenarios);
        scenarios.seed = self.random.or(scenarios.seed);
        let fit = work.fit(&self.fit)?;
        let all_cause = self
            .all_cause
            .as_ref()
            .map(|fit| work.fit(fit))
            .transpose()?;
        let mut query = self.query.clone();
        query.standard = work.standard(self.standard.as_ref())?.or(query.standard);
        work.may_write(
            self.plot
                .iter()
                .chain(&self.plot_survival)
                .chain(&self.export_draws),
        )?;
        let prediction = fit
            .watched(work)
            .with_all_cause(all_cause.as_ref())
            .scenarios(&scenarios, &query)?;
        if let Some(path) = &self.plot {
            let bars = extra_deaths(&prediction, &query.times, fit.design().unit.name());
            work.write(Some(path), &bars.svg())?;
        }
        if let Some(path) = &self.plot_survival {
            let mut estimates = prediction.estimates.clone();
            estimates.retain_mut(|estimate| {
                estimate
                    .labels
                    .pop()
                    .is_some_and(|measure| measure == "net-survival")
            });
            let (query, by) = (
                Query::new(Quantity::NetSurvival, query.times.clone()),
                &prediction.by[..prediction.by.len() - 1],
            );
            work.write(
                Some(path),
                &Picture::of(&fit, &query, by, &estimates).svg()?,
            )?;
        }
        let output = Output::new(Quantity::Deaths, prediction, work);
        output.export(self.export_draws.as_deref(), work)?;
        Ok(output)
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
