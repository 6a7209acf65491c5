//! The curvature among core and leaf, less the blocks' priors, in as few gradients as its pattern allows.

use std::collections::BTreeSet;

use linalg::{Entry, merged, multiply_add};

use super::layout::{ALWAYS_DENSE, LARGEST_HEAD, Layout};
use super::pattern::Pattern;
use crate::Error;
use crate::optimise::{DIRECTIONS_AT_ONCE, Differences, Objective, Point, curvature_along};
use crate::random::{Stream, standard_normals};

/// Up to this many colours, each is measured by a central difference.
const FEW_COLOURS: usize = 32;
/// Where no pattern is known, so many columns show whether the curvature is sparse: if most have at
/// most so many entries.
const TRIAL_COLUMNS: usize = 9;
const SPARSE_COLUMN: usize = 60;
/// A block's curvature is worth holding in full up to this size, since its scale depends on all of it.
const LARGEST_FULL_BLOCK: usize = 1000;
/// So many rows at each end are taken to be full.
const END_ROWS: usize = 8;
/// A guessed pattern must give each entry of a random product to within this share of its terms' sizes.
const LARGEST_MISFIT: f64 = 0.1;
/// The random products in each round of an equilibration.
const PRODUCTS: [usize; 3] = [4, 8, 32];

struct Prober<'a> {
    objective: &'a mut dyn Objective,
    layout: &'a Layout,
    point: &'a Point,
    weights: &'a [f64],
    prior_diagonal: Vec<f64>,
    /// How far each place is moved. That is not far, since the head's curvature is what is left when this is taken out.
    lengths: Vec<f64>,
}

pub(super) fn measure_tail(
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
    let lengths = prior_diagonal
        .iter()
        .map(|prior| 0.1 / f64::sqrt(1.0 + prior))
        .collect();
    let mut prober = Prober {
        objective,
        layout,
        point,
        weights,
        prior_diagonal,
        lengths,
    };
    let differences = match pattern.colours.len() <= FEW_COLOURS {
        true => Differences::Central,
        false => Differences::Forward,
    };
    // An entry within a block is met twice.
    let mut entries = prober.measure(&pattern.colours, differences, &|column, _| {
        let share = |row| {
            if layout.are_crossed(row, column) {
                1.0
            } else {
                0.5
            }
        };
        pattern.neighbours[column]
            .iter()
            .map(|&row| (row, share(row)))
            .collect()
    })?;
    let unknown = Vec::from_iter(tail.filter(|&place| !pattern.is_known(place)));
    entries.extend(prober.without_pattern(&unknown, pattern)?);
    Ok(merged(entries))
}

/// The rows that a product shows of one of its columns, each with the share of its entry that this gives.
type Rows<'a> = dyn Fn(usize, &[f64]) -> Vec<(usize, f64)> + 'a;

/// The rows beyond the head in which the `product` of one `column` is not zero.
fn filled<'a>(
    layout: &Layout,
    column: usize,
    product: &'a [f64],
) -> impl Iterator<Item = usize> + use<'a> {
    (layout.head_size()..product.len())
        .filter(move |&row| product[row].abs() > 1e-7 * product[column].abs())
}

fn alone(places: &[usize]) -> Vec<Vec<usize>> {
    places.iter().map(|&place| vec![place]).collect()
}

