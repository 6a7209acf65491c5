//! The coordinates that a maximum does not determine.

use linalg::{Matrix, add_scaled, dot, moved};

use super::{Evaluator, Objective, Point};
use crate::Error;

/// A coordinate whose variance the others inflate by more than this is not identified.
const LARGEST_INFLATION: f64 = 1e9;
/// A coordinate with a larger standard error is tested for a maximum at infinity.
const SUSPECT_ERROR: f64 = 30.0;

/// Lists the flat coordinates, and conditions `root` on as few of them as leaves it proper.
pub(super) fn hold_flat_directions(
    evaluator: &mut Evaluator,
    point: &Point,
    curvature: &Matrix,
    root: &mut Matrix,
) -> Result<Vec<usize>, Error> {
    let variance = |root: &Matrix, coordinate| dot(root.row(coordinate), root.row(coordinate));
    let mut flat = Vec::new();
    for coordinate in 0..root.rows() {
        let variance = variance(root, coordinate);
        let curvature = curvature[(coordinate, coordinate)].abs();
        if curvature == 0.0
            || variance * curvature > LARGEST_INFLATION
            || (variance.sqrt() > SUSPECT_ERROR
                && is_one_sided(evaluator, point, root, coordinate)?)
        {
            flat.push((coordinate, variance));
        }
    }
    for &(coordinate, unconditional) in flat.iter().rev() {
        let remaining = variance(root, coordinate);
        if remaining > 1e-6 * unconditional {
            let held = root.row(coordinate).to_vec();
            for row in 0..root.rows() {
                let slope = dot(root.row(row), &held) / remaining;
                add_scaled(root.row_mut(row), -slope, &held);
            }
        }
    }
    Ok(flat.into_iter().map(|(coordinate, _)| coordinate).collect())
}

/// Whether the profile of `coordinate` falls on one side only, as it does at an infinite maximum.
fn is_one_sided(
    evaluator: &mut Evaluator,
    point: &Point,
    root: &Matrix,
    coordinate: usize,
) -> Result<bool, Error> {
    let profile = root.apply(root.row(coordinate));
    let length = 5.0 / profile[coordinate];
    let mut slopes = [0.0; 2];
    for (slope, sign) in slopes.iter_mut().zip([1.0, -1.0]) {
        let aside = evaluator.at(moved(&point.position, sign * length, &profile))?;
        *slope = aside.map_or(f64::INFINITY, |aside| {
            -sign * dot(&aside.gradient, &profile)
        });
    }
    Ok(slopes[0].min(slopes[1]) <= 0.1 * slopes[0].max(slopes[1]))
}
