//! The order in which coefficients are drawn, and the prior precisions that act on them.

use std::ops::Range;
use std::sync::Arc;

use linalg::{Entry, merged, multiply_add};

use super::weights::{Weigher, scales_of};
use crate::{Error, GaussianBlock, Target};

/// A block with a larger part than this is handled with sparse matrices.
const LARGEST_DENSE_PART: usize = 128;
/// The same for a part of several structures, as in a Leroux effect. A sparse factor follows their
/// changing balance only roughly, so a dense one is worth its cost for longer.
const LARGEST_DENSE_MIXTURE: usize = 1000;

/// So many coefficients of no block are always dense. Up to the second number they are if a gradient
/// costs more than their matrix, and otherwise they join the core.
pub(super) const ALWAYS_DENSE: usize = 200;
pub(super) const LARGEST_HEAD: usize = 2000;

/// One structure of one block, over places in the drawing order.
pub(super) struct Term {
    pub(super) entries: Vec<Entry>,
    /// The first place that it acts on.
    pub(super) place: usize,
}

/// Coefficients of one block that share structures, such as the spatial half of a BYM2 effect.
struct Part {
    block: usize,
    coordinates: Vec<usize>,
    /// Whether both the prior and the likelihood have diagonal curvature in it.
    diagonal: bool,
    largest_dense: usize,
}

/// The coefficients in drawing order: the dense *head* (small parts, then coefficients of no
/// block), the sparse *core*, and last the *leaf*, whose members are independent given the rest.
pub(super) struct Layout {
    pub(super) blocks: Vec<GaussianBlock>,
    weighers: Vec<Weigher>,
    /// The target's coordinates of the scales, and of those among them that are
    /// [loadings](crate::SearchHints::loadings).
    pub(super) scales: Vec<usize>,
    pub(super) loadings: Vec<usize>,
    /// The target's coordinate of the coefficient at each place.
    pub(super) order: Vec<usize>,
    /// The place of each of the target's coordinates; scales have none.
    pub(super) places: Vec<Option<usize>>,
    /// The block of each place that has one.
    owners: Vec<Option<usize>>,
    /// For each block, whether every coefficient is one level's own and independent of the rest.
    plain: Vec<bool>,
    /// The places of each part that has one coefficient for each level.
    pub(super) own_levels: Vec<Vec<usize>>,
    pub(super) head: Vec<Range<usize>>,
    pub(super) core: Range<usize>,
    pub(super) leaf: Range<usize>,
    /// The structures of all blocks, in the order of their weights.
    pub(super) terms: Vec<Term>,
}

impl Layout {
    pub(super) fn of(target: &dyn Target, initial: &[f64]) -> Result<Self, Error> {
        let hints = target.search_hints();
        Self::new(
            target.gaussian_blocks(),
            hints.loadings,
            initial,
            hints.work,
        )
    }

