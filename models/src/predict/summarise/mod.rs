//! From a quantity's draws to estimates, with all that must be said of them.

pub(crate) mod advice;
pub(crate) mod answerable;
pub(crate) mod clusters;
pub(crate) mod estimate;
pub(crate) mod partition;
pub(crate) mod result;
pub(crate) mod scenario;
pub(crate) mod tails;

use super::evaluate::sums::Place;
use super::{Estimate, Fitted, Prediction, Question, Subjects};
use crate::error::{Result, refuse};
use crate::predict::Quantity;

impl Fitted<'_> {
    /// Each cluster's own effect on the linear predictor.
    pub fn effects_of(self, column: &str, question: &Question) -> Result<Vec<Estimate>> {
        let term = (self.design.hazard_clusters()).find(|term| term.name() == column);
        let problem = "it has no random or spatial effect";
        let term = term.ok_or_else(|| refuse(column, problem, "name one that has"))?;
        let of_level = |(label, slot): (&String, usize)| {
            let draws = self.draws.iter().map(|draw| draw[slot]).collect();
            self.estimate(question, vec![label.clone()], 0.0, draws)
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
        let answer = self.plainly(subjects, question, &arms)?;
        let contrast = |(&a, b): (&f64, f64)| question.contrasted(a, b);
        let estimate = |(group, time): (usize, f64)| {
            let draws = answer.combined(question.is_ratio(), |draws_of| {
                let by_arm = (0..arms.len())
                    .map(|arm| draws_of(question.measure.quantity, time, Place::of(arm, group)));
                let draws =
                    by_arm.reduce(|first, second| first.iter().zip(second).map(contrast).collect());
                draws.unwrap_or_default()
            });
            self.estimate(question, answer.labels[group].clone(), time, draws)
        };
        let estimates = answer.cells(question).into_iter().map(estimate).collect();
        let advice = self.advice(subjects, question, &arms, answer.background)?;
        let by = question.population.by.clone();
        let found = [answer.diagnostics, advice].concat();
        Prediction::new(question, by, estimates, answer.population, found)
    }

    pub(crate) fn estimate(
        self,
        question: &Question,
        labels: Vec<String>,
        time: f64,
        draws: Vec<f64>,
    ) -> Estimate {
        let (is_maximum, level) = (self.draws.estimate_first, question.precision.level);
        let estimate = Estimate::of(labels, time, draws, is_maximum, level);
        match self.is_normal && question.measure.quantity == Quantity::HazardRatio {
            true => estimate.with_wald_limits(level),
            false => estimate,
        }
    }
}
