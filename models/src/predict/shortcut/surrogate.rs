//! A regression of every sum on the parameters and on a few terms that are cheap to evaluate.

use crate::predict::evaluate::sums::{Place, Sums};
use rayon::prelude::*;

use super::Outcome;
use super::accuracy::{Yardstick, root_mean_square};
use super::pilot::Pilot;
use super::regression::Regression;

/// The leave-one-out error to aim for, as a share of what is allowed. The terms are chosen on the
/// same draws, so it flatters them.
const AIM: f64 = 0.65;
/// The search ends after so many terms that do not lower the error by a tenth.
const PATIENCE: usize = 4;
/// An output that varies by less than this share of the largest is not worth a term.
const UNIMPORTANT: f64 = 1e-5;

pub struct Surrogate {
    /// The places, among the measure's terms, of those that serve as features.
    pub terms: Vec<usize>,
    /// One for each copy, arm and group.
    regressions: Vec<Regression>,
}

fn columns(sums: &Sums, place: Place) -> Vec<Vec<f64>> {
    let column = |output| {
        (0..sums.draws())
            .map(|draw| sums.get(draw, place)[output])
            .collect()
    };
    (0..sums.get(0, place).len()).map(column).collect()
}

impl Surrogate {
    /// Adds terms of `cheap`, at most `most` of them, until the pilot's results are predicted closely enough.
    /// It predicts what is not already `known`. The error is the least multiple of that aim which was reached.
    pub fn fit(
        pilot: &Pilot,
        known: &Sums,
        cheap: &Sums,
        most: usize,
        outcome: &Outcome,
        yardstick: &Yardstick,
    ) -> Result<Self, f64> {
        let places: Vec<Place> = pilot.sums.places().collect();
        let candidates: Vec<_> = places.iter().map(|&place| columns(cheap, place)).collect();
        let unknown = (pilot.sums.clone()).less(&known.select(&pilot.positions));
        let start = |(&place, candidates): (&Place, &Vec<Vec<f64>>)| {
            let mut regression = Regression::new(columns(&unknown, place), candidates.clone());
            regression.add(vec![1.0; pilot.draws.len()]);
            let whole = columns(&pilot.sums, place);
            let sizes = Vec::from_iter(whole.iter().map(|column| linalg::variance(column).sqrt()));
            let least = UNIMPORTANT * sizes.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            pilot
                .parameters
                .iter()
                .for_each(|column| regression.add(column.clone()));
            (
                regression,
                Vec::from_iter(sizes.iter().map(|size| size + least)),
            )
        };
        let (regressions, sizes): (Vec<_>, Vec<_>) =
            places.par_iter().zip(&candidates).map(start).unzip();
        let mut surrogate = Self {
            terms: Vec::new(),
            regressions,
        };
        let exact = (outcome.series)(&pilot.sums);
        let (mut best, mut best_at) = (f64::INFINITY, 0);
        loop {
            let errors =
                yardstick.errors(&(outcome.series)(&surrogate.left_out(&pilot.sums)), &exact);
            let error = errors
                .iter()
                .map(|errors| root_mean_square(errors))
                .fold(0.0, f64::max);
            let count = surrogate.terms.len();
            // Without a term, nothing would show a draw that is far from linear.
            if error <= AIM && count > 0 {
                return Ok(surrogate);
            }
            if error < 0.9 * best {
                (best, best_at) = (error, count);
            }
            if count >= most || count >= best_at + PATIENCE {
                return Err(best / AIM);
            }
            let term = surrogate
                .most_useful(&sizes, candidates[0].len())
                .ok_or(best / AIM)?;
            surrogate.terms.push(term);
            (surrogate.regressions.par_iter_mut().zip(&candidates))
                .for_each(|(regression, candidates)| regression.add(candidates[term].clone()));
        }
    }

    /// The new term that does most for the output that is worst predicted, relative to its size.
    fn most_useful(&self, sizes: &[Vec<f64>], candidates: usize) -> Option<usize> {
        let outputs = self
            .regressions
            .iter()
            .zip(sizes)
            .flat_map(|(regression, sizes)| {
                let error = move |(output, size): (usize, &f64)| {
                    (
                        root_mean_square(&regression.residuals[output]) / size,
                        regression,
                        output,
                    )
                };
                sizes.iter().enumerate().map(error)
            });
        let (_, regression, output) = outputs.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let unused = (0..candidates).filter(|term| !self.terms.contains(term));
        let gains = unused.map(|term| (regression.gain(output, term), term));
        gains
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, term)| term)
    }

    /// Each of the pilot's `exact` sums, as predicted from its other draws.
    fn left_out(&self, exact: &Sums) -> Sums {
        let mut sums = exact.clone();
        for (place, regression) in exact.places().zip(&self.regressions) {
            for draw in 0..exact.draws() {
                for (output, sum) in sums.get_mut(draw, place).iter_mut().enumerate() {
                    *sum -= regression.left_out_error(output, draw);
                }
            }
        }
        sums
    }

    /// Adds to `sums` from the `cheap` sums of its terms, and returns each draw's largest leverage.
    /// That is infinite if the draw cannot be predicted, or if one of its `denominators` is lost in the error.
    pub fn predict(
        &self,
        parameters: impl Fn(usize, &mut Vec<f64>) + Sync,
        cheap: &Sums,
        denominators: &[usize],
        sums: &mut Sums,
    ) -> Vec<f64> {
        const CLEAR_OF_ERROR: f64 = 100.0;
        let least = |regression: &Regression| {
            Vec::from_iter(
                denominators
                    .iter()
                    .map(|&at| CLEAR_OF_ERROR * root_mean_square(&regression.residuals[at])),
            )
        };
        let least: Vec<Vec<f64>> = self.regressions.iter().map(least).collect();
        let of_draw = |(draw, sums): (usize, &mut [f64])| {
            let mut features = vec![1.0];
            parameters(draw, &mut features);
            let (shared, outputs, mut largest) =
                (features.len(), sums.len() / least.len(), 0.0_f64);
            for (((place, regression), least), sums) in cheap
                .places()
                .zip(&self.regressions)
                .zip(&least)
                .zip(sums.chunks_mut(outputs))
            {
                features.truncate(shared);
                features.extend(cheap.get(draw, place));
                largest = largest.max(regression.predict(&features, sums));
                let is_lost = denominators
                    .iter()
                    .zip(least)
                    .any(|(&at, least)| sums[at] < *least);
                if is_lost || !features.iter().all(|feature| feature.is_finite()) {
                    largest = f64::INFINITY;
                }
            }
            largest
        };
        sums.par_draws_mut().enumerate().map(of_draw).collect()
    }
}
