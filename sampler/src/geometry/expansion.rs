//! The quadratic expansion of the log-density in the coefficients, less the blocks' priors.

use linalg::{Entry, Matrix, add_scaled, evenly_spaced, merged, moved};

use super::core::Sparsity;
use super::layout::{ALWAYS_DENSE, Layout};
use super::pattern::Pattern;
use crate::Error;
use crate::optimise::{
    DIRECTIONS_AT_ONCE, Differences, Objective, Point, curvature_along, curvature_in,
};
use crate::random::{Stream, standard_normals};
use crate::whitening::Whitening;

/// Up to this many colours, each is measured by a central difference.
const FEW_COLOURS: usize = 32;
/// Where no pattern is known, so many columns show whether the curvature is sparse: if the middle one
/// has at most so many entries.
const TRIAL_COLUMNS: usize = 9;
const SPARSE_COLUMN: usize = 60;
/// A block's curvature is worth holding in full up to this size, since its scale depends on all of it.
const LARGEST_FULL_BLOCK: usize = 1000;
/// The random products in each round of an equilibration.
const PRODUCTS: [usize; 3] = [4, 8, 32];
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
    // The products of the curvature, less the blocks' priors, with some directions.
    let mut products = |directions: &[Vec<f64>], differences| {
        let moves = Vec::from_iter(directions.iter().map(|direction| layout.scatter(direction)));
        let found = curvature_along(objective, point, &moves, differences)?;
        let less_priors = |(product, direction): (Vec<f64>, &Vec<f64>)| {
            let mut product = layout.gather(&product);
            layout.add_prior_product(weights, -1.0, direction, &mut product);
            product
        };
        Ok::<_, Error>(Vec::from_iter(
            found.into_iter().zip(directions).map(less_priors),
        ))
    };
    // Moves each group of places together, and passes it with its product to `take`.
    let mut probe = |groups: &[Vec<usize>], differences, take: &mut dyn FnMut(&[usize], &[f64])| {
        let direction = |places: &Vec<usize>| {
            let mut direction = vec![0.0; tail.end];
            (places.iter()).for_each(|&place| direction[place] = length(place));
            direction
        };
        for groups in groups.chunks(DIRECTIONS_AT_ONCE) {
            let found = products(&Vec::from_iter(groups.iter().map(direction)), differences)?;
            groups
                .iter()
                .zip(found)
                .for_each(|(places, product)| take(places, &product));
        }
        Ok::<_, Error>(())
    };

    let differences = match pattern.colours.len() <= FEW_COLOURS {
        true => Differences::Central,
        false => Differences::Forward,
    };
    let mut entries = Vec::new();
    let both = |row, column, value: f64| [(row, column, value), (column, row, value)];
    probe(&pattern.colours, differences, &mut |colour, product| {
        for &column in colour {
            for &row in &pattern.neighbours[column] {
                // An entry within a block is met twice.
                let share = if layout.are_crossed(row, column) {
                    1.0
                } else {
                    0.5
                };
                entries.extend(both(row, column, share * product[row] / length(column)));
            }
        }
    })?;
    let unknown = Vec::from_iter(tail.clone().filter(|&place| !pattern.is_known(place)));
    let alone = Vec::from_iter(unknown.iter().map(|&place| vec![place]));
    let filled = |column: usize, product: &[f64]| {
        Vec::from_iter(
            tail.clone()
                .filter(|&row| product[row].abs() > 1e-7 * product[column].abs()),
        )
    };
    let in_blocks = unknown
        .iter()
        .filter(|&&place| layout.is_in_block(place))
        .count();
    if unknown.len() - in_blocks > ALWAYS_DENSE || in_blocks > LARGEST_FULL_BLOCK {
        let trial =
            Vec::from_iter(evenly_spaced(TRIAL_COLUMNS, alone.len()).map(|at| alone[at].clone()));
        let mut full = 0;
        probe(&trial, Differences::Forward, &mut |places, product| {
            full += usize::from(filled(places[0], product).len() > SPARSE_COLUMN);
        })?;
        if 2 * full > TRIAL_COLUMNS {
            let diagonal = equilibrate(&unknown, &prior_diagonal, &mut |directions| {
                products(directions, Differences::Forward)
            })?;
            entries.extend(
                unknown
                    .into_iter()
                    .map(|place| (place, place, diagonal[place])),
            );
            return Ok(merged(entries));
        }
    }
    probe(&alone, Differences::Forward, &mut |places, product| {
        let column = places[0];
        for row in filled(column, product) {
            // So is one between two such coefficients.
            let share = if pattern.is_known(row) { 1.0 } else { 0.5 };
            entries.extend(both(row, column, share * product[row] / length(column)));
        }
    })?;
    Ok(merged(entries))
}

type Products<'a> = dyn FnMut(&[Vec<f64>]) -> Result<Vec<Vec<f64>>, Error> + 'a;

/// A diagonal that stands for a full curvature among some `places`, from a fixed number of its
/// `products`: that which gives every row unit length (Bradley and Murray 2011). It is never negative.
fn equilibrate(
    places: &[usize],
    prior_diagonal: &[f64],
    products: &mut Products,
) -> Result<Vec<f64>, Error> {
    let (mut rng, mut diagonal) = (Stream::Search.open(), vec![1.0; prior_diagonal.len()]);
    for count in PRODUCTS {
        let lengths = Vec::from_iter(
            diagonal
                .iter()
                .zip(prior_diagonal)
                .map(|(data, prior)| (data + prior + 1e-2_f64).powf(-0.5)),
        );
        let direction = |_| {
            let mut direction = vec![0.0; lengths.len()];
            for (&place, normal) in places.iter().zip(standard_normals(&mut rng, places.len())) {
                direction[place] = lengths[place].copysign(normal);
            }
            direction
        };
        let found = products(&Vec::from_iter((0..count).map(direction)))?;
        for &place in places {
            let squares: f64 = found.iter().map(|product| product[place].powi(2)).sum();
            diagonal[place] = (squares / count as f64).sqrt() / lengths[place];
        }
    }
    Ok(diagonal)
}
