//! A point that moves over the posterior, by jumps between regions and by trajectories within them.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::kernel::{Stretch, Trajectory};
use crate::adaptation::{Adaptation, Region, Responsibilities};
use crate::constants::*;
use crate::geometry::Transformed;
use crate::optimise::{Objective, Point};
use crate::{Algorithm, Error};

/// Whether the posterior is so nearly normal that steps are at their longest.
pub(super) fn takes_quarter_turns(adaptation: &Adaptation, algorithm: Algorithm) -> bool {
    let is_plain = adaptation.regions.is_empty() && algorithm == Algorithm::Nuts;
    is_plain && adaptation.whole.depth > 1 && adaptation.whole.step_size > 0.95 * LONGEST_STEP
}

pub(super) struct Walker<'a, 'b> {
    pub(super) posterior: Transformed<'a, 'b>,
    /// Where it is, in the coordinates of the change of variables.
    pub(super) point: Point,
    pub(super) rng: ChaCha8Rng,
    pub(super) algorithm: Algorithm,
    /// Whether steps may be halved many more times.
    pub(super) stiff: bool,
    pub(super) responsibilities: Responsibilities,
}

impl<'a, 'b> Walker<'a, 'b> {
    pub(super) fn new(
        posterior: Transformed<'a, 'b>,
        point: Point,
        rng: ChaCha8Rng,
        algorithm: Algorithm,
    ) -> Self {
        Self {
            posterior,
            point,
            rng,
            algorithm,
            stiff: false,
            responsibilities: Responsibilities::default(),
        }
    }

    /// Makes `draws` draws, passing each one's position in the target's coordinates to `report`.
    pub(super) fn walk(
        &mut self,
        adaptation: &Adaptation,
        draws: usize,
        report: &mut dyn FnMut(&[f64], Trajectory),
    ) -> Result<(), Error> {
        if !adaptation.regions.is_empty() {
            return (0..draws).try_for_each(|_| self.step(adaptation, report));
        }
        if takes_quarter_turns(adaptation, self.algorithm) {
            return self.walk_in_quarter_turns(adaptation, draws, report);
        }
        let stretch = Stretch {
            region: None,
            draws,
            jitter: 1.0,
            is_single: false,
        };
        self.follow(adaptation, stretch, report)
    }

    fn walk_in_quarter_turns(
        &mut self,
        adaptation: &Adaptation,
        draws: usize,
        report: &mut dyn FnMut(&[f64], Trajectory),
    ) -> Result<(), Error> {
        for first in (0..draws).step_by(1 + QUARTER_TURNS) {
            self.step(adaptation, report)?;
            let stretch = Stretch {
                region: None,
                draws: QUARTER_TURNS.min(draws - first - 1),
                jitter: QUARTER_TURN / adaptation.tuning(None).step_size,
                is_single: true,
            };
            self.follow(adaptation, stretch, report)?;
        }
        Ok(())
    }

    /// Makes one draw.
    pub(super) fn step(
        &mut self,
        adaptation: &Adaptation,
        report: &mut dyn FnMut(&[f64], Trajectory),
    ) -> Result<(), Error> {
        let before = self.posterior.gradients();
        let mut region = match adaptation.regions.is_empty() {
            true => None,
            false => Some(self.jump_about(&adaptation.regions)?),
        };
        if region.is_some() && self.rng.random::<f64>() < WHOLE_SHARE {
            region = None;
        }
        let jumps = self.posterior.gradients() - before;
        let stretch = Stretch {
            region,
            draws: 1,
            jitter: 1.0 + self.rng.random_range(-JITTER..JITTER),
            is_single: false,
        };
        self.follow(adaptation, stretch, &mut |position, mut trajectory| {
            trajectory.stats.steps += jumps;
            report(position, trajectory);
        })
    }

    /// Draws the point's region given the point, tries some jumps, and returns the last region.
    fn jump_about(&mut self, regions: &[Region]) -> Result<usize, Error> {
        self.responsibilities.measure(regions, &self.point.position);
        let mut lot = self.rng.random::<f64>();
        let drawn = self.responsibilities.logs.iter().position(|log| {
            lot -= log.exp();
            lot < 0.0
        });
        let mut region = drawn.unwrap_or_else(|| self.responsibilities.likeliest());
        let mut log_share = self.responsibilities.logs[region];
        for attempt in 0..JUMPS {
            let to = self.rng.random_range(0..regions.len());
            let afresh = attempt % 2 == 1 || to == region;
            let (normals, log_proposal_ratio) =
                self.propose(&regions[region], &regions[to], afresh);
            let Some(point) = self.posterior.at(normals)? else {
                continue;
            };
            self.responsibilities.measure(regions, &point.position);
            let new_share = self.responsibilities.logs[to];
            let gain = point.value + new_share - self.point.value - log_share + log_proposal_ratio;
            if self.rng.random::<f64>().ln() < gain {
                (self.point, region, log_share) = (point, to, new_share);
            }
        }
        Ok(region)
    }

    /// The point with the same inner coordinates in another region (a warp, after Wang, Jones and
    /// Meng), or with the dense ones drawn `afresh`. Also the Metropolis-Hastings correction.
    fn propose(&mut self, from: &Region, to: &Region, afresh: bool) -> (Vec<f64>, f64) {
        let mut inner = vec![0.0; self.point.position.len()];
        from.tuning.metric.inward(&self.point.position, &mut inner);
        let mut log_ratio = to.log_volume - from.log_volume;
        if afresh {
            for at in to.tuning.metric.dense_coordinates() {
                let new: f64 = self.rng.sample(StandardNormal);
                log_ratio += 0.5 * (new * new - inner[at] * inner[at]);
                inner[at] = new;
            }
        }
        let mut normals = vec![0.0; inner.len()];
        to.tuning.metric.outward(&inner, &mut normals);
        (normals, log_ratio)
    }
}
