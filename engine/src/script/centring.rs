//! Partial centring of effects that each have a scale of their own, as under a horseshoe.
//!
//! Data that hold an effect at `b` with precision `D` give it, at a scale `s`, the standard deviation
//! `w = s / √(1 + D s²)` and the mean `D b w²`. The engine samples its distance from that mean, in units of `w`.
//! That is the non-centred form where `s` is small, and the centred one where it is large.

use burn_tensor::Tensor;
use linalg::{mean, variance};

use crate::column;

/// The shares of the likelihood's curvature that are tried as `D`, in order of preference. Other
/// unknowns can make up for an effect, so it is never held as firmly as the curvature says.
const SHARES: [f64; 5] = [0.7, 0.2, 0.05, 0.01, 0.0];
/// What a later share must add to the log-likelihood of a draw. Less is noise, or does not matter.
const SMALLEST_GAIN: f64 = 0.03;

/// The `D` and the `b` of each effect.
#[derive(Clone)]
pub(super) struct Centring {
    precisions: Vec<f64>,
    centres: Vec<f64>,
}

impl Centring {
    /// The effects of some `standard` variates, and the logarithm of each one's `w`.
    pub(super) fn effects(&self, standard: Tensor<1>, scales: Tensor<1>) -> (Tensor<1>, Tensor<1>) {
        let [precisions, centres] =
            [&self.precisions, &self.centres].map(|values| column(values, &scales.device()));
        let widths = scales.clone() / (precisions.clone() * scales.square() + 1.0).sqrt();
        (
            (precisions * centres * widths.clone() + standard) * widths.clone(),
            widths.log(),
        )
    }

    pub(super) fn fit(effects: impl Iterator<Item = Effect>) -> Self {
        let (precisions, centres) = effects.map(|effect| effect.best()).unzip();
        Self {
            precisions,
            centres,
        }
    }
}

/// What some draws show of one effect.
pub(super) struct Effect {
    pub(super) values: Vec<f64>,
    pub(super) scales: Vec<f64>,
    /// The mean slope of the log-likelihood in it, and minus its second derivative.
    pub(super) slope: f64,
    pub(super) curvature: f64,
}

impl Effect {
    /// The `D` and `b` under which the draws are likeliest.
    fn best(&self) -> (f64, f64) {
        let fit = |precision: f64| {
            let centre = if precision > 0.0 {
                mean(&self.values) + self.slope / precision
            } else {
                0.0
            };
            let widths = self
                .scales
                .iter()
                .map(|scale| scale / (1.0 + precision * scale * scale).sqrt());
            let standard = (self.values.iter().zip(widths.clone()))
                .map(|(value, width)| value / width - precision * centre * width);
            let log_width = mean(&Vec::from_iter(widths.map(f64::ln)));
            (
                -0.5 * variance(&Vec::from_iter(standard)).ln() - log_width,
                (precision, centre),
            )
        };
        let candidates = SHARES.map(|share| fit(share * self.curvature.max(0.0)));
        let none = (f64::NEG_INFINITY, (0.0, 0.0));
        let better = |best: (f64, _), next: (f64, _)| {
            if next.0 > best.0 + SMALLEST_GAIN {
                next
            } else {
                best
            }
        };
        candidates.into_iter().fold(none, better).1
    }
}
