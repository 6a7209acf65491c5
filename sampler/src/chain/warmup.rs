//! A chain's starting point, and the tuning of its step size and metric.

use std::cell::RefCell;
use std::ops::ControlFlow;

use linalg::{dot, mean};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::Plan;
use super::bridge::Shared;
use super::kernel::{self, LONGEST_STEP, MAX_TREE_DEPTH, Stretch};
use crate::geometry::Closeness;
use crate::random::Stream;
use crate::{Checkpoint, Draw, DrawStats, Error};

/// The longest step for trajectories that pass through the outside, which cannot be halved.
const LONGEST_UNHALVED_STEP: f64 = 0.6;

/// A little over a quarter turn, which takes a standard normal to an independent draw.
const SINGLE_STEP: f64 = 1.8;
/// The acceptance rate, at the longest ordinary step, above which one step makes a trajectory.
const SINGLE_STEP_ACCEPTANCE: f64 = 0.84;

/// Warms up chain number `chain`.
///
/// When sampling to a target size from a posterior that proves all but normal, trees are limited to
/// one long step. Going on to the U-turn costs three and mirrors the draw, which helps the bulk but
/// not the tails, and it is the tails that decide when such a run may stop.
///
/// A trajectory that meets the edge of the support normally ends there. If that happens often, as
/// when the mode lies on the edge, the chain hardly moves. Trajectories are then let through
/// instead: they swing back as under a standard normal, and only their points inside can be drawn.
pub(super) fn warm_up(
    plan: &Plan,
    shared: &RefCell<Shared>,
    chain: usize,
) -> Result<Checkpoint, Error> {
    let seed = plan.settings.seed;
    let mut rng = Stream::Warmup { seed, chain }.open();
    let mut normals = dispersed_start(&mut shared.borrow_mut(), &mut rng)?;
    let report = |index: &mut usize, position: &[f64], stats: &DrawStats| {
        plan.observer.draw(&Draw {
            chain,
            index: *index,
            warmup: true,
            position,
            stats,
        });
        *index += 1;
    };

    let mut history = Vec::new();
    let (mut done, mut edges, mut step_size) = (0, 0, 0.5);
    let stretch = Stretch {
        draws: plan.warmup,
        warmup: true,
        step_size: None,
        depth: MAX_TREE_DEPTH,
        stiff: false,
    };
    kernel::run(
        shared,
        plan.settings,
        stretch,
        &mut normals,
        &mut rng,
        &mut |position, stats| {
            report(&mut done, position, &stats);
            step_size = stats.step_size.clamp(1e-12, LONGEST_STEP);
            history.push(stats);
            edges += usize::from(stats.reached_edge);
            let hemmed_in = edges >= 5 && 12 * edges > done && 2 * done < plan.warmup;
            if hemmed_in {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        },
    )?;

    let mut depth = MAX_TREE_DEPTH;
    let settled = &history[done / 4..];
    let average =
        |statistic: fn(&DrawStats) -> f64| mean(&settled.iter().map(statistic).collect::<Vec<_>>());
    if plan.settings.target_accept.is_none() && settled.len() >= 30 {
        let all_but_normal = step_size > 0.95 * LONGEST_STEP
            && average(|stats| stats.acceptance) > SINGLE_STEP_ACCEPTANCE;
        let uneven =
            step_size < 0.8 * LONGEST_STEP && average(|stats| f64::from(stats.halved)) > 0.07;
        if uneven || plan.geometry.closeness == Closeness::Skewed {
            // The curvature varies widely, and a step that suits the bulk keeps out of the tails.
            step_size = (0.5 * step_size).min(0.55);
        } else if all_but_normal && plan.settings.target_ess.is_some() {
            (depth, step_size) = (1, SINGLE_STEP);
        }
    }

    // Points outside count as rejections at any step size, so here the acceptance rate is no guide.
    // The step is set by how often the chain moves.
    let longest = LONGEST_UNHALVED_STEP
        * ((1.0 - plan.settings.target_accept.unwrap_or(0.8)) / 0.2)
            .sqrt()
            .min(1.0);
    if done < plan.warmup {
        step_size = 0.5 * longest;
    }
    while done < plan.warmup {
        let left = plan.warmup - done;
        let draws = if left < 2 * done.max(30) {
            left
        } else {
            done.max(30)
        };
        set_outside_level(&mut shared.borrow_mut(), &normals)?;
        let (mut last, mut moves) = (f64::NAN, 0.0);
        let stretch = Stretch {
            draws,
            warmup: true,
            step_size: Some(step_size),
            depth: MAX_TREE_DEPTH,
            stiff: false,
        };
        kernel::run(
            shared,
            plan.settings,
            stretch,
            &mut normals,
            &mut rng,
            &mut |position, stats| {
                report(&mut done, position, &stats);
                moves += f64::from(
                    !stats.diverging && std::mem::replace(&mut last, position[0]) != position[0],
                );
                ControlFlow::Continue(())
            },
        )?;
        step_size = longest.min(step_size * (moves / draws as f64 / 0.6).powi(2).max(0.2));
    }

    let Shared {
        metric,
        outside_level,
        ..
    } = &*shared.borrow();
    Ok(Checkpoint {
        chain,
        seed,
        draws: 0,
        step_size,
        depth,
        stiff: history.iter().skip(10).any(|stats| stats.diverging),
        metric: metric.clone(),
        outside_level: *outside_level,
        normals,
    })
}

fn set_outside_level(shared: &mut Shared, normals: &[f64]) -> Result<(), Error> {
    let mut inner = vec![0.0; normals.len()];
    let value = shared.evaluate(normals, &mut inner)?;
    shared.metric.inward(normals, &mut inner);
    shared.outside_level = value.map(|value| value + 0.5 * dot(&inner, &inner));
    Ok(())
}

/// A point a little more dispersed than the approximation, drawn in where the density is far lower
/// than the approximation says.
fn dispersed_start(shared: &mut Shared, rng: &mut ChaCha8Rng) -> Result<Vec<f64>, Error> {
    let dimension = shared.geometry.dimension();
    let (centre, mut gradient) = (vec![0.0; dimension], vec![0.0; dimension]);
    let peak = shared.evaluate(&centre, &mut gradient)?;
    for attempt in 0..100 {
        let radius = 2.0 * 0.8_f64.powi(attempt);
        let normals: Vec<f64> = centre
            .iter()
            .map(|_| rng.random_range(-radius..radius))
            .collect();
        let lowest = peak.unwrap_or(f64::NEG_INFINITY) - dot(&normals, &normals) - 5.0;
        if shared
            .evaluate(&normals, &mut gradient)?
            .is_some_and(|value| value > lowest)
        {
            return Ok(normals);
        }
    }
    peak.map(|_| centre).ok_or(Error::NoStart)
}
