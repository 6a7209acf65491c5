//! Draws that a surrogate proposes and the posterior accepts or rejects (delayed acceptance, or Liu's surrogate transitions).
//!
//! A proposal is several draws of one kernel, each with its own jitter. That kernel is reversible for the
//! surrogate, and so is any power of it. Accepting the end with the ratio of posterior to surrogate
//! therefore leaves the posterior exact, for one value of it and no gradient.

use rand::RngExt;

use super::nuts::Trajectory;
use super::walker::Walker;
use crate::Error;
use crate::adaptation::Adaptation;
use crate::constants::FAR_FROM_SURROGATE;
use crate::optimise::{Evaluator, Point};

pub(super) struct DelayedAcceptance<'e, 'a> {
    pub(super) exact: &'e mut Evaluator<'a>,
    /// The trajectories that make one proposal.
    pub(super) trajectories: usize,
}

impl DelayedAcceptance<'_, '_> {
    /// The log-posterior at the walker's point, and its excess over the surrogate's.
    fn measure(&mut self, walker: &mut Walker) -> Result<(f64, f64), Error> {
        let (position, log_jacobian) = walker.posterior.place(&walker.point.position);
        let exact = self.exact.value(position)?.unwrap_or(f64::NEG_INFINITY);
        Ok((exact, exact + log_jacobian - walker.point.value))
    }

    /// Warm-up follows the surrogate alone, which may rise for ever far from its mode. So a move to a
    /// far point is taken back to `before` unless the posterior accepts it.
    pub(super) fn recall(&mut self, walker: &mut Walker, before: Point) -> Result<(), Error> {
        if walker
            .point
            .position
            .iter()
            .all(|normal| normal.abs() < FAR_FROM_SURROGATE)
        {
            return Ok(());
        }
        let (_, proposed) = self.measure(walker)?;
        let far = std::mem::replace(&mut walker.point, before);
        if walker.rng.random::<f64>().ln() < proposed - self.measure(walker)?.1 {
            walker.point = far;
        }
        Ok(())
    }

    /// As [`Walker::walk`], for a walker on the surrogate.
    pub(super) fn walk(
        &mut self,
        walker: &mut Walker,
        adaptation: &Adaptation,
        draws: usize,
        report: &mut dyn FnMut(&[f64], Trajectory),
    ) -> Result<(), Error> {
        let (mut log_density, mut excess) = self.measure(walker)?;
        let mut made = 0;
        while made < draws {
            let (before, mut last) = (walker.point.clone(), Trajectory::default());
            for _ in 0..self.trajectories {
                let mut trajectory = walker.step(adaptation)?;
                trajectory.stats.diverging |= last.stats.diverging;
                trajectory.stats.steps += last.stats.steps;
                last = trajectory;
            }
            let proposed = self.measure(walker)?;
            // Warm-up knew only the surrogate, and may have ended outside the support.
            let is_outside = log_density == f64::NEG_INFINITY;
            let chance = (proposed.1 - excess).exp().min(1.0);
            if is_outside || walker.rng.random::<f64>() < chance {
                (log_density, excess) = proposed;
            } else {
                walker.point = before;
            }
            if log_density.is_finite() {
                last.stats.log_density = log_density;
                last.stats.acceptance *= chance;
                report(walker.posterior.place(&walker.point.position).0, last);
                made += 1;
            }
        }
        Ok(())
    }
}
