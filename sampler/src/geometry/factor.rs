//! A block factorisation of `P + Q` at fixed weights: each stage given the earlier ones, with the
//! later ones integrated out.

use std::ops::Range;

use linalg::{
    Cholesky, Entry, Matrix, add_scaled, fill_reducing_order, multiply_add, quadratic_form,
};

use super::expansion::Expansion;
use super::layout::Layout;
use crate::Error;
use crate::whitening::Whitening;

/// A matrix `T` that whitens a stage's conditional precision.
enum Basis {
    /// With its inverse.
    Dense([Matrix; 2]),
    Sparse(Cholesky),
    Diagonal(Vec<f64>),
}

/// A matrix `C` such that earlier deviations `x` move the stage's whitened mean by `−Cx`.
enum Coupling {
    /// Stored transposed, which gives a large stage long rows.
    Dense(Matrix),
    Sparse(Vec<Entry>),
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
        match &self.coupling {
            Coupling::Dense(matrix) => matrix.transpose_multiply_add(-1.0, deviations, whitened),
            Coupling::Sparse(entries) => multiply_add(entries, -1.0, deviations, whitened),
        }
    }

    /// `gradient −= Cᵀ · whitened`.
    pub(super) fn pass_back(&self, whitened: &[f64], gradient: &mut [f64]) {
        match &self.coupling {
            Coupling::Dense(matrix) => matrix.multiply_add(-1.0, whitened, gradient),
            Coupling::Sparse(entries) => {
                for &(row, column, value) in entries {
                    gradient[column] -= value * whitened[row];
                }
            }
        }
    }

    /// Sets the stage's part of `deviations` to `T · whitened`. May overwrite `whitened`.
    pub(super) fn colour(&self, whitened: &mut [f64], deviations: &mut [f64]) {
        let own = &mut deviations[self.places.clone()];
        match &self.basis {
            Basis::Dense([matrix, _]) => {
                own.fill(0.0);
                matrix.multiply_add(1.0, whitened, own);
            }
            Basis::Sparse(factor) => factor.colour(whitened, own),
            Basis::Diagonal(scales) => scale(scales, whitened, own),
        }
    }

    /// The inverse of [`colour`](Self::colour).
    pub(super) fn whiten(&self, deviations: &[f64]) -> Vec<f64> {
        let own = &deviations[self.places.clone()];
        match &self.basis {
            Basis::Dense([_, inverse]) => inverse.apply(own),
            Basis::Sparse(factor) => factor.whiten_position(own),
            Basis::Diagonal(scales) => own.iter().zip(scales).map(|(x, scale)| x / scale).collect(),
        }
    }

    /// Sets `whitened` to `Tᵀ` times the stage's part of `gradient`.
    pub(super) fn whiten_gradient(&self, gradient: &[f64], whitened: &mut [f64]) {
        let own = &gradient[self.places.clone()];
        match &self.basis {
            Basis::Dense([matrix, _]) => {
                whitened.fill(0.0);
                matrix.transpose_multiply_add(1.0, own, whitened);
            }
            Basis::Sparse(factor) => factor.whiten_gradient(own, whitened),
            Basis::Diagonal(scales) => scale(scales, own, whitened),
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
    /// The identity, for when no curvature can be trusted.
    pub(super) fn identity(size: usize) -> Self {
        let stage = Stage {
            places: 0..size,
            basis: Basis::Diagonal(vec![1.0; size]),
            coupling: Coupling::Sparse(Vec::new()),
            centre: vec![0.0; size],
            shares: Vec::new(),
        };
        Self {
            stages: vec![stage],
            log_volume: 0.0,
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
        let (mut gradient, mut whitened) = (gradient.to_vec(), vec![0.0; gradient.len()]);
        for stage in self.stages.iter().rev() {
            let own = &mut whitened[stage.places.clone()];
            stage.whiten_gradient(&gradient, own);
            stage.pass_back(own, &mut gradient);
        }
        whitened
    }

    fn follow(&self, whitened: &mut [f64], deviations: &mut [f64]) {
        for stage in &self.stages {
            let own = &mut whitened[stage.places.clone()];
            stage.condition(deviations, own);
            stage.colour(own, deviations);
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
    /// The leaf's diagonal precision, with any negative curvature of the likelihood clipped.
    fn leaf_precision(&self, weights: &[f64]) -> Vec<f64> {
        let leaf = &self.layout.leaf;
        let mut precision = vec![0.0; leaf.len()];
        let prior = self.layout.prior_entries(weights, leaf.clone());
        for &(row, column, value) in self.expansion.tail.iter().chain(&prior) {
            if row == column && leaf.contains(&row) {
                precision[row - leaf.start] += value.max(0.0);
            }
        }
        precision
            .iter()
            .map(|&value| if value > 0.0 { value } else { 1.0 })
            .collect()
    }

    /// The entries of `P` in the core's rows and the leaf's columns, by column.
    fn core_to_leaf(&self) -> Vec<Entry> {
        let Layout { core, leaf, .. } = self.layout;
        let entries = self.expansion.tail.iter().copied();
        entries
            .filter(|entry| core.contains(&entry.0) && leaf.contains(&entry.1))
            .collect()
    }

    fn eliminate_leaf(&mut self) {
        let leaf = self.layout.leaf.clone();
        let scales: Vec<f64> = self
            .leaf_precision(self.weights)
            .iter()
            .map(|value| value.powf(-0.5))
            .collect();
        let to_head = Matrix::from_fn(leaf.len(), self.layout.head_size(), |row, column| {
            scales[row] * self.remaining[(leaf.start + row, column)]
        });
        let mut coupling = Vec::new();
        for column in 0..to_head.columns() {
            coupling.extend((0..leaf.len()).map(|row| (row, column, to_head[(row, column)])));
        }
        for (place, member, value) in self.core_to_leaf() {
            coupling.push((
                member - leaf.start,
                place,
                value * scales[member - leaf.start],
            ));
        }
        coupling.retain(|entry| entry.2 != 0.0);
        // Along diagonals, neighbouring entries add to different sums in both products.
        coupling.sort_by_key(|&(row, column, _)| (row / 16, (row + column) % 16));
        for &(row, place, value) in &coupling {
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
        let (basis, coupling) = (Basis::Diagonal(scales), Coupling::Sparse(coupling));
        self.factor.stages.push(Stage {
            places: leaf,
            basis,
            coupling,
            centre,
            shares,
        });
    }

    /// The core's precision once the leaf is integrated out, counted from the core's start.
    fn core_precision(&self, weights: &[f64]) -> Vec<Entry> {
        let Layout { core, leaf, .. } = self.layout;
        let mut entries = self.layout.prior_entries(weights, core.clone());
        entries.extend(
            self.expansion
                .tail
                .iter()
                .filter(|entry| core.contains(&entry.0) && core.contains(&entry.1)),
        );
        let precision = self.leaf_precision(weights);
        for column in self.core_to_leaf().chunk_by(|a, b| a.1 == b.1) {
            let pivot = precision[column[0].1 - leaf.start];
            for a in column {
                entries.extend(column.iter().map(|b| (a.0, b.0, -a.2 * b.2 / pivot)));
            }
        }
        entries
            .iter()
            .map(|&(row, column, value)| (row - core.start, column - core.start, value))
            .collect()
    }

    fn eliminate_core(&mut self) -> Result<(), Error> {
        const NUDGE: f64 = 1e-3;
        let failed =
            || Error::Numerical("the precision of a large random effect cannot be factored".into());
        let core = self.layout.core.clone();
        let precision = self.core_precision(self.weights);
        let order = fill_reducing_order(core.len(), &precision).ok_or_else(failed)?;
        // Away from the mode the curvature may be indefinite, and then needs a ridge.
        let factorise = |precision: &[Entry], ridge: f64| {
            let diagonal = precision.iter().filter(|entry| entry.0 == entry.1);
            let ridge = diagonal.map(|&(row, _, value)| (row, row, ridge * value.abs()));
            Cholesky::new(
                &precision.iter().copied().chain(ridge).collect::<Vec<_>>(),
                &order,
            )
        };
        let (ridge, factor) = [0.0, 1e-6, 1e-4, 1e-2, 0.1, 1.0, 10.0, 1e3]
            .into_iter()
            .find_map(|ridge| Some((ridge, factorise(&precision, ridge)?)))
            .ok_or_else(failed)?;

        // A term's share of coordinate i is ∂ ln Lᵢᵢ² / ∂ ln weight.
        let mut shares = vec![vec![0.0; core.len()]; self.weights.len()];
        for (index, term) in self.layout.terms.iter().enumerate() {
            if term.place >= core.start {
                let mut weights = self.weights.to_vec();
                weights[index] *= 1.0 + NUDGE;
                let nudged = factorise(&self.core_precision(&weights), ridge).ok_or_else(failed)?;
                shares[index] = (nudged.diagonal().iter().zip(factor.diagonal()))
                    .map(|(after, before)| ((after / before).powi(2) - 1.0) / NUDGE)
                    .collect();
            }
        }

        let to_head = self
            .remaining
            .block(core.clone(), 0..core.start)
            .transposed();
        let mut coupling = Matrix::zeros(core.start, core.len());
        for place in 0..core.start {
            factor.whiten_gradient(to_head.row(place), coupling.row_mut(place));
        }
        let centre = factor.whiten_position(&self.expansion.centre[core.clone()]);
        self.factor.log_volume -= factor
            .diagonal()
            .iter()
            .map(|pivot| pivot.ln())
            .sum::<f64>();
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
        let own = (0..terms.len()).find(|&index| places.contains(&terms[index].place));
        let later = (0..terms.len()).filter(|&index| terms[index].place >= places.end);
        let guides: Vec<usize> = own.map_or_else(|| later.collect(), |own| vec![own]);
        if !guides.is_empty() {
            // Each row is one axis of the basis, with the later stages at their conditional means.
            let (mut axes, mut pulls) = (
                Matrix::zeros(places.len(), size),
                Matrix::zeros(places.len(), size),
            );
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
            let (_, turn) = axes.times(&pulls.transposed()).symmetrised().eigen()?;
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
        let coupling = Coupling::Dense(coupling);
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
