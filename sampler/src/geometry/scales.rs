//! The scales as a function of standard normals: a Gaussian copula over their Laplace marginals.

use linalg::{Matrix, moved};

use crate::optimise::{Differences, Objective, Point, curvature_in};
use crate::whitening::Whitening;
use crate::{Error, normal};

/// The spline has control points at normal scores from `-REACH` to `REACH`, `SPACING` apart.
const REACH: f64 = 4.0;
const SPACING: f64 = 0.5;
/// How far the log-density must fall before a profile ends.
const DEPTH: f64 = 13.0;

/// An increasing cubic B-spline from normal scores to one scale, straight beyond its ends.
struct QuantileMap {
    controls: Vec<f64>,
}

impl QuantileMap {
    fn from_fn(quantile: impl Fn(f64) -> f64) -> Self {
        let count = (2.0 * REACH / SPACING) as usize + 1;
        Self {
            controls: (0..count)
                .map(|index| quantile(index as f64 * SPACING - REACH))
                .collect(),
        }
    }

    /// Follows the density along `axis` through `mode`, where its standard deviation is about `width`.
    fn profile(
        objective: &mut dyn Objective,
        mode: &Point,
        axis: usize,
        width: f64,
    ) -> Result<Self, Error> {
        let mut nodes = walk(objective, mode, axis, -width)?;
        nodes.reverse();
        nodes.pop();
        nodes.extend(walk(objective, mode, axis, width)?);
        let mut cumulative = vec![(nodes[0].0, 0.0)];
        let mut total = 0.0;
        for pair in nodes.windows(2) {
            const PIECES: u32 = 32;
            let ((left, low, low_slope), (right, high, high_slope)) = (pair[0], pair[1]);
            let length = right - left;
            // A parabola through both values, bent as the slopes say.
            let bend = (0.5 * length * (low_slope - high_slope)).clamp(-4.0, 4.0);
            for piece in 0..PIECES {
                let t = (f64::from(piece) + 0.5) / f64::from(PIECES);
                total += length * (low + t * (high - low) + bend * t * (1.0 - t)).exp();
                cumulative.push((
                    left + length * f64::from(piece + 1) / f64::from(PIECES),
                    total,
                ));
            }
        }
        if nodes.len() < 3 || !total.is_normal() {
            return Ok(Self::from_fn(|score| mode.position[axis] + width * score));
        }
        Ok(Self::from_fn(|score| {
            let mass = total * normal::cdf(score);
            let index = cumulative.partition_point(|node| node.1 < mass);
            let ((left, below), (right, above)) = (cumulative[index - 1], cumulative[index]);
            left + (right - left) * (mass - below) / (above - below)
        }))
    }

    /// The score at which the map has `value`, by bisection between its ends.
    fn score_of(&self, value: f64) -> f64 {
        let [[lowest, low_slope, _], [highest, high_slope, _]] =
            [-REACH, REACH].map(|end| self.at(end));
        if value <= lowest {
            return (value - lowest) / low_slope - REACH;
        }
        if value >= highest {
            return (value - highest) / high_slope + REACH;
        }
        let (mut score, mut width) = (0.0, REACH);
        while width > f64::EPSILON {
            width *= 0.5;
            score += width.copysign(value - self.at(score)[0]);
        }
        score
    }

    /// The value and its first two derivatives.
    fn at(&self, score: f64) -> [f64; 3] {
        let last = self.controls.len() - 1;
        let place = (score + REACH) / SPACING;
        let inside = place.clamp(0.0, last as f64);
        let index = (inside as usize).min(last - 1);
        let t = inside - index as f64;
        let rise = |index: usize| self.controls[index + 1] - self.controls[index];
        let before = rise(index.saturating_sub(1));
        let middle = rise(index);
        let after = rise((index + 1).min(last - 1));
        let (left, right) = (middle - before, after - middle);
        let value = self.controls[index]
            + middle * t
            + (left * (1.0 - t).powi(3) + right * t.powi(3)) / 6.0;
        let slope = middle + 0.5 * (right * t * t - left * (1.0 - t).powi(2));
        let bend = left * (1.0 - t) + right * t;
        [
            value + slope * (place - inside),
            slope / SPACING,
            bend / (SPACING * SPACING),
        ]
    }
}

