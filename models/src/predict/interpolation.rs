//! A quantity as a smooth function of a cluster's effect, from its values at a few effects.

use std::f64::consts::PI;

use super::answer::Answer;
use super::quantity::{Argument, Scale};
use super::shortcut::{self, spread};
use super::values::Mix;
use super::{Quantity, Question};

/// How closely an interpolation must match direct evaluation: absolutely for a probability, and
/// otherwise as a share of the value.
const TOLERANCE: f64 = 1e-7;
/// A quantile is itself interpolated between times, to about this share.
const QUANTILE_TOLERANCE: f64 = 1e-4;

/// Chebyshev's nodes for a function of the effect, and after them three effects to check it at.
pub(super) struct Interpolation {
    pub effects: Vec<f64>,
    pub nodes: usize,
}

impl Interpolation {
    pub fn new(nodes: usize, reach: f64) -> Self {
        // The error peaks at the ends, and midway between two nodes.
        let checks = [0, nodes / 2, nodes].map(|step| step as f64);
        let steps = (0..nodes).map(|step| step as f64 + 0.5).chain(checks);
        Self {
            effects: steps
                .map(|step| reach * (PI * step / nodes as f64).cos())
                .collect(),
            nodes,
        }
    }

    /// The barycentric formula, with weights (−1)ᵏ sin θₖ.
    pub fn at(&self, effect: f64, value: impl Fn(usize) -> f64) -> f64 {
        let (reach, mut sums) = (self.effects[self.nodes], [0.0; 2]);
        for (k, &node) in self.effects[..self.nodes].iter().enumerate() {
            if effect == node {
                return value(k);
            }
            let weight = (reach * reach - node * node).sqrt() / (effect - node)
                * if k % 2 == 0 { 1.0 } else { -1.0 };
            sums = [sums[0] + weight * value(k), sums[1] + weight];
        }
        sums[0] / sums[1]
    }

    /// The quantity's draws at each effect.
    pub fn draws(
        &self,
        answer: &Answer,
        mix: Mix,
        quantity: Quantity,
        (group, time): (usize, f64),
    ) -> Vec<Vec<f64>> {
        (0..self.effects.len())
            .map(|copy| answer.under(mix, quantity, time, [copy, 0, group]))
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
