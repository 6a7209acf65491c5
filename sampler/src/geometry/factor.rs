//! A block factorisation of `P + Q` at fixed weights: each stage given the earlier ones, with the
//! later ones integrated out.

use std::ops::Range;

use linalg::{Entry, Matrix, add_scaled, multiply_add, quadratic_form};

use super::core::{CoreBasis, core_to_leaf, leaf_precision};
use super::expansion::Expansion;
use super::layout::Layout;
use crate::Error;
use crate::whitening::{Whitening, signed_eigen};

/// A matrix `T` that whitens a stage's conditional precision.
enum Basis {
    /// With its inverse.
    Dense([Matrix; 2]),
    Sparse(CoreBasis),
    Diagonal(Vec<f64>),
}

/// A matrix `C` such that earlier deviations `x` move the stage's whitened mean by `−Cx`.
#[derive(Default)]
struct Coupling {
    /// Its first columns, transposed, which gives a large stage long rows.
    dense: Matrix,
    /// Its entries in the others.
    sparse: Vec<Entry>,
}

/// Coefficients that are drawn together.
pub(super) struct Stage {
    pub(super) places: Range<usize>,
    basis: Basis,
    coupling: Coupling,
    /// `T⁻¹` times the stage's part of the centre.
    pub(super) centre: Vec<f64>,
    /// For each term, the share of each whitened coordinate's unit precision that comes from it.
    pub(super) shares: Vec<Vec<f64>>,
}

impl Stage {
    /// `whitened −= C · deviations`.
    pub(super) fn condition(&self, deviations: &[f64], whitened: &mut [f64]) {
        (self.coupling.dense).transpose_multiply_add(-1.0, deviations, whitened);
        multiply_add(&self.coupling.sparse, -1.0, deviations, whitened);
    }

    /// `gradient −= Cᵀ · whitened`.
    pub(super) fn pass_back(&self, whitened: &[f64], gradient: &mut [f64]) {
        self.coupling.dense.multiply_add(-1.0, whitened, gradient);
        for &(row, column, value) in &self.coupling.sparse {
            gradient[column] -= value * whitened[row];
        }
    }

    /// Sets the stage's part of `deviations` to `T · whitened`. May overwrite `whitened`.
    pub(super) fn colour(&self, whitened: &mut [f64], deviations: &mut [f64]) {
        let part = &mut deviations[self.places.clone()];
        match &self.basis {
            Basis::Dense([matrix, _]) => {
                part.fill(0.0);
                matrix.multiply_add(1.0, whitened, part);
            }
            Basis::Sparse(factor) => factor.colour(whitened, part),
            Basis::Diagonal(scales) => scale(scales, whitened, part),
        }
    }

    /// The inverse of [`colour`](Self::colour).
    pub(super) fn whiten(&self, deviations: &[f64]) -> Vec<f64> {
        let part = &deviations[self.places.clone()];
        match &self.basis {
            Basis::Dense([_, inverse]) => inverse.apply(part),
            Basis::Sparse(factor) => factor.whiten_position(part),
            Basis::Diagonal(scales) => part
                .iter()
                .zip(scales)
                .map(|(x, scale)| x / scale)
                .collect(),
        }
    }

    /// Sets `whitened` to `Tᵀ` times the stage's part of `gradient`.
    pub(super) fn whiten_gradient(&self, gradient: &[f64], whitened: &mut [f64]) {
        let part = &gradient[self.places.clone()];
        match &self.basis {
            Basis::Dense([matrix, _]) => {
                whitened.fill(0.0);
                matrix.transpose_multiply_add(1.0, part, whitened);
            }
            Basis::Sparse(factor) => factor.whiten_gradient(part, whitened),
            Basis::Diagonal(scales) => scale(scales, part, whitened),
        }
    }
}

fn scale(scales: &[f64], vector: &[f64], result: &mut [f64]) {
    for ((result, scale), value) in result.iter_mut().zip(scales).zip(vector) {
        *result = scale * value;
    }
}

/// The stages in drawing order. Together they make a matrix `F` with `FFᵀ = (P + Q)⁻¹`.
pub(super) struct Factor {
    pub(super) stages: Vec<Stage>,
    /// `ln |F|`.
    pub(super) log_volume: f64,
}

