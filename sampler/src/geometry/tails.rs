//! Maps that draw a coordinate's long tails in, learnt from draws.
//!
//! A chain seldom enters a tail that is much longer than a normal's, and is slow to leave it. So a
//! normal `z` stands for `c + sinh(k (z − c)) / k`, with a rate `k` for each side of `c`. The map only
//! ever stretches, so a poor one makes no tail longer, and it reaches far past the draws that taught it.

use linalg::mean;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::constants::{SMALLEST_TAIL_GAIN, TAIL_RATES};

/// The interquartile range of a standard normal.
const NORMAL_RANGE: f64 = 1.349;

/// The map of one coordinate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tails {
    pub(crate) coordinate: usize,
    pub(crate) centre: f64,
    /// Below the centre and above it.
    pub(crate) rates: [f64; 2],
}

/// The map at one point.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub(super) value: f64,
    pub(super) slope: f64,
    /// The derivative of the slope's logarithm.
    pub(super) bend: f64,
}

impl Tails {
    fn side(&self, value: f64) -> (f64, f64) {
        (
            value - self.centre,
            self.rates[usize::from(value > self.centre)],
        )
    }

    pub(super) fn stretch(&self, normal: f64) -> Stretch {
        let (distance, rate) = self.side(normal);
        if rate == 0.0 {
            return Stretch {
                value: normal,
                slope: 1.0,
                bend: 0.0,
            };
        }
        let rising = (rate * distance).exp();
        let (sinh, cosh) = (
            0.5 * (rising - rising.recip()),
            0.5 * (rising + rising.recip()),
        );
        Stretch {
            value: self.centre + sinh / rate,
            slope: cosh,
            bend: rate * sinh / cosh,
        }
    }

    /// The inverse of [`stretch`](Self::stretch).
    pub(super) fn draw_in(&self, value: f64) -> f64 {
        match self.side(value) {
            (_, 0.0) => value,
            (distance, rate) => self.centre + (rate * distance).asinh() / rate,
        }
    }

    /// The maps under which the `draws` are most nearly normal, for the coordinates that gain by one.
    pub(super) fn fit_each(draws: &[Vec<f64>]) -> Vec<Self> {
        let coordinates = (0..draws.first().map_or(0, Vec::len)).into_par_iter();
        coordinates
            .filter_map(|at| Self::fit(at, draws.iter().map(|draw| draw[at]).collect()))
            .collect()
    }

    fn fit(coordinate: usize, mut values: Vec<f64>) -> Option<Self> {
        let (count, average) = (values.len() as f64, mean(&values));
        let moment = |power| {
            values
                .iter()
                .map(|value| (value - average).powi(power))
                .sum::<f64>()
                / count
        };
        let (skewness, kurtosis) = (
            moment(3) / moment(2).powf(1.5),
            moment(4) / moment(2).powi(2) - 3.0,
        );
        // This is about what any map could gain. Most coordinates stop here.
        let needed = SMALLEST_TAIL_GAIN + 8.0 / count;
        let is_promising = skewness.powi(2) / 12.0 + kurtosis.max(0.0).powi(2) / 48.0 > needed;
        if !is_promising {
            return None;
        }
        let mut to_beat = needed - 0.5 * moment(2).ln();
        values.sort_unstable_by(f64::total_cmp);
        let quantile = |share: f64| values[(share * count) as usize];
        let unit = (quantile(0.75) - quantile(0.25)) / NORMAL_RANGE;
        let mut best = None;
        for centre in [quantile(0.5), quantile(0.5 - 0.3 * skewness.signum())] {
            let (below, above) = values.split_at(values.partition_point(|&value| value < centre));
            let sums = |side| TAIL_RATES.map(|rate| Sums::of(side, centre, rate / unit));
            let (lower, upper) = (sums(below), sums(above));
            for (lower, upper) in lower
                .iter()
                .flat_map(|lower| upper.iter().map(move |upper| (lower, upper)))
            {
                let variance = (lower.squares + upper.squares) / count
                    - ((lower.total + upper.total) / count).powi(2);
                let log_likelihood =
                    -0.5 * variance.ln() - (lower.log_slopes + upper.log_slopes) / count;
                if log_likelihood > to_beat && log_likelihood.is_finite() {
                    let rates = [lower.rate, upper.rate];
                    (best, to_beat) = (
                        Some(Self {
                            coordinate,
                            centre,
                            rates,
                        }),
                        log_likelihood,
                    );
                }
            }
        }
        best
    }
}

/// Sums over the values on one side, when they are drawn in at some rate.
struct Sums {
    rate: f64,
    total: f64,
    squares: f64,
    log_slopes: f64,
}

impl Sums {
    fn of(values: &[f64], centre: f64, rate: f64) -> Self {
        let mut sums = Self {
            rate,
            total: 0.0,
            squares: 0.0,
            log_slopes: 0.0,
        };
        for chunk in values.chunks(8) {
            let mut slopes = 1.0;
            for distance in chunk.iter().map(|value| value - centre) {
                let (sinh, cosh) = (
                    rate * distance.abs(),
                    (1.0 + (rate * distance).powi(2)).sqrt(),
                );
                let normal = if rate == 0.0 {
                    distance
                } else {
                    ((sinh + cosh).ln() / rate).copysign(distance)
                };
                sums.total += normal;
                sums.squares += normal * normal;
                slopes *= cosh;
            }
            sums.log_slopes += f64::ln(slopes);
        }
        sums
    }
}
