//! Runs `nuts-rs` for a stretch of draws.
//!
//! The integrator is exact for a standard normal, so steps stay long in any dimension while the
//! change of variables is good. Where it is not, a step is halved within the trajectory (WALNUTS).

use std::cell::RefCell;
use std::f64::consts::PI;
use std::ops::ControlFlow;

use nuts_rs::{
    Chain as _, CpuMath, FlowNutsSettings, KineticEnergyKind, Settings as _, StepSizeAdaptMethod,
    WalnutsOptions,
};
use rand::rngs::ChaCha8Rng;

use super::bridge::{Bridge, Shared};
use crate::{Algorithm, DrawStats, Error, Settings};

/// A trajectory has at most two to this power steps.
pub(crate) const MAX_TREE_DEPTH: u32 = 10;
/// With jitter, three of these steps pass the half turn at which a normal's trajectory ends.
pub(super) const LONGEST_STEP: f64 = 1.25;
const JITTER: f64 = 0.15;
/// How often a step may be halved. Meeting the edge of the support uses every halving, and each
/// doubles the cost, so the higher limit is only for chains that have diverged.
const HALVINGS: u64 = 6;
const STIFF_HALVINGS: u64 = 12;

#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub(super) draws: usize,
    /// Whether to adapt the metric.
    pub(super) warmup: bool,
    /// `None` adapts it.
    pub(super) step_size: Option<f64>,
    /// The limit on tree depth.
    pub(super) depth: u32,
    /// Whether to allow many more halvings.
    pub(super) stiff: bool,
}

fn options(settings: &Settings, stretch: Stretch, through_outside: bool) -> FlowNutsSettings {
    let mut options = FlowNutsSettings {
        maxdepth: stretch.depth.into(),
        trajectory_kind: KineticEnergyKind::ExactNormal,
        gradient_clipping: None,
        walnuts: Some(WalnutsOptions {
            max_step_halvings: if stretch.stiff {
                STIFF_HALVINGS
            } else {
                HALVINGS
            },
            max_error: 3.0,
            ..WalnutsOptions::default()
        }),
        ..FlowNutsSettings::default()
    };
    if settings.algorithm == Algorithm::Hmc && stretch.depth > 1 {
        options.check_turning = false;
        options.target_integration_time = Some(PI);
    }
    let adaptation = &mut options.adapt_options;
    adaptation.step_size_window = 0.25;
    adaptation.transform_update_freq = 10;
    let steps = &mut adaptation.step_size_settings;
    steps.target_accept = settings.target_accept.unwrap_or(0.8);
    steps.jitter = Some(JITTER);
    steps.initial_step = 0.5;
    steps.adapt_options.dual_average.max_step_size = LONGEST_STEP;
    steps.adapt_options.dual_average.gamma = 0.1;
    if let Some(step_size) = stretch.step_size {
        steps.adapt_options.method = StepSizeAdaptMethod::Fixed(step_size);
    }
    options.num_tune = if stretch.warmup {
        stretch.draws as u64
    } else {
        0
    };
    if through_outside {
        options.walnuts = None;
    }
    options
}

/// Moves `normals` along the stretch, passing each draw's position and statistics to `report`.
pub(super) fn run(
    shared: &RefCell<Shared>,
    settings: &Settings,
    stretch: Stretch,
    normals: &mut [f64],
    rng: &mut ChaCha8Rng,
    report: &mut dyn FnMut(&[f64], DrawStats) -> ControlFlow<()>,
) -> Result<(), Error> {
    let failure = |cause: String| {
        let error = shared.borrow_mut().error.take();
        error.unwrap_or_else(|| Error::Numerical(format!("the sampler failed ({cause})")))
    };
    let through_outside = shared.borrow().outside_level.is_some();
    let mut sampler = options(settings, stretch, through_outside)
        .new_chain(0, CpuMath::new(Bridge(shared)), rng)
        .map_err(|error| failure(error.to_string()))?;
    sampler
        .set_position(normals)
        .map_err(|error| failure(error.to_string()))?;
    for _ in 0..stretch.draws {
        let (draw, _, stats, progress) = sampler
            .expanded_draw()
            .map_err(|error| failure(error.to_string()))?;
        normals.copy_from_slice(&draw);
        let Shared {
            geometry,
            workspace,
            edge,
            ..
        } = &mut *shared.borrow_mut();
        let log_jacobian = geometry.transform(normals, workspace);
        let reached_edge = std::mem::take(edge).beside && progress.diverging && !through_outside;
        let stats = DrawStats {
            log_density: stats.point.logp - log_jacobian,
            diverging: progress.diverging && !reached_edge,
            reached_edge,
            tree_depth: stats.depth as u32,
            steps: progress.num_gradients,
            halved: progress.num_gradients > progress.num_steps,
            step_size: stats.adapt.step_size.step_size_bar,
            energy: stats.point.energy,
            acceptance: stats.adapt.step_size.mean_tree_accept,
        };
        if report(workspace.position(), stats).is_break() {
            break;
        }
    }
    Ok(())
}