impl Factor {
    /// Independent coordinates with these standard deviations, for when no curvature can be trusted.
    pub(super) fn diagonal(sds: Vec<f64>) -> Self {
        let log_volume = sds.iter().map(|sd| sd.ln()).sum();
        let stage = Stage {
            places: 0..sds.len(),
            coupling: Coupling::default(),
            centre: vec![0.0; sds.len()],
            shares: Vec::new(),
            basis: Basis::Diagonal(sds),
        };
        Self {
            stages: vec![stage],
            log_volume,
        }
    }

    pub(super) fn new(
        layout: &Layout,
        expansion: &Expansion,
        weights: &[f64],
    ) -> Result<Self, Error> {
        let mut builder = Builder {
            layout,
            expansion,
            weights,
            remaining: expansion.head_with_prior(layout, weights),
            factor: Self {
                stages: Vec::new(),
                log_volume: 0.0,
            },
        };
        if !layout.leaf.is_empty() {
            builder.eliminate_leaf();
        }
        if !layout.core.is_empty() {
            builder.eliminate_core()?;
        }
        for places in layout.head.iter().rev() {
            builder.eliminate_dense(places.clone())?;
        }
        Ok(builder.factor)
    }

    /// `F · whitened`.
    pub(super) fn colour(&self, whitened: &[f64]) -> Vec<f64> {
        let mut deviations = vec![0.0; whitened.len()];
        self.follow(&mut whitened.to_vec(), &mut deviations);
        deviations
    }

    /// `Fᵀ · gradient`.
    pub(super) fn whiten_gradient(&self, gradient: &[f64]) -> Vec<f64> {
        let mut whitened = vec![0.0; gradient.len()];
        self.follow_back(&mut gradient.to_vec(), &mut whitened);
        whitened
    }

    /// Sets `whitened` to `Fᵀ · gradient`, and overwrites the latter.
    pub(super) fn follow_back(&self, gradient: &mut [f64], whitened: &mut [f64]) {
        for stage in self.stages.iter().rev() {
            let part = &mut whitened[stage.places.clone()];
            stage.whiten_gradient(gradient, part);
            stage.pass_back(part, gradient);
        }
    }

    /// Sets `deviations` to `F · whitened`, and overwrites the latter.
    pub(super) fn follow(&self, whitened: &mut [f64], deviations: &mut [f64]) {
        for stage in &self.stages {
            let part = &mut whitened[stage.places.clone()];
            stage.condition(deviations, part);
            stage.colour(part, deviations);
        }
    }
}

/// Eliminates the stages from last to first.
struct Builder<'a> {
    layout: &'a Layout,
    expansion: &'a Expansion,
    weights: &'a [f64],
    /// The head's columns of the Schur complement so far.
    remaining: Matrix,
    factor: Factor,
}

