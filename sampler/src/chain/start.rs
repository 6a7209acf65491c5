//! Starting points that are more dispersed than the posterior, so that R-hat is a check.

use linalg::dot;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::Error;
use crate::adaptation::{Adaptation, Metric};
use crate::geometry::{Refinement, Transformed};
use crate::modes::Landscape;
use crate::optimise::{Objective, Point};

/// Each coordinate starts within this many standard deviations of the mode.
const RADIUS: f64 = 2.0;
/// How the radius shrinks after each point that is refused.
const SHRINKAGE: f64 = 0.8;
const ATTEMPTS: i32 = 100;
/// A start may lie this far below twice the fall that a normal would have. Any lower, it is up a
/// wall, from which a trajectory is flung away.
const SLACK: f64 = 5.0;

/// Where the chain of this `number` starts under an `adaptation`, whose normals the `posterior` takes on:
/// at its `last` position, or else at a dispersed one.
pub(super) fn starting_point(
    posterior: &mut Transformed,
    landscape: &Landscape,
    adaptation: &Adaptation,
    last: Option<&[f64]>,
    number: usize,
    rng: &mut ChaCha8Rng,
) -> Result<Point, Error> {
    if let Some(position) = last {
        posterior.refine(&adaptation.refinement);
        if let Some(point) = posterior.at_position(position)? {
            return Ok(point);
        }
    }
    posterior.refine(&Refinement::default());
    let point = dispersed_start(posterior, landscape, number, rng)?;
    if adaptation.refinement == Refinement::default() {
        return Ok(point);
    }
    let position = posterior.place(&point.position).0.to_vec();
    posterior.refine(&adaptation.refinement);
    posterior.at_position(&position)?.ok_or(Error::NoStart)
}

/// A point around one of the modes, which the chains take in turn by their `number`.
fn dispersed_start(
    posterior: &mut Transformed,
    landscape: &Landscape,
    number: usize,
    rng: &mut ChaCha8Rng,
) -> Result<Point, Error> {
    let (dimension, regions) = (landscape.geometry.dimension(), &landscape.regions);
    let identity = Metric::identity(dimension);
    let metric = match regions.len() {
        0 => &identity,
        count => &regions[number % count].tuning.metric,
    };
    let mut at = |inner: &[f64]| {
        let mut normals = vec![0.0; dimension];
        metric.outward(inner, &mut normals);
        posterior.at(normals)
    };
    let peak = at(&vec![0.0; dimension])?;
    let height = peak.as_ref().map_or(f64::NEG_INFINITY, |peak| peak.value);
    for attempt in 0..ATTEMPTS {
        let radius = RADIUS * SHRINKAGE.powi(attempt);
        let inner: Vec<f64> = (0..dimension)
            .map(|_| rng.random_range(-radius..radius))
            .collect();
        let lowest = height - dot(&inner, &inner) - SLACK;
        if let Some(point) = at(&inner)?.filter(|point| point.value > lowest) {
            return Ok(point);
        }
    }
    match peak {
        Some(peak) => Ok(peak),
        None => posterior.at(vec![0.0; dimension])?.ok_or(Error::NoStart),
    }
}
