//! The quadratic expansion of the log-density in the coefficients, less the blocks' priors.

use linalg::{Entry, Matrix, merged, moved};

use super::core::Sparsity;
use super::layout::Layout;
use super::pattern::Pattern;
use crate::Error;
use crate::optimise::{
    DIRECTIONS_AT_ONCE, Differences, Objective, Point, curvature_along, curvature_in,
};
use crate::whitening::Whitening;

/// Up to this many colours, each is measured by a central difference.
const FEW_COLOURS: usize = 32;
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
            let change = layout.gather(&moved(&there.gradient, -1.0, &point.gradient));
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

    /// The head's columns of `P + Q(weights)`.
    pub(super) fn head_with_prior(&self, layout: &Layout, weights: &[f64]) -> Matrix {
        let mut columns = self.head.clone();
        for (row, column, value) in layout.prior_entries(weights, 0..layout.head_size()) {
            columns[(row, column)] += value;
        }
        columns
    }
}

/// Each colour of the pattern takes one difference, and so does each coefficient outside it.
fn measure_tail(
    objective: &mut dyn Objective,
    layout: &Layout,
    pattern: &Pattern,
    point: &Point,
    weights: &[f64],
) -> Result<Vec<Entry>, Error> {
    let tail = layout.head_size()..layout.order.len();
    let mut prior_diagonal = vec![0.0; tail.end];
    for (row, column, value) in layout.prior_entries(weights, tail.clone()) {
        if row == column {
            prior_diagonal[row] += value;
        }
    }
    // Short differences, since the head's curvature is what is left when the tail's is taken out.
    let length = |place: usize| 0.1 / (1.0 + prior_diagonal[place]).sqrt();
    // Moves each group of places together, and passes it with its product to `take`.
    let mut probe = |groups: &[Vec<usize>], differences, take: &mut dyn FnMut(&[usize], &[f64])| {
        let direction = |places: &Vec<usize>| {
            let mut direction = vec![0.0; tail.end];
            (places.iter()).for_each(|&place| direction[place] = length(place));
            direction
        };
        for groups in groups.chunks(DIRECTIONS_AT_ONCE) {
            let moves = Vec::from_iter(groups.iter().map(|own| layout.scatter(&direction(own))));
            let products = curvature_along(objective, point, &moves, differences)?;
            for (places, product) in groups.iter().zip(products) {
                let mut product = layout.gather(&product);
                layout.add_prior_product(weights, -1.0, &direction(places), &mut product);
                take(places, &product);
            }
        }
        Ok::<_, Error>(())
    };

    let differences = match pattern.colours.len() <= FEW_COLOURS {
        true => Differences::Central,
        false => Differences::Forward,
    };
    let mut entries = Vec::new();
    let mut record =
        |row, column, value: f64| entries.extend([(row, column, value), (column, row, value)]);
    probe(&pattern.colours, differences, &mut |colour, product| {
        for &column in colour {
            for &row in &pattern.neighbours[column] {
                // An entry within a block is met twice.
                let share = if layout.are_crossed(row, column) {
                    1.0
                } else {
                    0.5
                };
                record(row, column, share * product[row] / length(column));
            }
        }
    })?;
    let unknown = tail.clone().filter(|&place| !pattern.is_known(place));
    let alone = Vec::from_iter(unknown.map(|place| vec![place]));
    probe(&alone, Differences::Forward, &mut |places, product| {
        let column = places[0];
        for row in tail
            .clone()
            .filter(|&row| product[row].abs() > 1e-7 * product[column].abs())
        {
            // So is one between two such coefficients.
            let share = if pattern.is_known(row) { 1.0 } else { 0.5 };
            record(row, column, share * product[row] / length(column));
        }
    })?;
    Ok(merged(entries))
}