impl Builder<'_> {
    fn eliminate_leaf(&mut self) {
        let leaf = self.layout.leaf.clone();
        let scales: Vec<f64> = leaf_precision(self.layout, &self.expansion.tail, self.weights)
            .iter()
            .map(|value| value.powf(-0.5))
            .collect();
        let to_head = Matrix::from_fn(leaf.len(), self.layout.head_size(), |row, column| {
            scales[row] * self.remaining[(leaf.start + row, column)]
        });
        let scaled = |(place, member, value): Entry| {
            (
                member - leaf.start,
                place,
                value * scales[member - leaf.start],
            )
        };
        let links = core_to_leaf(self.layout, &self.expansion.tail);
        let coupling = Coupling {
            dense: to_head.transposed(),
            sparse: links.into_iter().map(scaled).collect(),
        };
        let explained = coupling.dense.times(&to_head);
        for place in 0..explained.rows() {
            add_scaled(self.remaining.row_mut(place), -1.0, explained.row(place));
        }
        for &(row, place, value) in &coupling.sparse {
            add_scaled(self.remaining.row_mut(place), -value, to_head.row(row));
        }
        let mut shares = vec![vec![0.0; leaf.len()]; self.weights.len()];
        for ((term, weight), shares) in self.layout.terms.iter().zip(self.weights).zip(&mut shares)
        {
            for &(row, _, value) in term.entries.iter().filter(|entry| leaf.contains(&entry.0)) {
                shares[row - leaf.start] = weight * value * scales[row - leaf.start].powi(2);
            }
        }
        let centre = self.expansion.centre[leaf.clone()]
            .iter()
            .zip(&scales)
            .map(|(value, scale)| value / scale)
            .collect();
        self.factor.log_volume += scales.iter().map(|scale| scale.ln()).sum::<f64>();
        let basis = Basis::Diagonal(scales);
        self.factor.stages.push(Stage {
            places: leaf,
            basis,
            coupling,
            centre,
            shares,
        });
    }

    fn eliminate_core(&mut self) -> Result<(), Error> {
        let (core, Expansion { tail, sparsity, .. }) = (self.layout.core.clone(), self.expansion);
        let (factor, shares) = CoreBasis::new(self.layout, tail, sparsity, self.weights)?;
        let to_head = self
            .remaining
            .block(core.clone(), 0..core.start)
            .transposed();
        let mut coupling = Matrix::zeros(core.start, core.len());
        for place in 0..core.start {
            factor.whiten_gradient(to_head.row(place), coupling.row_mut(place));
        }
        let centre = factor.whiten_position(&self.expansion.centre[core.clone()]);
        self.factor.log_volume += factor.log_volume();
        self.push(core, Basis::Sparse(factor), coupling, centre, shares);
        Ok(())
    }

    fn eliminate_dense(&mut self, places: Range<usize>) -> Result<(), Error> {
        let (terms, size) = (&self.layout.terms, self.layout.order.len());
        let Whitening {
            mut basis,
            mut inverse,
            log_volume,
            ..
        } = Whitening::new(&self.remaining.block(places.clone(), places.clone()))?;
        let mut centre = inverse.apply(&self.expansion.centre[places.clone()]);
        let mut shares = vec![vec![0.0; places.len()]; terms.len()];

        // Turn the basis so that the stage's own structure is diagonal in it, or else the later ones.
        let diagonal = (0..terms.len()).find(|&index| places.contains(&terms[index].place));
        let later = (0..terms.len()).filter(|&index| terms[index].place >= places.end);
        let guides: Vec<usize> = diagonal.map_or_else(|| later.collect(), |index| vec![index]);
        if !guides.is_empty() {
            // Each row is one axis of the basis, with the later stages at their conditional means.
            let mut axes = Matrix::zeros(places.len(), size);
            let mut pulls = Matrix::zeros(places.len(), size);
            for axis in 0..places.len() {
                for (row, place) in places.clone().enumerate() {
                    axes[(axis, place)] = basis[(row, axis)];
                }
                self.factor.follow(&mut vec![0.0; size], axes.row_mut(axis));
                for &guide in &guides {
                    multiply_add(
                        &terms[guide].entries,
                        self.weights[guide],
                        axes.row(axis),
                        pulls.row_mut(axis),
                    );
                }
            }
            let (_, turn) = signed_eigen(&axes.times(&pulls.transposed()).symmetrised())?;
            basis = basis.times(&turn);
            inverse = turn.transposed().times(&inverse);
            centre = turn.apply_transpose(&centre);
            let axes = turn.transposed().times(&axes);
            for ((term, weight), shares) in terms.iter().zip(self.weights).zip(&mut shares) {
                for (axis, share) in shares.iter_mut().enumerate() {
                    *share = weight * quadratic_form(&term.entries, axes.row(axis));
                }
            }
        }
        let coupling = self
            .remaining
            .block(0..places.start, places.clone())
            .times(&basis);
        self.factor.log_volume += log_volume;
        self.push(
            places,
            Basis::Dense([basis, inverse]),
            coupling,
            centre,
            shares,
        );
        Ok(())
    }

    /// Puts a stage in front, and takes `CᵀC` from what remains.
    fn push(
        &mut self,
        places: Range<usize>,
        basis: Basis,
        coupling: Matrix,
        centre: Vec<f64>,
        shares: Vec<Vec<f64>>,
    ) {
        let explained = coupling.times(&coupling.transposed());
        for row in 0..explained.rows() {
            add_scaled(self.remaining.row_mut(row), -1.0, explained.row(row));
        }
        let coupling = Coupling {
            dense: coupling,
            sparse: Vec::new(),
        };
        self.factor.stages.insert(
            0,
            Stage {
                places,
                basis,
                coupling,
                centre,
                shares,
            },
        );
    }
}
