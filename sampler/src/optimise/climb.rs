//! Preconditioned L-BFGS, with a line search that backs away from the edge of the support.

use std::collections::VecDeque;

use linalg::{add_scaled, dot, moved};

use super::{Objective, Point};
use crate::Error;

/// The number of past steps that shape the next.
const MEMORY: usize = 30;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) iterations: usize,
    /// The distance from the maximum at which to stop, in estimated standard deviations.
    pub(crate) tolerance: f64,
}

pub(crate) struct Climb {
    pub(crate) point: Point,
    pub(crate) converged: bool,
    /// Whether the last step was cut short by the edge of the support.
    pub(crate) blocked: bool,
}

/// One step, and the fall in the gradient over it.
struct Secant {
    step: Vec<f64>,
    fall: Vec<f64>,
    product: f64,
}

/// Climbs from `point`. `precondition` multiplies by a guess at the inverse curvature;
/// coordinates that it sets to zero stay where they are.
pub(crate) fn climb(
    objective: &mut dyn Objective,
    mut point: Point,
    precondition: &dyn Fn(&[f64]) -> Vec<f64>,
    limits: Limits,
) -> Result<Climb, Error> {
    let mut history = VecDeque::new();
    let mut blocked_steps = 0;
    for _ in 0..limits.iterations {
        let direction = direction(&point.gradient, &history, precondition);
        if dot(&direction, &point.gradient).abs() <= limits.tolerance.powi(2) {
            return Ok(Climb {
                point,
                converged: true,
                blocked: false,
            });
        }
        let (next, blocked) = line_search(objective, &point, &direction)?;
        blocked_steps = if blocked { blocked_steps + 1 } else { 0 };
        let Some(next) = next else {
            if history.is_empty() {
                break;
            }
            history.clear();
            continue;
        };
        let step = moved(&next.position, -1.0, &point.position);
        let fall = moved(&point.gradient, -1.0, &next.gradient);
        let product = dot(&step, &fall);
        if product > 0.0 && product.is_normal() {
            if history.len() == MEMORY {
                history.pop_front();
            }
            history.push_back(Secant {
                step,
                fall,
                product,
            });
        }
        point = next;
        if blocked_steps == 4 {
            break;
        }
    }
    Ok(Climb {
        point,
        converged: false,
        blocked: blocked_steps > 0,
    })
}

/// The two-loop recursion (Nocedal and Wright, algorithm 7.4).
fn direction(
    gradient: &[f64],
    history: &VecDeque<Secant>,
    precondition: &dyn Fn(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let mut residual = gradient.to_vec();
    let mut weights = Vec::with_capacity(history.len());
    for secant in history.iter().rev() {
        let weight = dot(&secant.step, &residual) / secant.product;
        add_scaled(&mut residual, -weight, &secant.fall);
        weights.push(weight);
    }
    let mut direction = precondition(&residual);
    if let Some(last) = history.back() {
        let scale = last.product / dot(&last.fall, &precondition(&last.fall));
        direction.iter_mut().for_each(|value| *value *= scale);
    }
    for (secant, weight) in history.iter().zip(weights.iter().rev()) {
        let correction = weight - dot(&secant.fall, &direction) / secant.product;
        add_scaled(&mut direction, correction, &secant.step);
    }
    direction
}

/// A better point along `direction`, and whether the edge of the support kept it from being good.
///
/// A step is good when the slope has flattened and the value has not fallen by more than
/// rounding: near the maximum, slopes are accurate long after differences of values are not.
fn line_search(
    objective: &mut dyn Objective,
    from: &Point,
    direction: &[f64],
) -> Result<(Option<Point>, bool), Error> {
    let first_slope = dot(&from.gradient, direction);
    if !(first_slope > 0.0 && first_slope.is_finite()) {
        return Ok((None, false));
    }
    let rounding = 1e-12 * (1.0 + from.value.abs());
    let longest = (from.position.iter().zip(direction))
        .map(|(position, step)| (2.0 + position.abs()) / step.abs())
        .fold(f64::INFINITY, f64::min);
    let (mut low, mut low_slope, mut high) = (0.0, first_slope, f64::INFINITY);
    let mut length = longest.min(1.0);
    let (mut best, mut blocked) = (None::<Point>, false);
    for _ in 0..30 {
        let Some(point) = objective.at(moved(&from.position, length, direction))? else {
            blocked = true;
            if best.is_some() {
                break;
            }
            high = length;
            length *= 0.25;
            continue;
        };
        let slope = dot(&point.gradient, direction);
        let level = best.as_ref().map_or(from.value, |best| best.value);
        let rose = point.value >= level - rounding;
        if rose && slope.abs() <= 0.9 * first_slope {
            return Ok((Some(point), false));
        }
        if rose && slope > 0.0 {
            (low, low_slope, best) = (length, slope, Some(point));
            if blocked || length >= longest {
                break;
            }
            length = if high.is_finite() {
                0.5 * (low + high)
            } else {
                longest.min(4.0 * length)
            };
        } else {
            high = length;
            let secant = if slope < 0.0 {
                low_slope / (low_slope - slope)
            } else {
                0.3
            };
            length = low + (high - low) * secant.clamp(0.1, 0.7);
        }
    }
    Ok((best, blocked))
}
