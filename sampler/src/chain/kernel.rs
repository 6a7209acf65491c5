//! Runs `nuts-rs` for some trajectories in one metric.
//!
//! The integrator is exact for a standard normal, so steps stay long in any dimension while the
//! change of variables is good. Where it is not, a step is halved within the trajectory (WALNUTS).

use std::cell::RefCell;
use std::f64::consts::PI;

use nuts_rs::{
    Chain as _, CpuMath, FlowNutsSettings, KineticEnergyKind, Settings as _, StepSizeAdaptMethod,
    WalnutsOptions,
};

use super::bridge::{Bridge, Edge, Link};
use super::walker::Walker;
use crate::adaptation::{Adaptation, Tuning};
use crate::constants::*;
use crate::{Algorithm, DrawStats, Error};

/// Trajectories that follow one another in one metric.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// The region whose part of the density is sampled, or none for the whole.
    pub(super) region: Option<usize>,
    pub(super) draws: usize,
    /// What multiplies the metric's step. `nuts-rs` jitters all trajectories but the first.
    pub(super) jitter: f64,
    /// Whether each trajectory is a single step.
    pub(super) is_single: bool,
}

/// How one trajectory went.
#[derive(Clone, Copy, Default)]
pub(super) struct Trajectory {
    pub(super) region: Option<usize>,
    pub(super) stats: DrawStats,
    /// The acceptance rate that also counts a gain in density against a step.
    pub(super) symmetric_acceptance: f64,
    /// The acceptance rate of the steps that landed inside the support.
    pub(super) inside_acceptance: f64,
}

impl Walker<'_, '_> {
    fn options(&self, tuning: &Tuning, stretch: Stretch) -> FlowNutsSettings {
        let mut options = FlowNutsSettings {
            num_tune: 0,
            maxdepth: if stretch.is_single {
                1
            } else {
                tuning.depth.into()
            },
            max_leapfrog_steps: Some(MOST_HALVED_STEPS),
            trajectory_kind: KineticEnergyKind::ExactNormal,
            gradient_clipping: None,
            store_gradient: true,
            ..FlowNutsSettings::default()
        };
        if tuning.passes_edges {
            // The energy leaps at the edge, which is neither a divergence nor mended by halving.
            options.max_energy_error = f64::MAX;
        } else {
            options.walnuts = Some(WalnutsOptions {
                max_step_halvings: if self.stiff { STIFF_HALVINGS } else { HALVINGS },
                max_error: LARGEST_ERROR,
                ..WalnutsOptions::default()
            });
        }
        if self.algorithm == Algorithm::Hmc && tuning.depth > 1 {
            options.check_turning = false;
            options.target_integration_time = Some(PI);
        }
        let steps = &mut options.adapt_options.step_size_settings;
        steps.jitter = Some(JITTER);
        steps.adapt_options.method = StepSizeAdaptMethod::Fixed(tuning.step_size * stretch.jitter);
        options
    }

    /// Moves along the stretch, passing each draw's position in the target's coordinates to `report`.
    pub(super) fn follow(
        &mut self,
        adaptation: &Adaptation,
        stretch: Stretch,
        report: &mut dyn FnMut(&[f64], Trajectory),
    ) -> Result<(), Error> {
        let tuning = adaptation.tuning(stretch.region);
        let options = self.options(tuning, stretch);
        let start = self.point.clone();
        let link = RefCell::new(Link {
            posterior: &mut self.posterior,
            adaptation,
            region: stretch.region,
            responsibilities: &mut self.responsibilities,
            start: &start,
            edge: Edge::default(),
            error: None,
        });
        let failure = |cause: String| {
            let error = link.borrow_mut().error.take();
            error.unwrap_or_else(|| Error::Numerical(format!("the sampler failed ({cause})")))
        };
        let mut sampler = options
            .new_chain(0, CpuMath::new(Bridge(&link)), &mut self.rng)
            .map_err(|error| failure(error.to_string()))?;
        sampler
            .set_position(&start.position)
            .map_err(|error| failure(error.to_string()))?;
        for _ in 0..stretch.draws {
            let (draw, _, stats, progress) = sampler
                .expanded_draw()
                .map_err(|error| failure(error.to_string()))?;
            self.point.position = draw.into_vec();
            self.point.value = stats.point.logp;
            self.point.gradient = stats.point.gradient.unwrap_or_default();
            let mut link = link.borrow_mut();
            let edge = std::mem::take(&mut link.edge);
            let (position, log_jacobian) = link.posterior.place(&self.point.position);
            let reached_edge = edge.beside && progress.diverging && !tuning.passes_edges;
            let rates = &stats.adapt.step_size;
            let inside = progress.num_steps.saturating_sub(edge.outside).max(1);
            let trajectory = Trajectory {
                region: stretch.region,
                stats: DrawStats {
                    log_density: stats.point.logp - log_jacobian,
                    diverging: progress.diverging && !reached_edge,
                    reached_edge,
                    tree_depth: stats.depth as u32,
                    steps: progress.num_gradients,
                    halved: progress.num_gradients > progress.num_steps,
                    step_size: tuning.step_size,
                    energy: stats.point.energy,
                    acceptance: rates.mean_tree_accept,
                },
                symmetric_acceptance: rates.mean_tree_accept_sym,
                inside_acceptance: rates.mean_tree_accept * progress.num_steps as f64
                    / inside as f64,
            };
            report(position, trajectory);
        }
        Ok(())
    }
}