/// Places, log-densities relative to the mode, and slopes, from the mode outward.
fn walk(
    objective: &mut dyn Objective,
    mode: &Point,
    axis: usize,
    width: f64,
) -> Result<Vec<(f64, f64, f64)>, Error> {
    let mut direction = vec![0.0; mode.position.len()];
    direction[axis] = 1.0;
    let mut nodes = vec![(mode.position[axis], 0.0, mode.gradient[axis])];
    let (mut distance, mut step, mut level) = (0.0, 0.7 * width, 0.0);
    for _ in 0..30 {
        let point = objective.at(moved(&mode.position, distance + step, &direction))?;
        let allowed = 2.0 - f64::min(level, 0.0);
        let Some(point) = point.filter(|point| (point.value - mode.value - level).abs() < allowed)
        else {
            step *= 0.4;
            continue;
        };
        let fall = level - (point.value - mode.value);
        (distance, level) = (distance + step, level - fall);
        nodes.push((point.position[axis], level, point.gradient[axis]));
        if level < -DEPTH || distance.abs() > 30.0 {
            break;
        }
        step *= (0.4 * allowed / fall.abs()).clamp(0.7, 1.5);
    }
    Ok(nodes)
}

#[derive(Default)]
pub(super) struct ScaleMap {
    /// Turns independent normals into scores, each of unit variance given the others.
    mixing: Matrix,
    unmixing: Matrix,
    /// `ln |mixing|`.
    pub(super) log_volume: f64,
    marginals: Vec<QuantileMap>,
}

impl ScaleMap {
    /// Independent normal scales, from the mean and standard deviation of each.
    pub(super) fn normal(moments: impl Iterator<Item = (f64, f64)>) -> Self {
        let marginals = Vec::from_iter(
            moments.map(|(mean, sd)| QuantileMap::from_fn(|score| mean + sd * score)),
        );
        let identity = Matrix::scaled_identity(marginals.len(), 1.0);
        Self {
            mixing: identity.clone(),
            unmixing: identity,
            log_volume: 0.0,
            marginals,
        }
    }

    /// Fits the map to the scales' marginal density, which has its mode at `mode`.
    pub(super) fn fit(marginal: &mut dyn Objective, mode: &Point) -> Result<Self, Error> {
        let size = mode.position.len();
        let axes: Vec<usize> = (0..size).collect();
        let curvature = curvature_in(
            marginal,
            mode,
            &axes,
            &Whitening::guess(size, 1.0),
            Differences::Forward,
        )?
        .columns;
        let widths: Vec<f64> = axes
            .iter()
            .map(|&axis| curvature[(axis, axis)].max(0.25).powf(-0.5))
            .collect();
        let (values, vectors) = Matrix::from_fn(size, size, |row, column| {
            if row == column {
                1.0
            } else {
                curvature[(row, column)] * widths[row] * widths[column]
            }
        })
        .eigen()?;
        // The symmetric root keeps each normal close to its own scale.
        let roots: Vec<f64> = values.iter().map(|value| value.max(0.1).sqrt()).collect();
        let [mixing, unmixing] = [-1, 1].map(|power| {
            Matrix::from_fn(size, size, |row, column| {
                vectors[(row, column)] * roots[column].powi(power)
            })
            .times(&vectors.transposed())
        });
        let marginals = (axes.iter().zip(widths))
            .map(|(&axis, width)| QuantileMap::profile(marginal, mode, axis, width))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            mixing,
            unmixing,
            log_volume: -roots.iter().map(|root| root.ln()).sum::<f64>(),
            marginals,
        })
    }

    /// Each scale, with its first two derivatives in its score.
    pub(super) fn forward(&self, normals: &[f64]) -> Vec<[f64; 3]> {
        let scores = self.mixing.apply(normals);
        self.marginals
            .iter()
            .zip(scores)
            .map(|(map, score)| map.at(score))
            .collect()
    }

    /// The normals that [`forward`](Self::forward) turns into `scales`.
    pub(super) fn backward(&self, scales: impl Iterator<Item = f64>) -> Vec<f64> {
        let scores = (self.marginals.iter().zip(scales)).map(|(map, scale)| map.score_of(scale));
        self.unmixing.apply(&scores.collect::<Vec<_>>())
    }

    /// Takes a gradient in the scales back to the normals, adding the log-Jacobian's.
    pub(super) fn reverse(&self, scales: &[[f64; 3]], by_scale: &[f64]) -> Vec<f64> {
        let by_score: Vec<f64> = (scales.iter().zip(by_scale))
            .map(|([_, slope, bend], by_scale)| by_scale * slope + bend / slope)
            .collect();
        self.mixing.apply_transpose(&by_score)
    }
}
