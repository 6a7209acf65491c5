//! Looks along straight lines from a peak for the slopes of another.
//!
//! A climb from a distant start takes long steps, and strides over a narrow peak on its way home.
//! A ray only has to touch that peak's near side.

use linalg::{dot, moved};
use rand::rngs::ChaCha8Rng;

use super::{Objective, Point, Search};
use crate::Error;
use crate::random::standard_normals;

/// A ray is probed from this many standard deviations out, at distances that grow by a factor.
/// That is fine enough for a peak of half the first one's width, and reaches 365.
const NEAREST: f64 = 3.0;
const GROWTH: f64 = 1.35;
const PROBES: i32 = 17;
/// The most coordinates that get a line of their own. Many peaks differ in just one.
const MOST_AXES: usize = 12;
const RANDOM_LINES: usize = 4;

impl Search<'_> {
    /// Displacements of one standard deviation: along single coordinates, along all at once, and
    /// at random. Correlated coordinates move with them.
    pub(super) fn lines(&self, dimension: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
        let along = |coordinates: &[usize]| {
            let mut pull = vec![0.0; dimension];
            coordinates.iter().for_each(|&at| pull[at] = 1.0);
            let line = (self.precondition)(&pull);
            let sd = dot(&line, &pull).sqrt();
            line.into_iter().map(|value| value / sd).collect()
        };
        let mut lines: Vec<Vec<f64>> =
            (self.dispersed.chunks(1).take(MOST_AXES).map(along)).collect();
        if self.dispersed.len() > 1 {
            lines.push(along(self.dispersed));
            for _ in 0..RANDOM_LINES {
                let mut normals = standard_normals(rng, dimension);
                let length = dot(&normals, &normals).sqrt();
                normals.iter_mut().for_each(|value| *value /= length);
                lines.push((self.colour)(&normals));
            }
        }
        lines
    }
}

/// The first probe at which the objective rises, going from `peak` along one `side` of a `line`.
pub(super) fn first_rise(
    objective: &mut dyn Objective,
    peak: &[f64],
    line: &[f64],
    side: f64,
) -> Result<Option<Point>, Error> {
    for probe in 0..PROBES {
        let distance = side * NEAREST * GROWTH.powi(probe);
        match objective.at(moved(peak, distance, line))? {
            Some(point) if side * dot(&point.gradient, line) > 0.0 => return Ok(Some(point)),
            Some(_) => {}
            None => break,
        }
    }
    Ok(None)
}
