//! What a fit says of each arm of a trial, and the average of what several say.

use feedback::{Diagnostic, Progress};
use survival::hazard::Waning;

use crate::cohort::Cohort;
use crate::error::Result;
use crate::fit::Estimation;
use crate::predict::{Discount, Estimate, Fitted, Level, Quantity, Question, Subjects};

/// The draws that are kept of survival at each cycle, and those behind a curve that is only drawn.
const CYCLE_DRAWS: usize = 1000;
const SKETCH_DRAWS: usize = 200;

/// The questions that are put to every fit. Everyone is given each arm in turn.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    /// The column of arms, unless there is only one.
    pub arm: Option<&'a str>,
    /// The end of the restricted mean.
    pub horizon: f64,
    /// Its yearly discount rate.
    pub discount: Discount,
    /// The times between which every arm's effect wanes to the reference.
    pub waning: Option<Waning>,
    /// The probability of the intervals.
    pub level: Level,
    /// The times of survival.
    pub times: ByUse<&'a [f64]>,
}

/// Something for each use of a survival curve.
#[derive(Clone, Copy, Debug, Default)]
pub struct ByUse<T> {
    /// In the table.
    pub landmarks: T,
    /// At each cycle of a decision model.
    pub cycles: T,
    /// In figures.
    pub figures: T,
}

/// One arm under one model.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The arm; empty if there is only one.
    pub arm: String,
    /// The median time.
    pub median: Estimate,
    /// The restricted mean.
    pub mean: Estimate,
    /// That mean less the reference arm's, in every other arm.
    pub gain: Option<Estimate>,
    /// Survival at each set of [`Trial::times`].
    pub survival: ByUse<Vec<Estimate>>,
    /// The hazard at the times of figures.
    pub hazard: Vec<Estimate>,
}

impl Trial<'_> {
    /// Each arm's outcome, the reference first, and what was said on the way.
    pub fn outcomes(
        &self,
        fit: &Estimation,
        cohort: &Cohort,
        progress: &dyn Progress,
    ) -> Result<(Vec<Outcome>, Vec<Diagnostic>)> {
        let (fitted, subjects) = (Fitted::new(fit).watched(progress), Subjects::cohort(cohort));
        let arms = self
            .arm
            .and_then(|arm| fit.design.levels(arm))
            .map_or(vec![String::new()], <[String]>::to_vec);
        let (is_maximum, mut found) = (fit.draws.estimate_first, Vec::new());
        let mut by_arm =
            |quantity, times: &[f64], draws: Option<usize>| -> Result<Vec<Vec<Estimate>>> {
                if times.is_empty() && quantity != Quantity::Median {
                    return Ok(vec![Vec::new(); arms.len()]);
                }
                let mut question = Question::new(quantity, times);
                (question.precision.level, question.precision.draws) = (
                    self.level,
                    draws.map(|draws| draws + usize::from(is_maximum)),
                );
                question.measure.discount = if quantity == Quantity::RestrictedMean {
                    self.discount
                } else {
                    Discount::default()
                };
                question.changes.waning = self
                    .waning
                    .zip(self.arm.map(|arm| vec![(arm.to_owned(), arms[0].clone())]));
                // The checks of a curve's tail are made once, with its mean.
                let fitted = if quantity == Quantity::RestrictedMean {
                    fitted
                } else {
                    fitted.unchecked()
                };
                let prediction = match self.arm {
                    Some(arm) => fitted.at_each_level(&subjects, &question, arm)?,
                    None => fitted.predict(&subjects, &question)?,
                };
                found.extend(prediction.diagnostics);
                Ok(prediction
                    .estimates
                    .chunks(times.len().max(1))
                    .map(<[Estimate]>::to_vec)
                    .collect())
            };
        let medians = by_arm(Quantity::Median, &[], None)?;
        let means = by_arm(Quantity::RestrictedMean, &[self.horizon], None)?;
        let mut landmarks = by_arm(Quantity::Survival, self.times.landmarks, None)?;
        let mut cycles = by_arm(Quantity::Survival, self.times.cycles, None)?;
        for at in cycles.iter_mut().flatten() {
            let kept = linalg::evenly_spaced(CYCLE_DRAWS.min(at.draws.len()), at.draws.len());
            at.draws = kept.map(|draw| at.draws[draw]).collect();
        }
        let mut figures = by_arm(Quantity::Survival, self.times.figures, Some(SKETCH_DRAWS))?;
        let mut hazards = by_arm(Quantity::Hazard, self.times.figures, Some(SKETCH_DRAWS))?;
        let outcome = |(at, arm): (usize, &String)| Outcome {
            arm: arm.clone(),
            median: medians[at][0].clone(),
            mean: means[at][0].clone(),
            gain: (at > 0).then(|| means[at][0].less(&means[0][0], is_maximum, self.level)),
            survival: ByUse {
                landmarks: std::mem::take(&mut landmarks[at]),
                cycles: std::mem::take(&mut cycles[at]),
                figures: std::mem::take(&mut figures[at]),
            },
            hazard: std::mem::take(&mut hazards[at]),
        };
        Ok((arms.iter().enumerate().map(outcome).collect(), found))
    }

    /// The mixture of some models' outcomes, with weights that add up to 1. It has no hazard.
    pub fn average(&self, parts: &[(f64, &[Outcome])], is_maximum: bool) -> Vec<Outcome> {
        let of_arm = |(arm, first): (usize, &Outcome)| {
            let mixed = |pick: &dyn Fn(&Outcome) -> &Estimate| {
                Estimate::mixture(
                    &Vec::from_iter(
                        parts
                            .iter()
                            .map(|(weight, arms)| (*weight, pick(&arms[arm]))),
                    ),
                    is_maximum,
                    self.level,
                )
            };
            let curve = |pick: fn(&Outcome) -> &[Estimate]| {
                Vec::from_iter(
                    (0..pick(first).len()).map(|at| mixed(&|outcome| &pick(outcome)[at])),
                )
            };
            Outcome {
                arm: first.arm.clone(),
                median: mixed(&|outcome| &outcome.median),
                mean: mixed(&|outcome| &outcome.mean),
                gain: first
                    .gain
                    .as_ref()
                    .map(|_| mixed(&|outcome| outcome.gain.as_ref().unwrap_or(&outcome.mean))),
                survival: ByUse {
                    landmarks: curve(|outcome| &outcome.survival.landmarks),
                    cycles: curve(|outcome| &outcome.survival.cycles),
                    figures: curve(|outcome| &outcome.survival.figures),
                },
                hazard: Vec::new(),
            }
        };
        parts
            .iter()
            .take(1)
            .flat_map(|part| part.1.iter().enumerate().map(of_arm))
            .collect()
    }
}
