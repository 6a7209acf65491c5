//! The quadratic expansion of the log-density in the coefficients, less the blocks' priors.

use linalg::{Entry, Matrix, merged};

use super::layout::Layout;
use crate::optimise::{Differences, Objective, Point, curvature_along, curvature_in};
use crate::whitening::Whitening;
use crate::{Error, GaussianBlock};

/// The part of the log-density that does not depend on the scales, to second order, over places.
pub(super) struct Expansion {
    pub(super) centre: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// The columns of the curvature `P` that belong to the head.
    pub(super) head: Matrix,
    /// The rest of `P`, among core and leaf.
    pub(super) tail: Vec<Entry>,
    /// Whether the earlier expansion foretold the head's curvature.
    pub(super) as_expected: bool,
}

impl Expansion {
    /// Expands at `point`, with the lengths of the differences taken from an `earlier` expansion.
    pub(super) fn measure(
        objective: &mut dyn Objective,
        layout: &Layout,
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
        let tail = measure_tail(objective, layout, point, &weights)?;
        Ok(Self {
            centre,
            gradient,
            head,
            tail,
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

/// The largest block of known pattern takes one gradient per colour. Every other coefficient takes
/// one of its own, since nothing says which levels of two blocks meet in the data.
fn measure_tail(
    objective: &mut dyn Objective,
    layout: &Layout,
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
    let mut probe = |places: &[usize], differences| {
        let mut direction = vec![0.0; tail.end];
        places
            .iter()
            .for_each(|&place| direction[place] = length(place));
        let product = curvature_along(objective, point, &layout.scatter(&direction), differences)?;
        let mut product = layout.gather(&product);
        layout.add_prior_product(weights, -1.0, &direction, &mut product);
        Ok::<_, Error>(product)
    };

    let in_tail = |block: &&GaussianBlock| {
        let mut places = block
            .coefficients
            .clone()
            .filter_map(|coordinate| layout.places[coordinate]);
        block.levels.is_some() && places.any(|place| tail.contains(&place))
    };
    let patterned = layout
        .blocks
        .iter()
        .filter(in_tail)
        .max_by_key(|block| block.coefficients.len());
    let neighbours = patterned.map_or_else(
        || vec![Vec::new(); tail.end],
        |block| neighbours(layout, block),
    );
    let is_patterned = |place: usize| {
        patterned.is_some_and(|block| block.coefficients.contains(&layout.order[place]))
    };

    let mut entries = Vec::new();
    let mut record =
        |row, column, value: f64| entries.extend([(row, column, value), (column, row, value)]);
    for colour in colours(&neighbours) {
        let product = probe(&colour, Differences::Central)?;
        for &column in &colour {
            for &row in &neighbours[column] {
                record(row, column, 0.5 * product[row] / length(column));
            }
        }
    }
    for column in tail.clone().filter(|&place| !is_patterned(place)) {
        let product = probe(&[column], Differences::Forward)?;
        for row in tail
            .clone()
            .filter(|&row| product[row].abs() > 1e-7 * product[column].abs())
        {
            // An entry between two such coefficients is met twice.
            let share = if is_patterned(row) { 1.0 } else { 0.5 };
            record(row, column, share * product[row] / length(column));
        }
    }
    Ok(merged(entries))
}

/// For each place of the tail, those of `block` that share a level with it, itself included.
fn neighbours(layout: &Layout, block: &GaussianBlock) -> Vec<Vec<usize>> {
    let mut members: Vec<(usize, usize)> = (block.levels.iter().flatten())
        .filter_map(|&(level, index, _)| {
            Some((level, layout.places[block.coefficients.start + index]?))
        })
        .filter(|&(_, place)| place >= layout.head_size())
        .collect();
    members.sort_unstable();
    let mut neighbours = vec![Vec::new(); layout.order.len()];
    for level in members.chunk_by(|a, b| a.0 == b.0) {
        for &(_, place) in level {
            neighbours[place].extend(level.iter().map(|member| member.1));
        }
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    neighbours
}

/// Groups of places with no neighbour in common, which one difference can measure together.
fn colours(neighbours: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut groups: Vec<(Vec<usize>, Vec<bool>)> = Vec::new();
    for (place, around) in neighbours
        .iter()
        .enumerate()
        .filter(|(_, around)| !around.is_empty())
    {
        let open = groups
            .iter()
            .position(|(_, touched)| !around.iter().any(|&other| touched[other]));
        let index = open.unwrap_or_else(|| {
            groups.push((Vec::new(), vec![false; neighbours.len()]));
            groups.len() - 1
        });
        let (members, touched) = &mut groups[index];
        members.push(place);
        around.iter().for_each(|&other| touched[other] = true);
    }
    groups.into_iter().map(|(members, _)| members).collect()
}
