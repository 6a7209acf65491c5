//! A design under construction, which the other files of this folder add to.

use feedback::Diagnostic;

use super::moments::Sample;
use crate::cohort::Cohort;
use crate::design::{Design, Factor, TimeFunction, Unknowns};
use crate::error::{Result, listed, refuse};
use crate::formula::SplineOptions;
use crate::spec::{DataSpec, Distribution, InMemory, ModelSpec};

/// The most levels of a factor with fixed effects.
const MAX_LEVELS: usize = 1000;
pub(crate) struct Builder<'a> {
    pub(crate) spec: &'a ModelSpec,
    pub(crate) data: &'a DataSpec,
    pub(crate) memory: &'a InMemory,
    pub(crate) cohort: &'a Cohort,
    /// False under maximum likelihood, which has no priors or penalties.
    pub(crate) bayesian: bool,
    pub(crate) design: Design,
    pub(crate) events: &'a Sample,
    /// The baseline's functions of time, then those of each term that has its own knots.
    pub(crate) time_bases: Vec<TimeBasis>,
    /// The arms that alone have the knots of some evidence, whose functions are the last basis.
    pub(crate) informed: Vec<Factor>,
    pub(crate) unknowns: Unknowns,
    pub(crate) notices: Vec<Diagnostic>,
}

/// A term's functions of follow-up.
#[derive(Clone)]
pub(crate) struct TimeBasis {
    pub options: Option<SplineOptions>,
    /// The place of its first function in the design.
    pub first: usize,
    /// On the basis of its own knots, by which its coefficients are named.
    pub functions: Vec<TimeFunction>,
}

/// What differs between the model's linear predictors.
pub(crate) struct Role {
    pub key: String,
    /// Begins the name of each parameter.
    pub prefix: String,
    pub intercept: Distribution,
    pub start: f64,
    pub over_time: bool,
}

impl Builder<'_> {
    /// The levels of a factor, the reference first.
    pub(crate) fn levels(&mut self, variable: &str) -> Result<Vec<String>> {
        if let Some(levels) = self.design.levels.get(variable) {
            return Ok(levels.clone());
        }
        let (mut levels, _) =
            crate::design::tensors::encode::observed_levels(&self.cohort.frame, variable)?;
        let place = format!("column `{variable}`");
        if levels.len() < 2 {
            let problem = format!("it has no two levels to compare, only: {}", listed(&levels));
            return Err(refuse(place, problem, "remove it from the model"));
        }
        if levels.len() > MAX_LEVELS || levels.len() > (self.cohort.patients() as usize / 2).max(50)
        {
            return Err(refuse(
                place,
                format!(
                    "it has {} levels; a factor may have {MAX_LEVELS}, and two patients to a level",
                    levels.len()
                ),
                format!(
                    "leave out an identifier, use a number as it stands, or write (1 | {variable}) for clusters"
                ),
            ));
        }
        if let Some(reference) = self.data.reference(variable) {
            let meant = self.cohort.frame.level(variable, reference);
            let at = levels
                .iter()
                .position(|level| Some(level) == meant.as_ref())
                .ok_or_else(|| {
                    let remedy = format!("choose one of: {}", listed(&levels));
                    refuse(
                        format!("data.reference.{variable}"),
                        format!("no patient has \"{reference}\""),
                        remedy,
                    )
                })?;
            levels[..=at].rotate_right(1);
        }
        self.design.levels.insert(variable.into(), levels.clone());
        Ok(levels)
    }
}
