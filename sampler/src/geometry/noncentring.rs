//! How centred each coefficient of a block should be, learnt from draws (after Gorinova, Moore and
//! Hoffman, 2020).
//!
//! The change of variables takes the data's precision from the mode. Where an excess hazard may
//! vanish, the data say far less over most of the posterior, and that leaves a funnel. So each
//! coefficient's data precision is multiplied by a *centredness*, of which zero is the non-centred form.
//! Outside the blocks, the centredness multiplies how far a coefficient follows those within them.

use linalg::{mean, variance};

use super::Geometry;
use super::conditional::Trace;
use crate::constants::{CENTREDNESS_CANDIDATES, MOST_DRAWS_FOR_CENTRING, SMALLEST_GAIN};

impl Geometry {
    /// The centredness, for each place, under which these `positions` are most nearly normal. It is empty
    /// if all are one.
    pub(super) fn fit_centredness(&self, positions: &[Vec<f64>]) -> Vec<f64> {
        let layout = &self.layout;
        if layout.scales.is_empty() {
            return Vec::new();
        }
        let draws: Vec<_> = (positions.iter())
            .step_by(positions.len().div_ceil(MOST_DRAWS_FOR_CENTRING).max(1))
            .map(|position| (layout.gather(position), layout.weights(position)))
            .collect();
        let mut centredness = vec![1.0; layout.order.len()];
        let mut best: Vec<f64> = self.normality(&draws, 1.0);
        best.iter_mut().for_each(|score| *score += SMALLEST_GAIN);
        for candidate in CENTREDNESS_CANDIDATES {
            let scores = self.normality(&draws, candidate);
            for ((centredness, score), best) in centredness.iter_mut().zip(scores).zip(&mut best) {
                if score > *best {
                    (*centredness, *best) = (candidate, score);
                }
            }
        }
        if centredness.iter().all(|centredness| *centredness == 1.0) {
            centredness.clear();
        }
        centredness
    }

    /// For each place, the mean log-likelihood of the `draws` (coefficients and weights)
    /// if its normal has the best mean and variance. No place's depends on another's centredness.
    fn normality(&self, draws: &[(Vec<f64>, Vec<f64>)], centredness: f64) -> Vec<f64> {
        let mut trace = Trace::new(self.layout.order.len());
        trace.centredness.fill(centredness);
        let mut series = vec![(Vec::new(), Vec::new()); trace.centredness.len()];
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
