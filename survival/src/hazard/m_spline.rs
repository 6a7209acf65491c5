//! The M-spline family (Jackson 2023): h = exp(η) Σₖ exp(γₖ) Bₖ(t), with γ₀ = 0.
//!
//! The Bₖ are cubic B-splines. An M-spline is one scaled to unit area, which only moves γₖ. The
//! hazard is never negative, and its integral is exact.

use engine::{Device, Tensor};

use super::{Along, Point, compact};
use crate::spline::unit_vector;

const DEGREE: usize = 3;

/// Cubic B-splines from time 0. The last three are one function, so that every combination levels
/// off smoothly at the upper boundary, and stays level after it.
#[derive(Clone, Debug, PartialEq)]
pub struct LevelledSpline {
    /// The interior knots.
    pub knots: Vec<f64>,
    /// The upper boundary.
    pub upper: f64,
}

impl LevelledSpline {
    /// The number of functions.
    fn size(&self) -> usize {
        self.knots.len() + 2
    }

    /// A knot of the sequence in which each boundary stands four times.
    fn knot(&self, index: usize) -> f64 {
        match index.checked_sub(DEGREE + 1) {
            None => 0.0,
            Some(index) => self.knots.get(index).copied().unwrap_or(self.upper),
        }
    }

    /// Each function at a time, by the recursion of Cox and de Boor. They add up to 1.
    pub fn values(&self, time: f64) -> Vec<f64> {
        let (time, mut values) = (time.min(self.upper), vec![0.0; self.size()]);
        let first = self.knots.partition_point(|knot| *knot <= time);
        let mut local = [1.0, 0.0, 0.0, 0.0];
        for degree in 1..=DEGREE {
            let mut carried = 0.0;
            for (at, value) in local[..degree].iter_mut().enumerate() {
                let end = first + DEGREE + 1 + at;
                let (from, to) = (self.knot(end - degree), self.knot(end));
                let share = *value / (to - from);
                (*value, carried) = (carried + (to - time) * share, (time - from) * share);
            }
            local[degree] = carried;
        }
        for (at, value) in local.into_iter().enumerate() {
            values[(first + at).min(self.size() - 1)] += value;
        }
        values
    }

    /// The time around which each function acts: its Greville abscissa.
    pub fn centres(&self) -> Vec<f64> {
        let centre = |function: usize| {
            (1..=DEGREE).map(|at| self.knot(function + at)).sum::<f64>() / DEGREE as f64
        };
        (0..self.size()).map(centre).collect()
    }

    /// Adds each function's integral over a span that holds no knot. Two Gauss nodes are exact for a cubic.
    fn integrate(&self, from: f64, to: f64, sums: &mut [f64]) {
        let (middle, half) = (from.midpoint(to), (to - from) / 2.0);
        for side in [-1.0, 1.0] {
            linalg::add_scaled(
                sums,
                half,
                &self.values(middle + side * half / 3_f64.sqrt()),
            );
        }
    }
}

/// Each function and its integral from 0, at some times.
pub(super) struct MSplineTimes {
    values: Vec<Tensor<1>>,
    integrals: Vec<Tensor<1>>,
}

impl MSplineTimes {
    pub(super) fn new(spline: &LevelledSpline, times: &[f64], device: &Device) -> Self {
        let starts = [&[0.0], &spline.knots[..], &[spline.upper]].concat();
        let mut so_far = vec![vec![0.0; spline.size()]];
        for ends in starts.windows(2) {
            let mut sums = so_far[so_far.len() - 1].clone();
            spline.integrate(ends[0], ends[1], &mut sums);
            so_far.push(sums);
        }
        let integrals = |time: f64| {
            let piece = starts[1..].partition_point(|start| *start <= time);
            let mut sums = so_far[piece].clone();
            spline.integrate(starts[piece], time, &mut sums);
            sums
        };
        let columns = |of: &dyn Fn(f64) -> Vec<f64>| {
            let mut columns = vec![Vec::with_capacity(times.len()); spline.size()];
            for &time in times {
                columns
                    .iter_mut()
                    .zip(of(time))
                    .for_each(|(column, value)| column.push(value));
            }
            columns
                .iter()
                .map(|column| compact(column, device))
                .collect()
        };
        Self {
            values: columns(&|time| spline.values(time)),
            integrals: columns(&integrals),
        }
    }
}

pub(super) struct MSplineCurve {
    level: Tensor<1>,
    /// exp(γₖ), for each function after the first.
    weights: Vec<Tensor<1>>,
}

impl MSplineCurve {
    pub(super) fn new(spline: &LevelledSpline, level: Tensor<1>, along: &Along) -> Self {
        let count = spline.size() - 1;
        Self {
            level,
            weights: (0..count)
                .map(|at| along(&unit_vector(count, at)).exp())
                .collect(),
        }
    }

    pub(super) fn at(&self, times: &MSplineTimes) -> Point {
        let combine = |basis: &[Tensor<1>]| {
            (basis[1..].iter().zip(&self.weights))
                .fold(basis[0].clone(), |sum, (column, weight)| {
                    sum + column.clone() * weight.clone()
                })
        };
        let (factor, shape) = (self.level.clone().exp(), combine(&times.values));
        Point::new(
            combine(&times.integrals) * factor.clone(),
            shape.clone() * factor,
            shape.log() + self.level.clone(),
        )
    }
}
