//! The edge of the support as a plane, for a mode that is pressed against it.
//!
//! No curvature at such a mode describes the posterior, so a barrier `ln c` is added, where `c` is
//! the distance to the plane. For a density that falls as `exp(−λc)` the mode then lies at `1/λ`
//! with curvature `λ²`, which are its true mean and precision.

use linalg::{add_scaled, dot, moved};

use super::{Objective, Point};
use crate::Error;

/// A distance is bisected to one part in a billion, since slopes are its differences.
const BISECTIONS: usize = 30;
/// How often a length is halved or doubled in search of the other side.
const RESIZINGS: usize = 30;
/// The plane is measured from this share of the blocked step behind the point, clear of corners.
const STANDOFF: f64 = 0.05;
/// The first move along a coordinate by which its slope is measured.
const NUDGE: f64 = 1e-3;
/// A distance that changes by less than this share has not changed.
const UNCHANGED: f64 = 1e-7;

/// The distance `offset + normal · x`, which is positive inside.
#[derive(Clone)]
pub(crate) struct Wall {
    offset: f64,
    normal: Vec<f64>,
}

impl Wall {
    /// The wall that the `step` from `point` runs into, and a point that stands off from it. Only
    /// these `coordinates` may tilt it.
    pub(crate) fn ahead(
        objective: &mut dyn Objective,
        point: &Point,
        step: &[f64],
        coordinates: &[usize],
    ) -> Result<Option<(Self, Vec<f64>)>, Error> {
        let mut probe = Probe { objective, step };
        if probe.is_inside(&point.position, 1.0)? {
            return Ok(None);
        }
        let Some(base) = probe.nearest_inside(&point.position, -STANDOFF, step)? else {
            return Ok(None);
        };
        let Some(distance) = probe.distance(&base, 1.0 + STANDOFF)? else {
            return Ok(None);
        };
        let mut normal = vec![0.0; base.len()];
        for &at in coordinates {
            let mut axis = vec![0.0; base.len()];
            axis[at] = 1.0;
            let Some(aside) = probe.nearest_inside(&base, NUDGE, &axis)? else {
                return Ok(None);
            };
            let is_parallel = probe.is_inside(&aside, distance * (1.0 - UNCHANGED))?
                && !probe.is_inside(&aside, distance * (1.0 + UNCHANGED))?;
            if !is_parallel {
                let Some(changed) = probe.distance(&aside, 2.0 * distance)? else {
                    return Ok(None);
                };
                normal[at] = (changed - distance) / (aside[at] - base[at]);
            }
        }
        let offset = distance - dot(&normal, &base);
        Ok(Some((Self { offset, normal }, base)))
    }

    /// The barrier at `position`, which is not finite beyond the wall. Adds to the `gradient`.
    pub(super) fn barrier(&self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let distance = self.offset + dot(&self.normal, position);
        add_scaled(gradient, distance.recip(), &self.normal);
        distance.ln()
    }
}

/// Measures distances to the edge in multiples of one step.
struct Probe<'a> {
    objective: &'a mut dyn Objective,
    step: &'a [f64],
}

impl Probe<'_> {
    fn is_inside(&mut self, from: &[f64], length: f64) -> Result<bool, Error> {
        Ok((self.objective.at(moved(from, length, self.step))?).is_some())
    }

    /// The first point inside as `length` along `direction` is halved.
    fn nearest_inside(
        &mut self,
        from: &[f64],
        mut length: f64,
        direction: &[f64],
    ) -> Result<Option<Vec<f64>>, Error> {
        for _ in 0..RESIZINGS {
            if let Some(point) = self.objective.at(moved(from, length, direction))? {
                return Ok(Some(point.position));
            }
            length *= 0.5;
        }
        Ok(None)
    }

    /// The distance to the edge, if there is one, starting from a `guess` that is too long.
    fn distance(&mut self, from: &[f64], guess: f64) -> Result<Option<f64>, Error> {
        let (mut inside, mut outside) = (0.0, guess);
        let mut doublings = 0;
        while self.is_inside(from, outside)? {
            (inside, outside, doublings) = (outside, 2.0 * outside, doublings + 1);
            if doublings == RESIZINGS {
                return Ok(None);
            }
        }
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (inside + outside);
            match self.is_inside(from, middle)? {
                true => inside = middle,
                false => outside = middle,
            }
        }
        Ok(Some(inside).filter(|distance| *distance > 0.0))
    }
}
