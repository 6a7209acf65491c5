//! The log-likelihood of many rows as a quadratic in the coefficients, bent along each level.
//!
//! ```text
//! gᵀδ − ½ δᵀPδ − Σ D·(e^κs − 1 − κs − ½κ²s²) / κ²,      s = (Pδ)ₗ / D,   D = Pₗₗ
//! ```
//!
//! Here `s` is the mean shift in the linear predictor of a level's rows. Each level has few rows,
//! so its skew counts. The form is exact for Poisson counts, and flat wherever the likelihood is.

use linalg::{Entry, Matrix, add_scaled, dot, merged, moved, multiply_add, widest};

use super::expansion::Expansion;
use super::layout::Layout;
use super::saturation::Saturation;
use crate::Error;
use crate::optimise::{Objective, Point};

/// The shift by which a level's skew is measured.
const PROBE: f64 = 0.1;
/// A Poisson count's κ is one. Much more is noise over a curvature near zero.
const LARGEST_SKEW: f64 = 3.0;
/// Below this κ the formula cancels, and the bend is nothing.
const SMALLEST_SKEW: f64 = 1e-3;
/// Entries this far below the largest are what rounding leaves of a prior's curvature.
const ROUNDING: f64 = 1e-12;

struct Level {
    place: usize,
    curvature: f64,
    skew: f64,
}

pub(super) struct Polynomial {
    /// The target's coordinate at each place.
    order: Vec<usize>,
    centre: Vec<f64>,
    slope: Vec<f64>,
    /// The head's rows of `P`.
    head: Matrix,
    tail: Vec<Entry>,
    levels: Vec<Level>,
    pub(super) saturation: Saturation,
}

impl Polynomial {
    /// From the expansions at `point` of the `whole` posterior and of its `prior`.
    pub(super) fn new(
        objective: &mut dyn Objective,
        layout: &Layout,
        point: &Point,
        whole: &Expansion,
        prior: &Expansion,
    ) -> Result<Self, Error> {
        let (size, head_size) = (layout.order.len(), layout.head_size());
        let head = Matrix::from_fn(head_size, size, |row, column| {
            whole.head[(column, row)] - prior.head[(column, row)]
        });
        let negated = (prior.tail.iter()).map(|&(row, column, value)| (row, column, -value));
        let mut tail = merged(whole.tail.iter().copied().chain(negated).collect());
        let largest = (tail.iter()).fold(0.0, |largest, entry| entry.2.abs().max(largest));
        tail.retain(|entry| entry.2.abs() > ROUNDING * largest);
        let mut diagonal: Vec<f64> = (0..head_size).map(|at| head[(at, at)]).collect();
        diagonal.resize(size, 0.0);
        for &(place, _, value) in tail.iter().filter(|entry| entry.0 == entry.1) {
            diagonal[place] = value;
        }

        let mut levels = Vec::new();
        for places in &layout.own_levels {
            let mut shift = vec![0.0; size];
            places.iter().for_each(|&place| shift[place] = 1.0);
            let shift = layout.scatter(&shift);
            let ahead = objective.at(moved(&point.position, PROBE, &shift))?;
            let behind = objective.at(moved(&point.position, -PROBE, &shift))?;
            let Some((ahead, behind)) = ahead.zip(behind) else {
                continue;
            };
            let level = |&place: &usize| {
                let (at, curvature) = (layout.order[place], diagonal[place]);
                let bend = 2.0 * point.gradient[at] - ahead.gradient[at] - behind.gradient[at];
                let skew = (bend / (curvature * PROBE * PROBE)).clamp(-LARGEST_SKEW, LARGEST_SKEW);
                (curvature > 0.0 && skew.abs() > SMALLEST_SKEW).then_some(Level {
                    place,
                    curvature,
                    skew,
                })
            };
            levels.extend(places.iter().filter_map(level));
        }
        Ok(Self {
            order: layout.order.clone(),
            centre: whole.centre.clone(),
            slope: moved(&whole.gradient, -1.0, &prior.gradient),
            head,
            tail,
            levels,
            saturation: Saturation::default(),
        })
    }

    /// Adds a linear term, given by its gradient in the target's coordinates.
    pub(super) fn tilt(&mut self, gradient: &[f64]) {
        for (slope, &coordinate) in self.slope.iter_mut().zip(&self.order) {
            *slope += gradient[coordinate];
        }
    }

    /// Adds the tail's entries of `P · vector` to `pull`.
    fn pull_tail(&self, vector: &[f64], pull: &mut [f64]) {
        let head_size = self.head.rows();
        widest(
            #[inline(always)]
            || {
                for row in (0..head_size).filter(|&row| vector[row] != 0.0) {
                    add_scaled(
                        &mut pull[head_size..],
                        vector[row],
                        &self.head.row(row)[head_size..],
                    );
                }
            },
        );
        multiply_add(&self.tail, 1.0, vector, pull);
    }

    /// The value at the target's `position`, up to a constant. Adds to its `gradient`.
    pub(super) fn evaluate(&self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let mut deviations: Vec<f64> = (self.order.iter().zip(&self.centre))
            .map(|(&coordinate, centre)| position[coordinate] - centre)
            .collect();
        let held = self.saturation.hold(&mut deviations);
        let (mut pull, mut bends) = (vec![0.0; deviations.len()], vec![0.0; deviations.len()]);
        self.pull_tail(&deviations, &mut pull);
        let mut value = dot(&self.slope, &deviations);
        for level in &self.levels {
            let effect = match level.place < self.head.rows() {
                true => dot(self.head.row(level.place), &deviations),
                false => pull[level.place],
            };
            let z = level.skew * effect / level.curvature;
            let excess = z.exp() - 1.0 - z;
            bends[level.place] = excess / level.skew;
            value -= level.curvature * (excess - 0.5 * z * z) / level.skew.powi(2);
            value += 0.5 * effect * bends[level.place];
        }
        // The gradient is g − P(δ + b), and δᵀPδ = δᵀP(δ + b) − bᵀPδ.
        self.pull_tail(&bends, &mut pull);
        (self.head).multiply_add(1.0, &moved(&deviations, 1.0, &bends), &mut pull);
        value -= 0.5 * dot(&pull, &deviations);
        add_scaled(&mut pull, -1.0, &self.slope);
        self.saturation.pull_back(&held, &mut pull);
        for (&coordinate, pull) in self.order.iter().zip(pull) {
            gradient[coordinate] -= pull;
        }
        value
    }
}
