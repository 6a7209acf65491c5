//! The weights of a block's structures as a function of its scales, and their slopes.

use crate::{GaussianBlock, Weights};

/// The length of a difference in a scale.
const STEP: f64 = 1e-7;
/// The moves of the scales by which weights are found to be powers of them.
const TRIALS: [f64; 3] = [-6.0, 0.4, 5.0];

pub(super) struct Weigher {
    scales: Vec<usize>,
    weights: Weights,
    /// Most weights are `exp(a + b · scales)`. Each one's `a` and `b` then spare the calls and differences.
    lines: Option<Vec<(f64, Vec<f64>)>>,
}

pub(super) fn scales_of(scales: &[usize], position: &[f64]) -> Vec<f64> {
    scales.iter().map(|&at| position[at]).collect()
}

impl Weigher {
    pub(super) fn new(block: &GaussianBlock, position: &[f64]) -> Self {
        let start = scales_of(&block.scales, position);
        let at = |change: &dyn Fn(usize) -> f64| {
            Vec::from_iter(
                start
                    .iter()
                    .enumerate()
                    .map(|(scale, value)| value + change(scale)),
            )
        };
        let logs =
            |scales: &[f64]| Vec::from_iter((block.weights)(scales).into_iter().map(f64::ln));
        let nudged = Vec::from_iter(
            (0..start.len()).map(|moved| logs(&at(&|scale| f64::from(scale == moved)))),
        );
        let line = |(term, log): (usize, f64)| {
            let slopes = Vec::from_iter(nudged.iter().map(|logs| logs[term] - log));
            (log - linalg::dot(&slopes, &start), slopes)
        };
        let lines = Vec::from_iter(logs(&start).into_iter().enumerate().map(line));
        let is_linear = (0..TRIALS.len()).all(|trial| {
            let scales = at(&|scale| TRIALS[(trial + scale) % TRIALS.len()]);
            let mut pairs = lines.iter().zip(logs(&scales));
            pairs.all(|((constant, slopes), log)| {
                (constant + linalg::dot(slopes, &scales) - log).abs() < 1e-9
            })
        });
        Self {
            scales: block.scales.clone(),
            weights: block.weights.clone(),
            lines: is_linear.then_some(lines),
        }
    }

    /// Adds the weights at the target's `position` to a list.
    pub(super) fn push_weights(&self, position: &[f64], weights: &mut Vec<f64>) {
        let Some(lines) = &self.lines else {
            return weights.extend((self.weights)(&scales_of(&self.scales, position)));
        };
        weights.extend(lines.iter().map(|(constant, slopes)| {
            let terms = slopes
                .iter()
                .zip(&self.scales)
                .map(|(slope, &at)| slope * position[at]);
            (constant + terms.sum::<f64>()).exp()
        }));
    }

    /// Adds to the target's `gradient` what follows from one in the logarithms of its `weights` there.
    pub(super) fn pull_back(
        &self,
        position: &[f64],
        weights: &[f64],
        by_log_weight: &[f64],
        gradient: &mut [f64],
    ) {
        for (scale, &at) in self.scales.iter().enumerate() {
            if let Some(lines) = &self.lines {
                gradient[at] += lines
                    .iter()
                    .zip(by_log_weight)
                    .map(|((_, slopes), by)| by * slopes[scale])
                    .sum::<f64>();
                continue;
            }
            let mut scales = scales_of(&self.scales, position);
            scales[scale] += STEP;
            for ((nudged, weight), by) in (self.weights)(&scales)
                .iter()
                .zip(weights)
                .zip(by_log_weight)
            {
                let log_slope = 2.0 * (nudged - weight) / (STEP * (nudged + weight));
                if log_slope.is_finite() {
                    gradient[at] += by * log_slope;
                }
            }
        }
    }
}
