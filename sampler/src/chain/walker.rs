//! A point that moves over the posterior, by jumps between regions and by trajectories within them.

use std::f64::consts::PI;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::hamiltonian::{Buffers, Hamiltonian};
use super::nuts::{Course, Trajectory, transition};
use crate::adaptation::{Adaptation, Region};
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
    buffers: Buffers,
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
            buffers: Buffers::default(),
        }
    }

    /// Makes `draws` draws, passing each one's position in the target's coordinates to `report`.
    pub(super) fn walk(
        &mut self,
        adaptation: &Adaptation,
        draws: usize,
        report: &mut dyn FnMut(&[f64], Trajectory),
    ) -> Result<(), Error> {
        let has_quarter_turns = takes_quarter_turns(adaptation, self.algorithm);
        for draw in 0..draws {
            let trajectory = match has_quarter_turns && draw % (1 + QUARTER_TURNS) > 0 {
                true => self.follow(adaptation, None, QUARTER_TURN, 1)?,
                false => self.step(adaptation)?,
            };
            self.report(trajectory, report);
        }
        Ok(())
    }

    /// Passes on the `trajectory` that led to the point, with that point in the target's coordinates.
    pub(super) fn report(
        &mut self,
        mut trajectory: Trajectory,
        report: &mut dyn FnMut(&[f64], Trajectory),
    ) {
        let (position, log_jacobian) = self.posterior.place(&self.point.position);
        trajectory.stats.log_density = self.point.value - log_jacobian;
        report(position, trajectory);
    }

    /// Makes one draw. Without regions the move is reversible.
    pub(super) fn step(&mut self, adaptation: &Adaptation) -> Result<Trajectory, Error> {
        let before = self.posterior.gradients();
        let mut region = match adaptation.regions.is_empty() {
            true => None,
            false => Some(self.jump_about(&adaptation.regions)?),
        };
        if region.is_some() && self.rng.random::<f64>() < WHOLE_SHARE {
            region = None;
        }
        let tuning = adaptation.tuning(region);
        let mut trajectory = self.follow(adaptation, region, tuning.step_size, tuning.depth)?;
        trajectory.stats.steps = self.posterior.gradients() - before;
        Ok(trajectory)
    }

    /// Moves along one trajectory, of at most `depth` doublings of a jittered `step`.
    fn follow(
        &mut self,
        adaptation: &Adaptation,
        region: Option<usize>,
        step: f64,
        depth: u32,
    ) -> Result<Trajectory, Error> {
        let step = step * (1.0 + self.rng.random_range(-JITTER..JITTER));
        let half_turn = (PI / step).ceil().log2().ceil() as u32;
        let course = Course {
            step,
            depth: match self.algorithm {
                Algorithm::Nuts => depth,
                Algorithm::Hmc => half_turn.clamp(1, depth),
            },
            stops_at_u_turn: self.algorithm == Algorithm::Nuts,
            halvings: if self.stiff { STIFF_HALVINGS } else { HALVINGS },
        };
        let mut hamiltonian = Hamiltonian {
            posterior: &mut self.posterior,
            adaptation,
            region,
            buffers: &mut self.buffers,
            last_outside: Vec::new(),
        };
        let start = hamiltonian.start(&self.point, &mut self.rng)?;
        let (draw, mut trajectory) = transition(&mut hamiltonian, start, course, &mut self.rng)?;
        self.point.copy_from(&draw.point);
        trajectory.stats.step_size = adaptation.tuning(region).step_size;
        Ok(trajectory)
    }

    /// Draws the point's region given the point, tries some jumps, and returns the last region.
    fn jump_about(&mut self, regions: &[Region]) -> Result<usize, Error> {
        self.buffers
            .responsibilities
            .measure(regions, &self.point.position);
        let mut lot = self.rng.random::<f64>();
        let drawn = self.buffers.responsibilities.logs.iter().position(|log| {
            lot -= log.exp();
            lot < 0.0
        });
        let mut region = drawn.unwrap_or_else(|| self.buffers.responsibilities.likeliest());
        let mut log_share = self.buffers.responsibilities.logs[region];
        for attempt in 0..JUMPS {
            let to = self.rng.random_range(0..regions.len());
            let afresh = attempt % 2 == 1 || to == region;
            let (normals, log_proposal_ratio) =
                self.propose(&regions[region], &regions[to], afresh);
            let Some(point) = self.posterior.at(normals)? else {
                continue;
            };
            self.buffers
                .responsibilities
                .measure(regions, &point.position);
            let new_share = self.buffers.responsibilities.logs[to];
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
