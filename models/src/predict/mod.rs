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
mod question;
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
pub use quantity::{Argument, Causes, Quantity, Scale};

pub use estimate::Estimate;
pub use question::{
    Changes, Contrast, Discount, Held, Level, Measure, OutsideRatio, Population, Precision,
    Question, Setting,
};
pub use result::Prediction;
pub use scenario::{Destination, Move, Scenario, Scenarios};
pub use subjects::Subjects;

/// What another fit's hazard is to the one that is asked about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// That of all causes, for the survival inside crude probabilities, as in Maringe 2020.
    AllCauses,
    /// That of a cause which competes with it.
    Competing,
}

impl Role {
    fn option(self) -> feedback::Text {
        option(match self {
            Self::AllCauses => "all_cause",
            Self::Competing => "competing",
        })
    }
}

/// One more fitted hazard.
#[derive(Clone, Copy)]
pub struct Hazard<'a> {
    /// Its fit.
    pub fit: &'a Estimation,
    /// Its part in the answer.
    pub role: Role,
}

/// A model with its draws.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    design: &'a Design,
    draws: &'a Draws,
    ranges: &'a Ranges,
    /// The hazards that make up all-cause survival, beside this one if they compete with it.
    others: &'a [Hazard<'a>],
    progress: &'a dyn Progress,
    device: Option<&'a Device>,
    /// Whether a cumulative hazard that falls is left to fall, to see what holding it level changes.
    may_rise: bool,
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
            others: &[],
            progress: &(),
            device: None,
            may_rise: false,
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

    /// The same, with other hazards: one of all causes, or all those that compete with this one.
    pub fn beside(self, others: &'a [Hazard<'a>]) -> Result<Self> {
        for Hazard { fit, role } in others {
            let is_alike = !fit.design.excess && fit.design.unit == self.design.unit;
            let (problem, remedy) = match role {
                _ if fit.draws.estimate_first != self.draws.estimate_first => (
                    "only some of the fits are by maximum likelihood",
                    "use one method for all",
                ),
                Role::AllCauses if !(is_alike && self.design.excess) => (
                    "this must be a fit of all causes, beside an excess hazard fit in the same unit of time",
                    "fit the same data without [background]",
                ),
                Role::Competing if !is_alike || self.design.excess => (
                    "each fit must be of one cause, in one unit of time, with no separate model of all causes",
                    "fit each without [background], with its own data.event",
                ),
                _ => continue,
            };
            return Err(refuse(role.option(), problem, remedy));
        }
        Ok(Self { others, ..self })
    }

    fn has(self, role: Role) -> bool {
        self.others.iter().any(|other| other.role == role)
    }

    fn other_designs(self) -> impl Iterator<Item = &'a Design> {
        self.others.iter().map(|other| &other.fit.design)
    }

    /// The life table below whose hazard this answer may not fall, if there is one.
    fn floor<'s>(self, subjects: &Subjects<'s>, question: &Question) -> Option<&'s Background> {
        subjects
            .floor
            .filter(|_| question.has_other_causes() && self.others.is_empty())
    }

    /// Each cluster's own effect on the linear predictor.
    pub fn effects_of(self, column: &str, question: &Question) -> Result<Vec<Estimate>> {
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
                question,
                vec![label.clone()],
                0.0,
                self.draws.iter().map(|draw| draw[slot]).collect(),
            )
        };
        Ok(term.labels.iter().zip(term.slots()).map(of_level).collect())
    }

    /// Answers a question.
    pub fn predict(self, subjects: &Subjects, question: &Question) -> Result<Prediction> {
        let mut arms = vec![question.population.set.clone()];
        if question.contrast.is_some() {
            arms.push([&question.population.set[..], question.versus()].concat());
        }
        self.refuse_the_unknown(subjects, question)?;
        let answer = self.answer(
            subjects,
            question,
            &[question.measure.quantity],
            &arms,
            &Sweep::default(),
        )?;
        let contrast = |(&a, b): (&f64, f64)| question.contrasted(a, b);
        let estimate = |(group, time): (usize, f64)| {
            let draws = answer.combined(question.is_ratio(), |draws_of| {
                let by_arm = (0..arms.len())
                    .map(|arm| draws_of(question.measure.quantity, time, [0, arm, group]));
                let draws =
                    by_arm.reduce(|first, second| first.iter().zip(second).map(contrast).collect());
                draws.unwrap_or_default()
            });
            self.estimate(question, answer.labels[group].clone(), time, draws)
        };
        let estimates = answer.cells(question).into_iter().map(estimate).collect();
        let found = [
            answer.diagnostics,
            self.advice(subjects, question, &arms, answer.background)?,
        ]
        .concat();
        Prediction::new(
            question,
            question.population.by.clone(),
            estimates,
            answer.population,
            found,
        )
    }

    fn estimate(
        self,
        question: &Question,
        labels: Vec<String>,
        time: f64,
        draws: Vec<f64>,
    ) -> Estimate {
        Estimate::of(
            labels,
            time,
            draws,
            self.draws.estimate_first,
            question.precision.level,
        )
    }
}
