//! How centred each coefficient of a block should be, learnt from draws (after Gorinova, Moore and
//! Hoffman, 2020).
//!
//! The change of variables takes the data's precision from the mode. Where an excess hazard may
//! vanish, the data say far less over most of the posterior, and that leaves a funnel. So each
//! coefficient's data precision is multiplied by a *trust*, of which zero is the non-centred form.
//! Outside the blocks, the trust multiplies how far a coefficient follows those within them.

use linalg::{mean, variance};

use super::Geometry;
use super::conditional::Trace;

/// The trusts that are tried besides one.
const CANDIDATES: [f64; 7] = [3.0, 0.6, 0.3, 0.1, 0.03, 0.01, 0.001];
/// What a candidate must add to the log-likelihood of a draw. Less is noise, or does not matter.
const SMALLEST_GAIN: f64 = 0.02;
/// The most draws that are used.
const MOST_DRAWS: usize = 1000;

impl Geometry {
    /// The trust, for each place, under which these `positions` are most nearly normal. It is empty
    /// if all are one.
    pub(crate) fn fit_trust(&self, positions: &[Vec<f64>]) -> Vec<f64> {
        let layout = &self.layout;
        if layout.scales.is_empty() {
            return Vec::new();
        }
        let draws: Vec<_> = (positions.iter())
            .step_by(positions.len().div_ceil(MOST_DRAWS).max(1))
            .map(|position| (layout.gather(position), layout.weights(position)))
            .collect();
        let mut trust = vec![1.0; layout.order.len()];
        let mut best: Vec<f64> = self.normality(&draws, 1.0);
        best.iter_mut().for_each(|score| *score += SMALLEST_GAIN);
        for candidate in CANDIDATES {
            let scores = self.normality(&draws, candidate);
            for ((trust, score), best) in trust.iter_mut().zip(scores).zip(&mut best) {
                if score > *best {
                    (*trust, *best) = (candidate, score);
                }
            }
        }
        if trust.iter().all(|trust| *trust == 1.0) {
            trust.clear();
        }
        trust
    }

    /// For each place, the mean log-likelihood of the `draws` (coefficients and weights)
    /// if its normal has the best mean and variance. No place's depends on another's trust.
    fn normality(&self, draws: &[(Vec<f64>, Vec<f64>)], trust: f64) -> Vec<f64> {
        let mut trace = Trace::new(self.layout.order.len());
        trace.trust.fill(trust);
        let mut series = vec![(Vec::new(), Vec::new()); trace.trust.len()];
        for (coefficients, weights) in draws {
            let normals = (self.conditional).backward(coefficients, weights, &mut trace);
            for (place, (values, log_spreads)) in series.iter_mut().enumerate() {
                values.push(normals[place]);
                log_spreads.push(trace.spread[place].ln());
            }
        }
        (series.iter())
            .map(|(values, log_spreads)| -0.5 * variance(values).ln() - mean(log_spreads))
            .collect()
    }
}
