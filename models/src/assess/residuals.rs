//! Observed against expected deaths, for each row in each interval of follow-up.
//!
//! The log-likelihood of living through an interval is minus the deaths that the model expects in it.
//! Under an excess hazard a death counts by the share of it that is the cancer's, λ / (λ + λ*), which
//! makes the residual the score of the log hazard.

use crate::likelihood::completed;
use std::borrow::Cow;

use feedback::Progress;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};
use statrs::distribution::{ContinuousCDF, Gamma};

use crate::cohort::Cohort;
use crate::design::{Design, Draws};
use crate::error::{Result, refuse};
use crate::fit::Estimation;
use crate::likelihood::row_by_row;

/// A larger cohort is assessed in a sample of this many rows.
const MOST_ROWS: usize = 100_000;
/// The intervals hold equal numbers of deaths: at least this many, in up to so many intervals.
const FEWEST_DEATHS: usize = 15;
const MOST_INTERVALS: usize = 10;
/// The draws that replicate the data.
const REPLICATES: usize = 100;

/// A value with its 95% limits, at some place.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    /// A time, or a covariate's value.
    pub at: f64,
    /// The value and its limits.
    pub values: [f64; 3],
}

/// The deaths of one group in one interval.
#[derive(Clone, Debug)]
pub struct Count {
    /// The group.
    pub labels: Vec<String>,
    /// The interval's ends.
    pub span: [f64; 2],
    /// The deaths that happened, and that the model expects.
    pub deaths: [f64; 2],
    /// Their ratio, with its exact Poisson limits.
    pub ratio: [f64; 3],
    /// Survival to the interval's end at the observed rates.
    pub survival: f64,
    /// Its median and 95% limits in data replicated from the model.
    pub replicated: [f64; 3],
}

/// One row in one interval.
#[derive(Clone, Copy, Default)]
pub(super) struct Piece {
    pub time: f64,
    /// 1 for a death, and the cancer's share of it.
    pub death: f64,
    pub share: f64,
    /// The deaths that the modelled hazard expects, and that the life table does.
    pub modelled: f64,
    pub background: f64,
}

/// A fit's residuals.
pub struct Residuals<'a> {
    pub(super) design: &'a Design,
    pub(super) fit: &'a Estimation,
    /// The rows in use.
    pub(super) sample: Cow<'a, Cohort>,
    /// The same, with one for each way of filling any gaps.
    pub(super) cohort: Cow<'a, Cohort>,
    /// Each such row's place in the sample, and its probability.
    origins: Vec<(usize, f64)>,
    /// The ends of the intervals, from 0.
    pub(super) ends: Vec<f64>,
    /// By row, then interval.
    pub(super) pieces: Vec<Vec<Piece>>,
}

fn interval_ends(cohort: &Cohort) -> Vec<f64> {
    let mut deaths = Vec::from_iter(
        (0..cohort.exit.len())
            .filter(|&row| cohort.event[row])
            .map(|row| cohort.exit[row]),
    );
    deaths.sort_unstable_by(f64::total_cmp);
    let count = (deaths.len() / FEWEST_DEATHS).clamp(1, MOST_INTERVALS);
    let inner = (1..count).map(|step| deaths[deaths.len() * step / count]);
    let mut ends = Vec::from_iter([0.0].into_iter().chain(inner).chain([cohort.last_time()]));
    ends.dedup();
    ends
}

impl<'a> Residuals<'a> {
    /// Those at the posterior mean, or at the maximum.
    pub fn new(fit: &'a Estimation, cohort: &'a Cohort, progress: &dyn Progress) -> Result<Self> {
        if cohort.event_after.is_some() {
            return Err(refuse(
                "data.event_after",
                "residuals need exact times",
                "compare the fit with another by LOO",
            ));
        }
        let (design, sample) = (&fit.design, cohort.subsample(MOST_ROWS, &[]));
        let ends = interval_ends(&sample);
        let centre = Draws::new(design.slots, fit.draws.centre());
        let (cohort, origins) = match design.gaps.is_empty() {
            true => (
                sample.clone(),
                Vec::from_iter((0..sample.exit.len()).map(|row| (row, 1.0))),
            ),
            false => completed(design, &sample, &centre, progress)
                .map(|(filled, origins)| (Cow::Owned(filled), origins))?,
        };
        let at_centre =
            |cohort: &Cohort| row_by_row(design, cohort, &centre, progress, |values| values[0]);
        let lived = ends
            .iter()
            .map(|&end| at_centre(&cohort.censored_at(end)))
            .collect::<Result<Vec<_>>>()?;
        let whole = at_centre(&cohort)?;
        let expected = cohort.expected()?;
        let multiplier = design.multiplier_in(centre.values());
        let of_row = |row: usize| {
            let times = Vec::from_iter(
                ends.iter()
                    .map(|end| end.max(cohort.entry_of(row)).min(cohort.exit[row])),
            );
            let mut background = vec![0.0; ends.len()];
            expected.iter().try_for_each(|expected| {
                expected.cumulative_hazard(row, &times, &mut background)
            })?;
            let piece = |at: usize| Piece {
                time: times[at + 1] - times[at],
                // The likelihood holds what a multiplier adds to the background.
                modelled: lived[at][row]
                    - lived[at + 1][row]
                    - (multiplier - 1.0) * (background[at + 1] - background[at]),
                background: multiplier * (background[at + 1] - background[at]),
                ..Piece::default()
            };
            let mut pieces = Vec::from_iter((0..ends.len() - 1).map(piece));
            if cohort.event[row] {
                let hazard = (whole[row] - lived[ends.len() - 1][row]).exp();
                let rate = cohort
                    .rate
                    .as_ref()
                    .map_or(0.0, |rates| multiplier * rates[row]);
                let last = &mut pieces[ends[1..].partition_point(|end| *end < cohort.exit[row])];
                (last.death, last.share) = (
                    1.0,
                    if rate > 0.0 {
                        (1.0 - rate / hazard).max(0.0)
                    } else {
                        1.0
                    },
                );
            }
            Ok(pieces)
        };
        let pieces = (0..cohort.exit.len()).map(of_row).collect::<Result<_>>()?;
        Ok(Self {
            design,
            fit,
            sample,
            cohort,
            origins,
            ends,
            pieces,
        })
    }

