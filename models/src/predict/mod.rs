//! Quantities derived from a fitted model: averaged over patients within each draw, then
//! summarised over draws.

mod advice;
mod answer;
mod answerable;
mod answering;
mod binding;
mod case_mix;
mod clusters;
mod coupling;
mod curves;
mod estimate;
mod evaluate;
mod floor;
mod interpolation;
mod measure;
mod outside_ratio;
mod over_draws;
mod partition;
mod population;
mod quantiles;
mod quantity;
mod query;
mod result;
mod reweighting;
mod ridge;
mod scenario;
mod selection;
mod shortcut;
mod subjects;
mod sums;
mod tails;
mod tensors;
mod validate;
mod values;

use engine::Device;
use feedback::{Progress, option};

use crate::cohort::{Background, Ranges};
use crate::design::{Design, Draws};
use crate::error::{Result, refuse};
use crate::fit::Estimation;
use answering::Sweep;
pub use partition::Partition;
pub use quantity::Quantity;

pub use estimate::Estimate;
pub use query::{Extrapolation, Query, Setting};
pub use result::Prediction;
pub use scenario::{Destination, Move, Scenario, Scenarios};
pub use subjects::Subjects;

/// A model with its draws.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    design: &'a Design,
    draws: &'a Draws,
    ranges: &'a Ranges,
    overall: Option<(&'a Design, &'a Draws)>,
    /// The fits of other causes.
    competing: &'a [&'a Estimation],
    progress: &'a dyn Progress,
    device: Option<&'a Device>,
    /// Whether a cumulative hazard that falls is left to fall, to see what holding it level changes.
    may_rise: bool,
    /// Whether the last slot is the log of the query's outside hazard ratio.
    has_ratio: bool,
    /// Whether each answer checks its curve for a clamped hazard and for endless life.
    checks_tails: bool,
    /// Whether the draws are normal about a maximum.
    is_normal: bool,
    /// The share of their usual size that every error has: see [`ridge`].
    nearness: f64,
}

impl<'a> Fitted<'a> {
    /// The model that was estimated.
    pub fn new(fit: &'a Estimation) -> Self {
        Self {
            design: &fit.design,
            draws: &fit.draws,
            ranges: &fit.ranges,
            overall: None,
            competing: &[],
            progress: &(),
            device: None,
            may_rise: false,
            has_ratio: false,
            checks_tails: true,
            is_normal: fit.draws.estimate_first && fit.record.bootstrap.is_none(),
            nearness: 1.0,
        }
    }

    /// The same, reporting to `progress`, which can also stop it.
    #[must_use]
    pub fn watched(self, progress: &'a dyn Progress) -> Self {
        Self { progress, ..self }
    }

    /// The same, with long sums over patients on any `device` that has double precision.
    #[must_use]
    pub fn on_device(self, device: Option<&'a Device>) -> Self {
        Self { device, ..self }
    }

    /// The same, for answers about a curve whose tail has been checked already.
    pub(crate) fn unchecked(self) -> Self {
        Self {
            checks_tails: false,
            ..self
        }
    }

    /// The same model with other draws.
    pub(crate) fn at(self, draws: &'a Draws) -> Self {
        Self {
            draws,
            is_normal: false,
            ..self
        }
    }

    /// Takes all-cause survival inside crude probabilities from a separate model, as Maringe 2020
    /// does, in place of background times net survival.
    pub fn with_overall(self, overall: Self) -> Result<Self> {
        if overall.design.excess || !self.design.excess || overall.design.unit != self.design.unit {
            let problem = "this must be a fit of all causes, beside an excess hazard fit in the same unit of time";
            return Err(refuse(
                option("all_cause"),
                problem,
                "fit the same data without [background]",
            ));
        }
        Ok(Self {
            overall: Some((overall.design, overall.draws)),
            ..self
        })
    }

    /// Takes this fit for one cause of death, and the `others` for all that compete with it.
    pub fn with_competing(self, others: &'a [&'a Estimation]) -> Result<Self> {
        let is_odd = |design: &Design| design.excess || design.unit != self.design.unit;
        if !others.is_empty()
            && (self.overall.is_some()
                || is_odd(self.design)
                || others.iter().any(|fit| is_odd(&fit.design)))
        {
            let problem = "each fit must be of one cause, in one unit of time, with no separate model of all causes";
            return Err(refuse(
                option("competing"),
                problem,
                "fit each without [background], with its own data.event",
            ));
        }
        Ok(Self {
            competing: others,
            ..self
        })
    }

    /// The models whose cumulative hazards make up all-cause survival, beside this one's if they compete.
    fn others(self) -> impl Iterator<Item = (&'a Design, &'a Draws)> {
        (self.overall.into_iter()).chain(self.competing.iter().map(|fit| (&fit.design, &fit.draws)))
    }

    /// The life table below whose hazard this answer may not fall, if there is one.
    fn floor<'s>(self, subjects: &Subjects<'s>, query: &Query) -> Option<&'s Background> {
        subjects
            .floor
            .filter(|_| query.has_other_causes() && self.others().next().is_none())
    }

    /// Each cluster's own effect on the linear predictor.
    pub fn effects_of(self, column: &str, query: &Query) -> Result<Vec<Estimate>> {
        let mut terms = self
            .design
            .hazard
            .clusters
            .iter()
            .map(|&at| &self.design.clusters[at]);
        let Some(term) = terms.find(|term| term.name() == column) else {
            return Err(refuse(
                column,
                "it has no random or spatial effect",
                "name one that has",
            ));
        };
        let of_level = |(label, slot): (&String, usize)| {
            self.estimate(
                query,
                vec![label.clone()],
                0.0,
                self.draws.iter().map(|draw| draw[slot]).collect(),
            )
        };
        Ok(term.labels.iter().zip(term.slots()).map(of_level).collect())
    }

    /// Answers a query.
    pub fn predict(self, subjects: &Subjects, query: &Query) -> Result<Prediction> {
        let mut arms = vec![query.set.clone()];
        if !query.versus.is_empty() {
            arms.push([&query.set[..], &query.versus[..]].concat());
        }
        self.refuse_the_unknown(subjects, query)?;
        let answer = self.answer(subjects, query, &[query.quantity], &arms, &Sweep::default())?;
        let contrast = |(&a, b): (&f64, f64)| query.contrast(a, b);
        let estimate = |(group, time): (usize, f64)| {
            let draws = answer.combined(query.is_ratio(), |draws_of| {
                let by_arm =
                    (0..arms.len()).map(|arm| draws_of(query.quantity, time, [0, arm, group]));
                let draws =
                    by_arm.reduce(|first, second| first.iter().zip(second).map(contrast).collect());
                draws.unwrap_or_default()
            });
            self.estimate(query, answer.labels[group].clone(), time, draws)
        };
        let estimates = answer.cells(query).into_iter().map(estimate).collect();
        let found = [
            answer.diagnostics,
            self.advice(subjects, query, &arms, answer.background)?,
        ]
        .concat();
        Prediction::new(
            query.quantity,
            query.by.clone(),
            estimates,
            answer.population,
            found,
        )
    }

    fn estimate(self, query: &Query, labels: Vec<String>, time: f64, draws: Vec<f64>) -> Estimate {
        Estimate::of(labels, time, draws, self.draws.estimate_first, query.level)
    }
}