    pub(super) fn new(
        mut blocks: Vec<GaussianBlock>,
        loadings: Vec<usize>,
        initial: &[f64],
        work: usize,
    ) -> Result<Self, Error> {
        validate(&blocks, initial)?;
        // An empty block keeps its number, by which the target knows it, and nothing else.
        for block in blocks
            .iter_mut()
            .filter(|block| block.coefficients.is_empty())
        {
            (block.scales, block.structures) = (Vec::new(), Vec::new());
            block.weights = Arc::new(|_| Vec::new());
        }
        let mut scales: Vec<usize> = blocks
            .iter()
            .flat_map(|block| block.scales.clone())
            .chain(loadings.iter().copied())
            .collect();
        scales.sort_unstable();
        scales.dedup();

        let mut parts: Vec<Part> = blocks
            .iter()
            .enumerate()
            .flat_map(|(index, block)| split(index, block))
            .collect();
        // The fewer coefficients share a scale, the less certain it is. A part follows its own
        // scale exactly and later scales only roughly, so the smallest go first.
        parts.sort_by_key(|part| part.coordinates.len());
        let mut large = vec![false; blocks.len()];
        let mut plain = vec![true; blocks.len()];
        let mut free = vec![true; initial.len()];
        for part in &parts {
            large[part.block] |= part.coordinates.len() > part.largest_dense;
            plain[part.block] &= part.diagonal && blocks[part.block].structures.len() == 1;
            part.coordinates
                .iter()
                .for_each(|&coordinate| free[coordinate] = false);
        }
        scales
            .iter()
            .for_each(|&coordinate| free[coordinate] = false);
        let own_levels: Vec<Vec<usize>> = (parts.iter().filter(|part| part.diagonal))
            .map(|part| part.coordinates.clone())
            .collect();
        let (mut tail, small): (Vec<Part>, Vec<Part>) =
            parts.into_iter().partition(|part| large[part.block]);
        let leaf = tail
            .iter()
            .rposition(|part| part.diagonal)
            .map(|index| tail.remove(index));

        let mut order = Vec::new();
        let mut append = |coordinates: Vec<usize>| {
            order.extend(&coordinates);
            order.len() - coordinates.len()..order.len()
        };
        let mut head: Vec<_> = small
            .into_iter()
            .map(|part| append(part.coordinates))
            .collect();
        let mut free = Vec::from_iter((0..free.len()).filter(|&coordinate| free[coordinate]));
        if free.len() <= work.isqrt().clamp(ALWAYS_DENSE, LARGEST_HEAD) {
            head.push(append(std::mem::take(&mut free)));
        }
        head.retain(|stage| !stage.is_empty());
        let core = append(
            free.into_iter()
                .chain(tail.into_iter().flat_map(|part| part.coordinates))
                .collect(),
        );
        let leaf = append(leaf.map_or_else(Vec::new, |part| part.coordinates));

        let mut places = vec![None; initial.len()];
        for (place, &coordinate) in order.iter().enumerate() {
            places[coordinate] = Some(place);
        }
        let mut terms = Vec::new();
        for block in &blocks {
            let place = |index: usize| places[block.coefficients.start + index];
            for structure in &block.structures {
                let placed = structure
                    .iter()
                    .filter_map(|&(row, column, value)| Some((place(row)?, place(column)?, value)));
                let entries = merged(placed.collect());
                let place = entries.first().map_or(0, |entry| entry.1);
                terms.push(Term { entries, place });
            }
        }
        let owner = |at: &usize| {
            blocks
                .iter()
                .position(|block| block.coefficients.contains(at))
        };
        Ok(Self {
            owners: order.iter().map(owner).collect(),
            plain,
            weighers: blocks
                .iter()
                .map(|block| Weigher::new(block, initial))
                .collect(),
            own_levels: (own_levels.iter())
                .map(|part| part.iter().filter_map(|&at| places[at]).collect())
                .collect(),
            blocks,
            scales,
            loadings,
            order,
            places,
            head,
            core,
            leaf,
            terms,
        })
    }

    pub(super) fn head_size(&self) -> usize {
        self.core.start
    }

    pub(super) fn is_in_block(&self, place: usize) -> bool {
        self.owners[place].is_some()
    }

    /// Whether two places belong to different blocks.
    pub(super) fn are_crossed(&self, first: usize, second: usize) -> bool {
        self.owners[first] != self.owners[second]
    }

    /// Whether a place belongs to a block that every row sees.
    pub(super) fn is_penalised(&self, place: usize) -> bool {
        self.owners[place].is_some_and(|block| self.blocks[block].levels.is_none())
    }

    /// Whether a place belongs to a block of independent levels.
    pub(super) fn is_plain(&self, place: usize) -> bool {
        self.owners[place].is_some_and(|block| self.plain[block])
    }

    /// The weight of every term at the target's `position`, and after them the loadings.
    pub(super) fn weights(&self, position: &[f64]) -> Vec<f64> {
        let mut weights = Vec::with_capacity(self.terms.len() + self.loadings.len());
        self.weighers
            .iter()
            .for_each(|weigher| weigher.push_weights(position, &mut weights));
        weights.extend(self.loadings.iter().map(|&at| position[at]));
        weights
    }

    /// Adds to the target's `gradient` what follows from a gradient in the logarithms of the `weights` at its `position`.
    pub(super) fn chain_weights(
        &self,
        position: &[f64],
        weights: &[f64],
        by_log_weight: &[f64],
        gradient: &mut [f64],
    ) {
        let mut first = 0;
        for (block, weigher) in self.blocks.iter().zip(&self.weighers) {
            weigher.pull_back(
                position,
                &weights[first..],
                &by_log_weight[first..],
                gradient,
            );
            first += block.structures.len();
        }
        for (&at, slope) in self.loadings.iter().zip(&by_log_weight[first..]) {
            gradient[at] += slope;
        }
    }

    /// `target += factor · Q(weights) · vector`, over places.
    pub(super) fn add_prior_product(
        &self,
        weights: &[f64],
        factor: f64,
        vector: &[f64],
        target: &mut [f64],
    ) {
        for (term, weight) in self.terms.iter().zip(weights) {
            multiply_add(&term.entries, factor * weight, vector, target);
        }
    }

