//! The quadratic expansion of the log-density in the coefficients, less the blocks' priors.

use linalg::{Entry, Matrix, add_scaled, merged, moved};

use super::core::Sparsity;
use super::layout::Layout;
use super::pattern::Pattern;
use super::sparse_curvature::measure_tail;
use crate::Error;
use crate::optimise::{Differences, Objective, Point, curvature_in};
use crate::whitening::Whitening;

const LOADING_STEP: f64 = 1e-7;

/// The part of the log-density that does not depend on the scales, to second order, over places.
pub(super) struct Expansion {
    pub(super) centre: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// The columns of the curvature `P` that belong to the head.
    pub(super) head: Matrix,
    /// The rest of `P`, among core and leaf.
    pub(super) tail: Vec<Entry>,
    /// For each loading, its value at the centre and the slope of the gradient in it.
    pub(super) drifts: Vec<(f64, Vec<f64>)>,
    /// What of it the core's factor holds.
    pub(super) sparsity: Sparsity,
    /// Whether the earlier expansion foretold the head's curvature.
    pub(super) as_expected: bool,
}

impl Expansion {
    /// Expands at `point`, with the lengths of the differences taken from an `earlier` expansion.
    pub(super) fn measure(
        objective: &mut dyn Objective,
        layout: &Layout,
        pattern: &Pattern,
        point: &Point,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        let (size, head_size) = (layout.order.len(), layout.head_size());
        let weights = layout.weights(&point.position);
        let guess = match earlier {
            Some(earlier) => Whitening::new(
                &earlier
                    .head_with_prior(layout, &weights)
                    .block(0..head_size, 0..head_size),
            )?,
            None => Whitening::guess(head_size, 0.05),
        };
        let coordinates = &layout.order[..head_size];
        let curvature = curvature_in(objective, point, coordinates, &guess, Differences::Forward)?;
        let mut head = Matrix::from_fn(size, head_size, |row, column| {
            curvature.columns[(layout.order[row], column)]
        });
        for (row, column, value) in layout.prior_entries(&weights, 0..head_size) {
            head[(row, column)] -= value;
        }

        let centre = layout.gather(&point.position);
        let mut gradient = layout.gather(&point.gradient);
        layout.add_prior_product(&weights, 1.0, &centre, &mut gradient);
        let tail = measure_tail(objective, layout, pattern, point, &weights)?;
        let before = earlier.map(|earlier| &earlier.sparsity);
        let sparsity = Sparsity::choose(layout, &tail, &weights, before)?;
        let drift = |&at: &usize| {
            let mut position = point.position.clone();
            let step = LOADING_STEP * position[at].abs().max(1.0);
            position[at] += step;
            let there = objective.at(position)?.ok_or(Error::NoStart)?;
            // A loading may be a scale as well.
            let mut change = moved(&layout.gather(&there.gradient), -1.0, &gradient);
            layout.add_prior_product(&layout.weights(&there.position), 1.0, &centre, &mut change);
            Ok((
                point.position[at],
                change.iter().map(|change| change / step).collect(),
            ))
        };
        Ok(Self {
            drifts: layout
                .loadings
                .iter()
                .map(drift)
                .collect::<Result<_, Error>>()?,
            centre,
            gradient,
            head,
            tail,
            sparsity,
            as_expected: curvature.as_guessed,
        })
    }

    /// The mean of some expansions' curvatures, with its peak at the target's `position`.
    pub(super) fn average(all: &[Self], layout: &Layout, position: &[f64]) -> Result<Self, Error> {
        let (share, weights, centre) = (
            1.0 / all.len() as f64,
            layout.weights(position),
            layout.gather(position),
        );
        let mut gradient = vec![0.0; centre.len()];
        layout.add_prior_product(&weights, 1.0, &centre, &mut gradient);
        let head = Matrix::from_fn(centre.len(), layout.head_size(), |row, column| {
            all.iter().map(|one| share * one.head[(row, column)]).sum()
        });
        let entries = all.iter().flat_map(|one| &one.tail);
        let tail = merged(
            entries
                .map(|&(row, column, value)| (row, column, share * value))
                .collect(),
        );
        let drift = |(loading, &at): (usize, &usize)| {
            let mut slope = vec![0.0; centre.len()];
            all.iter()
                .for_each(|one| add_scaled(&mut slope, share, &one.drifts[loading].1));
            (position[at], slope)
        };
        Ok(Self {
            drifts: layout.loadings.iter().enumerate().map(drift).collect(),
            sparsity: Sparsity::choose(layout, &tail, &weights, None)?,
            centre,
            gradient,
            head,
            tail,
            as_expected: false,
        })
    }

    /// The head's columns of `P + Q(weights)`.
    pub(super) fn head_with_prior(&self, layout: &Layout, weights: &[f64]) -> Matrix {
        let mut columns = self.head.clone();
        for (row, column, value) in layout.prior_entries(weights, 0..layout.head_size()) {
            columns[(row, column)] += value;
        }
        columns
    }
}
