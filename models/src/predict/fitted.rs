//! A model with its draws, and any other hazards beside it.

use engine::Gpu;
use feedback::{Progress, option};

use super::{Question, Subjects};
use crate::cohort::{Background, Ranges};
use crate::design::{Design, Draws};
use crate::error::{Result, refuse};
use crate::fit::Estimation;

/// What another fit's hazard is to the one that is asked about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// That of all causes, for the survival inside crude probabilities, as in Maringe 2020.
    AllCauses,
    /// That of a cause which competes with it.
    Competing,
}

impl Role {
    pub(crate) fn option(self) -> feedback::Text {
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
    pub(crate) design: &'a Design,
    pub(crate) draws: &'a Draws,
    pub(crate) ranges: &'a Ranges,
    /// The hazards that make up all-cause survival, beside this one if they compete with it.
    pub(crate) others: &'a [Hazard<'a>],
    pub(crate) progress: &'a dyn Progress,
    pub(crate) gpu: Option<&'a Gpu>,
    /// Whether a cumulative hazard that falls is left to fall, to see what holding it level changes.
    pub(crate) may_rise: bool,
    /// Whether each answer checks its curve for a clamped hazard and for endless life.
    pub(crate) checks_tails: bool,
    /// Whether the draws are normal about a maximum.
    pub(crate) is_normal: bool,
    /// The share of their usual size that every error has: see [`ridge`].
    pub(crate) nearness: f64,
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
            gpu: None,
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

    /// The same, with long sums over patients on any `gpu` that has double precision.
    #[must_use]
    pub fn on_gpu(self, gpu: Option<&'a Gpu>) -> Self {
        Self { gpu, ..self }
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

    pub(crate) fn has(self, role: Role) -> bool {
        self.others.iter().any(|other| other.role == role)
    }

    pub(crate) fn other_designs(self) -> impl Iterator<Item = &'a Design> {
        self.others.iter().map(|other| &other.fit.design)
    }

    /// The life table below whose hazard this answer may not fall, if there is one.
    pub(crate) fn floor<'s>(
        self,
        subjects: &Subjects<'s>,
        question: &Question,
    ) -> Option<&'s Background> {
        subjects
            .floor
            .filter(|_| question.has_other_causes() && self.others.is_empty())
    }

    /// The covariates of this model and of any beside it.
    pub(crate) fn all_covariates(self) -> Vec<String> {
        let designs = [self.design].into_iter().chain(self.other_designs());
        designs.flat_map(|design| design.covariates()).collect()
    }
}
