//! A quantity's draws, from the sums that were found for a question.

use crate::predict::evaluate::sums::Place;
use crate::predict::question::quantity::{Argument, Scale};
use crate::predict::shortcut::spread;
use crate::predict::{Quantity, Question, shortcut};
use feedback::Diagnostic;

use super::case_mix::keep_mean;
use super::interpolation::Interpolation;
use super::ridge;
use super::values::{Mix, Values};
use crate::predict::measure::Integrals;

/// The sums behind some quantities, for every arm.
pub(crate) struct Answer {
    pub values: Course,
    /// The same near a maximum, if some result's draws lie to one side of it.
    pub near: Option<Box<Self>>,
    pub is_maximum: bool,
    /// Each group's labels and weight.
    pub labels: Vec<Vec<String>>,
    pub totals: Vec<f64>,
    pub draws: Vec<usize>,
    /// Whether background mortality is part of it.
    pub background: bool,
    /// Whom it is averaged over.
    pub population: String,
    pub diagnostics: Vec<Diagnostic>,
}

pub(crate) enum Course {
    Direct(Box<Values>),
    /// Under an estimated multiplier of the life table: the answers at a few values of its logarithm, less
    /// their middle, and that of each draw.
    Multiplied {
        nodes: Interpolation,
        answers: Vec<Answer>,
        of_draws: Vec<f64>,
    },
}

/// Gives a quantity's draws at a time, and at a copy, an arm and a group.
pub(crate) type DrawsOf<'a> = &'a dyn Fn(Quantity, f64, Place) -> Vec<f64>;

impl Answer {
    /// A quantity at a copy, an arm and a group. A group without weight has no draws.
    pub fn draws_of(&self, quantity: Quantity, time: f64, place: Place) -> Vec<f64> {
        let mut draws = self.under(Mix::Sampled, quantity, time, place);
        if self.keeps_means() {
            let most = quantity.bound(time, self.totals[place.group]);
            keep_mean(
                &mut draws,
                &self.under(Mix::Fixed, quantity, time, place),
                most,
            );
        }
        draws
    }

    /// Some function of its draws. If that `is_curved`, it is positive, and is given the mean that it has
    /// for a fixed case mix.
    pub fn combined(&self, is_curved: bool, combine: impl Fn(DrawsOf) -> Vec<f64>) -> Vec<f64> {
        let mut draws = combine(&|quantity, time, place| self.draws_of(quantity, time, place));
        if is_curved && self.keeps_means() {
            let fixed =
                combine(&|quantity, time, place| self.under(Mix::Fixed, quantity, time, place));
            keep_mean(&mut draws, &fixed, f64::INFINITY);
        }
        draws
    }

    /// Whether the case mix's error is added, and a mean of draws is reported.
    pub fn keeps_means(&self) -> bool {
        match &self.values {
            Course::Direct(values) => values.has_errors() && !self.is_maximum,
            Course::Multiplied { answers, .. } => answers[0].keeps_means(),
        }
    }

    pub fn under(&self, mix: Mix, quantity: Quantity, time: f64, place: Place) -> Vec<f64> {
        let total = self.totals[place.group];
        let most = quantity.bound(time, total);
        let draws = match &self.values {
            _ if total == 0.0 => Vec::new(),
            Course::Direct(values) => values.of(quantity, time, place, total, mix),
            Course::Multiplied {
                nodes,
                answers,
                of_draws,
            } => {
                let at_nodes = Vec::from_iter(
                    answers
                        .iter()
                        .map(|at| at.under(mix, quantity, time, place)),
                );
                let of_draw =
                    |(draw, &multiplier)| nodes.at(multiplier, |node| at_nodes[node][draw]);
                let draws = of_draws.iter().enumerate().map(of_draw);
                draws.map(|draw| draw.clamp(0.0, most)).collect()
            }
        };
        (self.near.as_ref().filter(|_| ridge::is_lopsided(&draws)))
            .and_then(|near| ridge::stretched(&near.under(mix, quantity, time, place), most))
            .unwrap_or(draws)
    }

    /// Whether every patient was evaluated at every draw and time.
    pub fn is_exact(&self) -> bool {
        match &self.values {
            Course::Direct(values) => values.is_exact,
            Course::Multiplied { answers, .. } => answers.iter().all(Self::is_exact),
        }
    }

    /// Each group with each time.
    pub fn cells(&self, question: &Question) -> Vec<(usize, f64)> {
        let times = Integrals::arguments(question.measure.quantity, question);
        (0..self.totals.len())
            .flat_map(|group| times.iter().map(move |&time| (group, time)))
            .collect()
    }
}

/// How closely an interpolation must match direct evaluation: absolutely for a probability, and
/// otherwise as a share of the value.
const TOLERANCE: f64 = 1e-7;
/// A quantile is itself interpolated between times, to about this share.
const QUANTILE_TOLERANCE: f64 = 1e-4;

impl Interpolation {
    /// The quantity's draws at each effect.
    pub fn draws(
        &self,
        answer: &Answer,
        mix: Mix,
        quantity: Quantity,
        (group, time): (usize, f64),
    ) -> Vec<Vec<f64>> {
        (0..self.effects.len())
            .map(|copy| {
                answer.under(
                    mix,
                    quantity,
                    time,
                    Place {
                        copy,
                        arm: 0,
                        group,
                    },
                )
            })
            .collect()
    }

    /// Its largest error over the tolerance, in any cell and draw; infinite if a value is not finite.
    pub fn error(&self, answer: &Answer, question: &Question) -> f64 {
        let tolerance = |value: f64| match (
            question.measure.quantity.scale(),
            question.measure.quantity.argument(),
        ) {
            (Scale::Probability, _) => TOLERANCE,
            (_, Argument::Half | Argument::Shares) => QUANTILE_TOLERANCE * value,
            _ => (TOLERANCE * value.abs()).max(f64::MIN_POSITIVE),
        };
        let mut worst = 0.0_f64;
        for cell in answer.cells(question) {
            let draws = self.draws(answer, Mix::Fixed, question.measure.quantity, cell);
            for (&effect, direct) in self.effects.iter().zip(&draws).skip(self.nodes) {
                // Nothing is gained by interpolating more closely than the values are known.
                let known_to = if answer.is_exact() {
                    0.0
                } else {
                    shortcut::TOLERANCE * spread(direct).1
                };
                for (draw, &value) in direct.iter().enumerate() {
                    let error = (self.at(effect, |node| draws[node][draw]) - value).abs()
                        / tolerance(value).max(known_to);
                    worst = worst.max(if error.is_nan() { f64::INFINITY } else { error });
                }
            }
        }
        worst
    }
}
