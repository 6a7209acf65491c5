//! How long warm-up lasts, and what is learnt when.

use crate::constants::{FINAL_SHARE, FIRST_REFIT, REFIT_GROWTH};
use crate::geometry::Closeness;

#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    pub(crate) draws: usize,
    /// False if the metric was fitted beforehand, to more draws than one chain has.
    pub(crate) learns_metric: bool,
}

impl Schedule {
    /// The draws that suffice to tune the step sizes of a fitted adaptation.
    pub(crate) const STEPS_ONLY: usize = 100;

    /// The draws that a chain needs to tune itself, from the change of variables alone.
    pub(crate) fn unaided_draws(closeness: Closeness) -> usize {
        match closeness {
            Closeness::NearlyNormal => 50,
            Closeness::Approximate => 150,
            Closeness::Skewed | Closeness::Funnelled | Closeness::Poor => 400,
        }
    }

    /// Whether the last window has begun, once `done` draws are made.
    pub(super) fn is_settling(self, done: usize) -> bool {
        done as f64 > (1.0 - FINAL_SHARE) * self.draws as f64
    }

    /// Whether to fit the metric after `done` draws, if it was last fitted after `fitted`.
    pub(super) fn refits(self, done: usize, fitted: usize) -> bool {
        self.learns_metric
            && !self.is_settling(done)
            && done >= FIRST_REFIT
            && done as f64 >= REFIT_GROWTH * fitted as f64
    }

    /// The first of `done` draws that is trusted. The first quarter still remember the start.
    pub(crate) fn first_trusted(done: usize) -> usize {
        done / 4
    }
}