    /// The entries of `Q(weights)` for the terms that act within `places`.
    pub(super) fn prior_entries(&self, weights: &[f64], places: Range<usize>) -> Vec<Entry> {
        (self.terms.iter().zip(weights))
            .filter(|(term, _)| places.contains(&term.place))
            .flat_map(|(term, weight)| {
                term.entries
                    .iter()
                    .map(move |&(row, column, value)| (row, column, weight * value))
            })
            .collect()
    }

    /// The coefficients' entries of one of the target's vectors, in drawing order.
    pub(super) fn gather(&self, vector: &[f64]) -> Vec<f64> {
        self.order
            .iter()
            .map(|&coordinate| vector[coordinate])
            .collect()
    }

    /// The inverse of [`gather`](Self::gather), with zeros for the scales.
    pub(super) fn scatter(&self, ordered: &[f64]) -> Vec<f64> {
        self.places
            .iter()
            .map(|place| place.map_or(0.0, |place| ordered[place]))
            .collect()
    }
}

/// Splits a block wherever no structure spans two sets of coefficients.
fn split(index: usize, block: &GaussianBlock) -> Vec<Part> {
    let mut labels = vec![None; block.coefficients.len()];
    for (label, structure) in block.structures.iter().enumerate() {
        let mut joined = vec![false; block.structures.len()];
        for member in structure.iter().flat_map(|entry| [entry.0, entry.1]) {
            joined[labels[member].replace(label).unwrap_or(label)] = true;
        }
        for other in labels.iter_mut().flatten().filter(|other| joined[**other]) {
            *other = label;
        }
    }
    let part = |label| {
        let inside = |member: usize| labels[member] == Some(label);
        let one_per_level = block.levels.as_ref().is_some_and(|levels| {
            let mut seen: Vec<usize> = levels
                .iter()
                .filter(|entry| inside(entry.1))
                .map(|entry| entry.0)
                .collect();
            seen.sort_unstable();
            seen.windows(2).all(|pair| pair[0] != pair[1])
        });
        let mut entries = block.structures.iter().flatten();
        let mut found = block
            .structures
            .iter()
            .filter(|structure| structure.first().is_some_and(|entry| inside(entry.0)));
        Part {
            block: index,
            largest_dense: if found.nth(1).is_some() {
                LARGEST_DENSE_MIXTURE
            } else {
                LARGEST_DENSE_PART
            },
            coordinates: (0..labels.len())
                .filter(|&member| inside(member))
                .map(|member| block.coefficients.start + member)
                .collect(),
            diagonal: one_per_level && entries.all(|entry| entry.0 == entry.1 || !inside(entry.0)),
        }
    };
    (0..block.structures.len())
        .map(part)
        .filter(|part| !part.coordinates.is_empty())
        .collect()
}

fn validate(blocks: &[GaussianBlock], initial: &[f64]) -> Result<(), Error> {
    let mut taken = vec![false; initial.len()];
    for (index, block) in blocks.iter().enumerate() {
        let require = |holds: bool, reason| {
            if holds {
                Ok(())
            } else {
                Err(Error::Block { index, reason })
            }
        };
        let (size, range) = (block.coefficients.len(), &block.coefficients);
        require(
            range.end <= initial.len() && block.scales.iter().all(|&scale| scale < initial.len()),
            "it names a coordinate beyond the target's dimension",
        )?;
        require(
            range
                .clone()
                .all(|coordinate| !std::mem::replace(&mut taken[coordinate], true)),
            "its coefficients overlap another block's",
        )?;
        require(
            !blocks
                .iter()
                .flat_map(|other| &other.scales)
                .any(|scale| range.contains(scale)),
            "one of its coefficients is also a scale",
        )?;
        require(
            block
                .structures
                .iter()
                .flatten()
                .all(|entry| entry.0 < size && entry.1 < size && entry.2.is_finite()),
            "a structure has an entry that is outside the block or not finite",
        )?;
        require(
            block.levels.iter().flatten().all(|entry| entry.1 < size),
            "its levels name a coefficient outside the block",
        )?;
        let weights = (block.weights)(&scales_of(&block.scales, initial));
        require(
            weights.len() == block.structures.len()
                && weights
                    .iter()
                    .all(|weight| weight.is_normal() && *weight > 0.0),
            "it must give one positive weight for each structure",
        )?;
    }
    Ok(())
}
