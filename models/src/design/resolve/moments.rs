//! Means and quantiles under frequency weights, equal to those of the rows written out in full.

use linalg::rows;
use rayon::prelude::*;

/// The mean and standard deviation.
pub(crate) fn mean_and_sd(values: &[f64], weights: Option<&[f64]>) -> (f64, f64) {
    let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
    let total = rows::sum(values.len(), weight);
    let average = |of: &(dyn Fn(f64) -> f64 + Sync)| {
        rows::sum(values.len(), |row| weight(row) * of(values[row])) / total
    };
    let mean = average(&|x| x);
    (mean, average(&|x| (x - mean).powi(2)).sqrt())
}

/// Sorted values with their running weights.
pub(crate) struct Sample(Vec<(f64, f64)>);

impl Sample {
    /// `None` if no value has weight.
    pub fn new(mut points: Vec<(f64, f64)>) -> Option<Self> {
        points.retain(|(_, weight)| *weight > 0.0);
        points.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // Weights that average less than 1 are shares, not counts.
        let unit = (rows::sum(points.len(), |at| points[at].1) / points.len() as f64).min(1.0);
        let mut running = 0.0;
        for (_, weight) in &mut points {
            running += *weight / unit;
            *weight = running;
        }
        (!points.is_empty()).then_some(Self(points))
    }

    /// R's default (type 7) quantile.
    pub fn quantile(&self, probability: f64) -> f64 {
        let last = self.0.len() - 1;
        let rank = (self.0[last].1 - 1.0) * probability;
        let at = |rank: f64| self.0[self.0.partition_point(|point| point.1 <= rank).min(last)].0;
        let (below, above) = (at(rank.floor()), at(rank.floor() + 1.0));
        below + rank.fract() * (above - below)
    }

    pub fn range(&self) -> [f64; 2] {
        [self.0[0].0, self.0[self.0.len() - 1].0]
    }

    /// Each distinct value, with the share of the weight that lies at or below it.
    pub fn distinct(&self) -> Vec<(f64, f64)> {
        let total = self.0[self.0.len() - 1].1;
        let ties = self.0.chunk_by(|a, b| b.0 - a.0 <= 1e-9 * b.0.abs());
        ties.map(|ties| (ties[0].0, ties[ties.len() - 1].1 / total))
            .collect()
    }

    /// Up to `count` evenly spaced quantiles, distinct and strictly between `ends`.
    pub fn knots(&self, count: usize, ends: [f64; 2]) -> Vec<f64> {
        let mut knots: Vec<f64> = (1..=count)
            .map(|k| self.quantile(k as f64 / (count + 1) as f64))
            .collect();
        knots.retain(|knot| ends[0] < *knot && *knot < ends[1]);
        knots.dedup();
        knots
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_count_as_repeated_rows() {
        // The rows are 1, 1, 1, 4, 6, 6.
        let sample = Sample::new(vec![(6.0, 2.0), (1.0, 3.0), (4.0, 1.0)]).unwrap();
        assert_eq!(
            [0.0, 0.5, 0.75, 1.0].map(|p| sample.quantile(p)),
            [1.0, 2.5, 5.5, 6.0]
        );
        assert_eq!(sample.knots(3, sample.range()), [2.5, 5.5]);
        assert_eq!(
            mean_and_sd(&[1.0, 5.0], Some(&[3.0, 1.0])),
            (2.0, 3.0_f64.sqrt())
        );
    }
}