impl Prober<'_> {
    fn products(
        &mut self,
        directions: &[Vec<f64>],
        differences: Differences,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let moves = Vec::from_iter(
            directions
                .iter()
                .map(|direction| self.layout.scatter(direction)),
        );
        let found = curvature_along(self.objective, self.point, &moves, differences)?;
        let less_priors = |(product, direction): (Vec<f64>, &Vec<f64>)| {
            let mut product = self.layout.gather(&product);
            self.layout
                .add_prior_product(self.weights, -1.0, direction, &mut product);
            product
        };
        Ok(found.into_iter().zip(directions).map(less_priors).collect())
    }

    /// Moves each group of places together, and reads their columns' `rows` from its product.
    fn measure(
        &mut self,
        groups: &[Vec<usize>],
        differences: Differences,
        rows: &Rows,
    ) -> Result<Vec<Entry>, Error> {
        let mut entries = Vec::new();
        for groups in groups.chunks(DIRECTIONS_AT_ONCE) {
            let direction = |places: &Vec<usize>| {
                let mut direction = vec![0.0; self.lengths.len()];
                places
                    .iter()
                    .for_each(|&place| direction[place] = self.lengths[place]);
                direction
            };
            let products =
                self.products(&Vec::from_iter(groups.iter().map(direction)), differences)?;
            for (group, product) in groups.iter().zip(products) {
                for &column in group {
                    for (row, share) in rows(column, &product) {
                        let value = share * product[row] / self.lengths[column];
                        entries.extend([(row, column, value), (column, row, value)]);
                    }
                }
            }
        }
        Ok(entries)
    }

    /// The entries of the `unknown` places: from a pattern that a few columns suggest, as a diagonal if
    /// those are full or too many, and otherwise column by column.
    fn without_pattern(
        &mut self,
        unknown: &[usize],
        pattern: &Pattern,
    ) -> Result<Vec<Entry>, Error> {
        let layout = self.layout;
        if unknown.len() > ALWAYS_DENSE {
            let middle = |part: usize| {
                unknown[(2 * part + 1) * unknown.len() / (2 * TRIAL_COLUMNS) - part % 2]
            };
            let trials = Vec::from_iter((0..TRIAL_COLUMNS).map(middle));
            let whole = |column, product: &[f64]| {
                filled(layout, column, product)
                    .map(|row| (row, 1.0))
                    .collect()
            };
            let found = self.measure(&alone(&trials), Differences::Forward, &whole)?;
            let found = Vec::from_iter(
                found
                    .into_iter()
                    .step_by(2)
                    .map(|(row, column, _)| (row, column)),
            );
            let is_full = |&&trial: &&usize| {
                found.iter().filter(|entry| entry.1 == trial).count() > SPARSE_COLUMN
            };
            let in_blocks = unknown
                .iter()
                .filter(|&&place| layout.is_in_block(place))
                .count();
            if 2 * trials.iter().filter(is_full).count() > TRIAL_COLUMNS {
                if unknown.len() - in_blocks > ALWAYS_DENSE || in_blocks > LARGEST_FULL_BLOCK {
                    return self.equilibrate(unknown);
                }
            } else if pattern.colours.is_empty()
                && let Some(entries) = self.along_diagonals(unknown, &found)?
            {
                return Ok(entries);
            } else if unknown.len() - in_blocks > LARGEST_HEAD {
                return self.equilibrate(unknown);
            }
        }
        // An entry between two such places is met twice.
        self.measure(&alone(unknown), Differences::Forward, &|column, product| {
            let share = |row| if pattern.is_known(row) { 1.0 } else { 0.5 };
            filled(layout, column, product)
                .map(|row| (row, share(row)))
                .collect()
        })
    }

    /// The entries among all `places`, if they lie as some that were `found` do: in a few full rows, and
    /// otherwise on a few diagonals. Latent states and effects in pairs are of that kind.
    fn along_diagonals(
        &mut self,
        places: &[usize],
        found: &[(usize, usize)],
    ) -> Result<Option<Vec<Entry>>, Error> {
        let mut counts = vec![0; self.lengths.len()];
        found.iter().for_each(|&(row, _)| counts[row] += 1);
        // What all others depend on is usually declared first or last, and its entries may be zero just here.
        let ends = places[..END_ROWS]
            .iter()
            .chain(&places[places.len() - END_ROWS..]);
        ends.for_each(|&place| counts[place] = TRIAL_COLUMNS);
        let is_hub = |place: usize| 2 * counts[place] > TRIAL_COLUMNS;
        let plain = found
            .iter()
            .filter(|&&(row, column)| !is_hub(row) && !is_hub(column));
        let distances = plain.map(|&(row, column)| row as isize - column as isize);
        let offsets = BTreeSet::from_iter(
            distances
                .flat_map(|distance| [distance, -distance])
                .chain([0]),
        );
        // Columns that are a multiple of this apart have no row in common.
        let is_apart = |colours: &isize| {
            BTreeSet::from_iter(offsets.iter().map(|offset| offset.rem_euclid(*colours))).len()
                == offsets.len()
        };
        let Some(colours) = (1..=SPARSE_COLUMN as isize).find(is_apart) else {
            return Ok(None);
        };
        let (hubs, others): (Vec<usize>, Vec<usize>) =
            places.iter().partition(|&&place| is_hub(place));
        let of_colour = |colour| {
            Vec::from_iter(
                others
                    .iter()
                    .copied()
                    .filter(|&place| place as isize % colours == colour),
            )
        };
        let groups = Vec::from_iter(
            (0..colours)
                .map(of_colour)
                .filter(|group| !group.is_empty()),
        );
        let (layout, tail) = (self.layout, places[0]..self.lengths.len());
        let mut entries = self.measure(&groups, Differences::Central, &|column, _| {
            let rows = offsets
                .iter()
                .filter_map(|&offset| column.checked_add_signed(offset));
            rows.filter(|&row| tail.contains(&row) && !is_hub(row))
                .map(|row| (row, 0.5))
                .collect()
        })?;
        entries.retain(|entry| entry.2 != 0.0);
        entries.extend(
            self.measure(&alone(&hubs), Differences::Central, &|column, product| {
                filled(layout, column, product)
                    .map(|row| (row, if is_hub(row) { 0.5 } else { 1.0 }))
                    .collect()
            })?,
        );

        let direction = self.signs(places, &self.lengths, &mut Stream::Search.open());
        let mut misfits = self
            .products(std::slice::from_ref(&direction), Differences::Central)?
            .remove(0);
        multiply_add(&entries, -1.0, &direction, &mut misfits);
        let mut sizes = Vec::from_iter(
            self.prior_diagonal
                .iter()
                .zip(&self.lengths)
                .map(|(prior, length)| prior * length),
        );
        entries
            .iter()
            .for_each(|&(row, column, value)| sizes[row] += (value * direction[column]).abs());
        let fits = places
            .iter()
            .all(|&place| misfits[place].abs() <= LARGEST_MISFIT * sizes[place]);
        Ok(fits.then_some(entries))
    }

    /// A direction in which each of the `places` moves by its length, up or down at random.
    fn signs(
        &self,
        places: &[usize],
        lengths: &[f64],
        rng: &mut rand::rngs::ChaCha8Rng,
    ) -> Vec<f64> {
        let mut direction = vec![0.0; self.lengths.len()];
        for (&place, normal) in places.iter().zip(standard_normals(rng, places.len())) {
            direction[place] = lengths[place].copysign(normal);
        }
        direction
    }

    /// A diagonal that stands for a full curvature among some `places`, from a fixed number of products:
    /// that which gives every row unit length (Bradley and Murray 2011). It is never negative.
    fn equilibrate(&mut self, places: &[usize]) -> Result<Vec<Entry>, Error> {
        let (mut rng, mut diagonal) = (Stream::Search.open(), vec![1.0; self.lengths.len()]);
        for count in PRODUCTS {
            let length = |(data, prior): (&f64, &f64)| (data + prior + 1e-2).powf(-0.5);
            let lengths = Vec::from_iter(diagonal.iter().zip(&self.prior_diagonal).map(length));
            let directions =
                Vec::from_iter((0..count).map(|_| self.signs(places, &lengths, &mut rng)));
            let products = self.products(&directions, Differences::Forward)?;
            for &place in places {
                let squares: f64 = products.iter().map(|product| product[place].powi(2)).sum();
                diagonal[place] = (squares / count as f64).sqrt() / lengths[place];
            }
        }
        Ok(places
            .iter()
            .map(|&place| (place, place, diagonal[place]))
            .collect())
    }
}
