//! A model's coefficients as tensors, from its parameters or from one draw.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use engine::Tensor;

use crate::design::{Design, Encoded};

/// The slots, as tensors.
pub(crate) struct Coefficients {
    pieces: Vec<Tensor<1>>,
    /// Each slot's piece, and its place there.
    places: Vec<(usize, usize)>,
    /// For each cluster term, each effect of the clusters that the fit never saw.
    pub(crate) new_clusters: Vec<Vec<Tensor<1>>>,
    /// Blocks of rows ask for the same combinations, and recording each once is much quicker.
    combinations: RefCell<HashMap<(usize, Vec<u64>), Tensor<1>>>,
}

impl Coefficients {
    /// From tensors, each with the slots that it holds.
    pub(crate) fn scattered(pieces: Vec<(Tensor<1>, Vec<usize>)>, slots: usize) -> Self {
        let mut places = vec![(0, 0); slots];
        for (piece, (_, slots)) in pieces.iter().enumerate() {
            slots
                .iter()
                .enumerate()
                .for_each(|(place, &slot)| places[slot] = (piece, place));
        }
        let pieces = pieces.into_iter().map(|(tensor, _)| tensor).collect();
        Self {
            pieces,
            places,
            new_clusters: Vec::new(),
            combinations: RefCell::default(),
        }
    }

    /// From one draw, followed by the effects of the new clusters in `data`.
    pub fn of_draw(design: &Design, data: &Encoded, draw: Tensor<1>) -> Self {
        let mut next = design.slots;
        let new_clusters =
            data.new_clusters
                .iter()
                .zip(&design.clusters)
                .map(|(labels, cluster)| {
                    let component = |_| {
                        next += labels.len();
                        draw.clone().narrow(0, next - labels.len(), labels.len())
                    };
                    (0..cluster.components())
                        .filter(|_| !labels.is_empty())
                        .map(component)
                        .collect()
                });
        Self {
            new_clusters: new_clusters.collect(),
            ..Self::scattered(vec![(draw, (0..design.slots).collect())], design.slots)
        }
    }

    pub fn get(&self, slots: Range<usize>) -> Tensor<1> {
        let (piece, place) = self.places[slots.start];
        self.pieces[piece].clone().narrow(0, place, slots.len())
    }

    /// Every slot, in order.
    pub fn all(&self) -> Tensor<1> {
        let runs = self.places.chunk_by(|a, b| (a.0, a.1 + 1) == *b);
        Tensor::cat(
            runs.map(|run| self.pieces[run[0].0].clone().narrow(0, run[0].1, run.len()))
                .collect(),
            0,
        )
    }

    /// The life table's multiplier, if it is estimated.
    pub fn multiplier(&self, design: &Design) -> Option<Tensor<1>> {
        design
            .multiplier()
            .map(|slot| self.get(slot..slot + 1).exp())
    }

    pub fn zero(&self) -> Tensor<1> {
        engine::column(&[0.0], &self.pieces[0].device())
    }

    /// Σⱼ weightⱼ × the `cells` slots from firstⱼ.
    pub(crate) fn combination(&self, firsts: &[usize], cells: usize, weights: &[f64]) -> Tensor<1> {
        let key = (
            firsts[0],
            weights.iter().map(|weight| weight.to_bits()).collect(),
        );
        let combine = || {
            let terms = firsts
                .iter()
                .zip(weights)
                .filter(|(_, weight)| **weight != 0.0);
            let terms = terms.map(|(&first, &weight)| self.get(first..first + cells) * weight);
            terms
                .reduce(|sum, term| sum + term)
                .unwrap_or_else(|| self.zero().expand([cells]))
        };
        self.combinations
            .borrow_mut()
            .entry(key)
            .or_insert_with(combine)
            .clone()
    }
}