    /// The number of rows in use.
    pub fn rows(&self) -> usize {
        self.sample.exit.len()
    }

    /// Whether deaths are counted by the cancer's share, for want of a life table.
    pub fn counts_shares(&self) -> bool {
        self.design.excess && self.cohort.background.is_none()
    }

    fn observed(&self, piece: &Piece) -> f64 {
        if self.counts_shares() {
            piece.share
        } else {
            piece.death
        }
    }

    /// A row's weight, on the scale of the likelihood.
    pub(super) fn weights(&self) -> Vec<f64> {
        let whole = self.sample.likelihood_weights();
        Vec::from_iter(
            self.origins
                .iter()
                .map(|&(row, probability)| whole[row] * probability),
        )
    }

    /// Deaths less those expected.
    pub(super) fn residual(&self, row: usize) -> f64 {
        let of_piece = |piece: &Piece| self.observed(piece) - piece.modelled - piece.background;
        self.pieces[row].iter().map(of_piece).sum()
    }

    /// Each row's number in the data file, and its martingale residual.
    pub fn martingale(&self) -> impl Iterator<Item = (usize, f64)> {
        let mut sums = vec![0.0; self.rows()];
        for (at, &(row, probability)) in self.origins.iter().enumerate() {
            sums[row] += probability * self.residual(at);
        }
        (sums.into_iter().enumerate()).map(|(row, sum)| (self.sample.frame.row_number(row), sum))
    }

    /// The deaths in each interval and group. Replicates keep the observed time at risk, so each
    /// interval is predicted from those who entered it.
    pub fn counts(&self, by: &[String], progress: &dyn Progress) -> Result<Vec<Count>> {
        let groups = self.cohort.frame.groups(by)?;
        let weights = self.weights();
        let all = &self.fit.draws;
        let draws = Draws::new(self.design.slots, all.evenly_spaced(REPLICATES));
        // By end, group and draw.
        let mut lived = vec![vec![vec![0.0; REPLICATES]; groups.labels.len()]; self.ends.len()];
        for (sums, &end) in lived.iter_mut().zip(&self.ends) {
            let rows = row_by_row(
                self.design,
                &self.cohort.censored_at(end),
                &draws,
                progress,
                <[f64]>::to_vec,
            )?;
            (rows.iter().enumerate()).for_each(|(row, pieces)| {
                linalg::add_scaled(&mut sums[groups.codes[row] as usize], weights[row], pieces)
            });
        }
        let mut totals = vec![vec![Piece::default(); self.ends.len() - 1]; groups.labels.len()];
        for ((pieces, &group), weight) in self.pieces.iter().zip(&groups.codes).zip(&weights) {
            for (total, piece) in totals[group as usize].iter_mut().zip(pieces) {
                total.time += weight * piece.time;
                total.death += weight * self.observed(piece);
                total.modelled += weight * piece.modelled;
                total.background += weight * piece.background;
            }
        }
        let (mut counts, mut random) = (Vec::new(), ChaCha8Rng::seed_from_u64(1));
        for (group, (labels, totals)) in groups.labels.iter().zip(totals).enumerate() {
            let (mut cumulative, mut replicates) = (0.0, vec![0.0; REPLICATES]);
            for (at, total) in totals
                .iter()
                .enumerate()
                .filter(|(_, total)| total.time > 0.0)
            {
                let span = [self.ends[at], self.ends[at + 1]];
                let per_death = (span[1] - span[0]) / total.time;
                cumulative += total.death * per_death;
                for (draw, replicate) in replicates.iter_mut().enumerate() {
                    let mean =
                        total.background + lived[at][group][draw] - lived[at + 1][group][draw];
                    *replicate += per_death
                        * Poisson::new(mean).map_or(0.0, |deaths| deaths.sample(&mut random));
                }
                let mut sorted = replicates.clone();
                sorted.sort_by(f64::total_cmp);
                let (observed, expected) = (total.death, total.modelled + total.background);
                let limit = |shape: f64, share: f64| {
                    Gamma::new(shape, 1.0).map_or(0.0, |count| count.inverse_cdf(share))
                };
                counts.push(Count {
                    labels: labels.clone(),
                    span,
                    deaths: [observed, expected],
                    ratio: [
                        observed,
                        limit(observed, 0.025),
                        limit(observed + 1.0, 0.975),
                    ]
                    .map(|deaths| deaths / expected),
                    survival: (-cumulative).exp(),
                    replicated: [0.5, 0.975, 0.025]
                        .map(|share| (-sorted[(share * REPLICATES as f64) as usize]).exp()),
                });
            }
        }
        Ok(counts)
    }
}
