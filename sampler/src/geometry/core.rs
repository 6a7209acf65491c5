//! A whitening of the core, with the leaf integrated out.
//!
//! Where two large terms cross at random, the exact factor is dense, and costs the cube of their
//! levels. Most links between them are then weak, and add up only in a few directions, such as that
//! in which one term rises and the other falls. So weak links are left out of the factor, and those
//! directions are found by Lanczos iteration and stretched.

use linalg::{
    Cholesky, Entry, Matrix, add_scaled, dot, factor_size, fill_reducing_order, merged,
    multiply_add, new_axis,
};

use super::layout::Layout;
use crate::Error;
use crate::random::{Stream, standard_normals};
use crate::stretches::Stretches;

/// The partial correlations below which links are left out, in the order in which they are tried.
const WEAKEST: [f64; 4] = [0.0, 0.1, 0.3, f64::INFINITY];
/// A factor may have this many entries, and this multiple of those that it has without any link,
/// and one for each link. It then costs no more than the rest of a gradient.
const FREE_ENTRIES: usize = 20_000;
const FILL: usize = 3;
/// The products of two links that may be formed for each entry of the factor.
const PRODUCTS_PER_ENTRY: usize = 30;
const LANCZOS_STEPS: usize = 30;
/// A direction is stretched if the factor misjudges its precision by more than this multiple.
const LARGEST_MISFIT: f64 = 1.4;
const MOST_STRETCHED: usize = 8;
/// Away from the mode the curvature may be indefinite, and then needs a ridge.
const RIDGES: [f64; 8] = [0.0, 1e-6, 1e-4, 1e-2, 0.1, 1.0, 10.0, 1e3];
/// The relative change in a weight by which its share is measured.
const NUDGE: f64 = 1e-3;

fn unfactored() -> Error {
    Error::Numerical("the precision of a large random effect cannot be factored".into())
}

/// The leaf's diagonal precision, with any negative curvature of the likelihood clipped.
pub(super) fn leaf_precision(layout: &Layout, tail: &[Entry], weights: &[f64]) -> Vec<f64> {
    let leaf = &layout.leaf;
    let mut precision = vec![0.0; leaf.len()];
    for &(row, column, value) in tail
        .iter()
        .chain(&layout.prior_entries(weights, leaf.clone()))
    {
        if row == column && leaf.contains(&row) {
            precision[row - leaf.start] += value.max(0.0);
        }
    }
    let positive = |&value: &f64| if value > 0.0 { value } else { 1.0 };
    precision.iter().map(positive).collect()
}

/// The entries of the `tail` in the core's rows and the leaf's columns, by column.
pub(super) fn core_to_leaf(layout: &Layout, tail: &[Entry]) -> Vec<Entry> {
    let links = |entry: &&Entry| layout.core.contains(&entry.0) && layout.leaf.contains(&entry.1);
    tail.iter().filter(links).copied().collect()
}

/// The part of the likelihood's curvature that the core's factor holds.
#[derive(Default)]
pub(super) struct Sparsity {
    /// Its place in [`WEAKEST`].
    rung: usize,
    /// Entries among the core.
    within: Vec<Entry>,
    /// Entries between core and leaf, by column.
    links: Vec<Entry>,
    /// Weaker ones, which act on the diagonal alone.
    weak_links: Vec<Entry>,
    order: Vec<usize>,
}

impl Sparsity {
    /// The fullest whose factor is cheap, and no fuller than an `earlier` one.
    pub(super) fn choose(
        layout: &Layout,
        tail: &[Entry],
        weights: &[f64],
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        if layout.core.is_empty() {
            return Ok(Self::default());
        }
        let at_rung = |rung| Self::at_rung(layout, tail, weights, rung);
        let mut unlinked = at_rung(WEAKEST.len() - 1);
        let least = (unlinked.arrange(layout, tail, weights, usize::MAX)).ok_or_else(unfactored)?;
        let links = (tail.iter()).filter(|entry| layout.are_crossed(entry.0, entry.1));
        let allowed = match links.count() / 2 {
            0 => {
                return Ok(Self {
                    rung: 0,
                    ..unlinked
                });
            }
            links => FREE_ENTRIES + FILL * least + links,
        };
        let mut fuller = (earlier.map_or(0, |earlier| earlier.rung)..unlinked.rung).map(at_rung);
        let cheap = fuller.find_map(|mut sparsity| {
            (sparsity.arrange(layout, tail, weights, allowed)).map(|_| sparsity)
        });
        Ok(cheap.unwrap_or(unlinked))
    }

    fn at_rung(layout: &Layout, tail: &[Entry], weights: &[f64], rung: usize) -> Self {
        let mut diagonal = vec![0.0; layout.order.len()];
        let prior = layout.prior_entries(weights, layout.core.start..layout.order.len());
        for entry in tail.iter().chain(&prior).filter(|entry| entry.0 == entry.1) {
            diagonal[entry.0] += entry.2.abs();
        }
        // A spatial basis spreads one level's link over entries that make sense only together.
        let is_kept = |&(row, column, value): &Entry| {
            rung == 0
                || !layout.are_crossed(row, column)
                || (layout.is_plain(row)
                    && layout.is_plain(column)
                    && value.abs() > WEAKEST[rung] * (diagonal[row] * diagonal[column]).sqrt())
        };
        let in_core = |at: usize| layout.core.contains(&at);
        let within = (tail.iter()).filter(|entry| in_core(entry.0) && in_core(entry.1));
        let (links, mut weak_links): (Vec<_>, Vec<_>) =
            core_to_leaf(layout, tail).into_iter().partition(is_kept);
        weak_links.retain(|link| layout.is_plain(link.0));
        Self {
            rung,
            within: within.copied().filter(is_kept).collect(),
            links,
            weak_links,
            order: Vec::new(),
        }
    }

    /// Orders the core, and returns the size of its factor unless that is more than is `allowed`.
    fn arrange(
        &mut self,
        layout: &Layout,
        tail: &[Entry],
        weights: &[f64],
        allowed: usize,
    ) -> Option<usize> {
        let columns = self.links.chunk_by(|a, b| a.1 == b.1);
        let products: usize = columns.map(|column| column.len().pow(2)).sum();
        if products / PRODUCTS_PER_ENTRY > allowed {
            return None;
        }
        let precision = merged(self.precision(layout, tail, weights));
        if precision.len() / 2 > allowed {
            return None;
        }
        self.order = fill_reducing_order(layout.core.len(), &precision)?;
        Some(factor_size(&precision, &self.order)).filter(|size| *size <= allowed)
    }

    /// What the factor is of, counted from the core's start.
    fn precision(&self, layout: &Layout, tail: &[Entry], weights: &[f64]) -> Vec<Entry> {
        let Layout { core, leaf, .. } = layout;
        let pivots = leaf_precision(layout, tail, weights);
        let product = |a: &Entry, b: &Entry| (a.0, b.0, -a.2 * b.2 / pivots[a.1 - leaf.start]);
        let mut entries = layout.prior_entries(weights, core.clone());
        entries.extend(&self.within);
        for column in self.links.chunk_by(|a, b| a.1 == b.1) {
            for a in column {
                entries.extend(column.iter().map(|b| product(a, b)));
            }
        }
        let mut explained = vec![0.0; core.end];
        for link in &self.weak_links {
            explained[link.0] += product(link, link).2;
        }
        entries.extend(core.clone().map(|at| (at, at, explained[at])));
        for (row, column, _) in &mut entries {
            (*row, *column) = (*row - core.start, *column - core.start);
        }
        entries
    }

    fn factorise(&self, precision: &[Entry], ridge: f64) -> Option<Cholesky> {
        let diagonal = precision.iter().filter(|entry| entry.0 == entry.1);
        let ridge = diagonal.map(|&(row, _, value)| (row, row, ridge * value.abs()));
        let entries: Vec<Entry> = precision.iter().copied().chain(ridge).collect();
        Cholesky::new(&entries, &self.order)
    }
}

/// `T = T₀ (I + Σ (s − 1) u uᵀ)`, for a Cholesky factor's `T₀` and orthonormal directions `u`.
pub(super) struct CoreBasis {
    cholesky: Cholesky,
    stretches: Stretches,
}

impl CoreBasis {
    /// Also returns each term's share of each whitened coordinate, `∂ ln Lᵢᵢ² / ∂ ln weight`.
    pub(super) fn new(
        layout: &Layout,
        tail: &[Entry],
        sparsity: &Sparsity,
        weights: &[f64],
    ) -> Result<(Self, Vec<Vec<f64>>), Error> {
        let precision = sparsity.precision(layout, tail, weights);
        let (ridge, cholesky) = (RIDGES.into_iter())
            .find_map(|ridge| Some((ridge, sparsity.factorise(&precision, ridge)?)))
            .ok_or_else(unfactored)?;
        let mut shares = vec![vec![0.0; layout.core.len()]; weights.len()];
        for (index, term) in layout.terms.iter().enumerate() {
            if term.place >= layout.core.start {
                let mut weights = weights.to_vec();
                weights[index] *= 1.0 + NUDGE;
                let precision = sparsity.precision(layout, tail, &weights);
                let nudged = (sparsity.factorise(&precision, ridge)).ok_or_else(unfactored)?;
                shares[index] = (nudged.diagonal().iter().zip(cholesky.diagonal()))
                    .map(|(after, before)| ((after / before).powi(2) - 1.0) / NUDGE)
                    .collect();
            }
        }
        let mut basis = Self {
            cholesky,
            stretches: Stretches::default(),
        };
        if sparsity.rung > 0 {
            basis.stretches = basis.misfits(&exact_product(layout, tail, weights))?;
        }
        Ok((basis, shares))
    }

    /// The directions in which `TᵀST` is far from the identity, each with the stretch that mends it.
    fn misfits(&self, exact: &dyn Fn(&[f64]) -> Vec<f64>) -> Result<Stretches, Error> {
        let size = self.cholesky.diagonal().len();
        let (mut axes, mut images) = (Vec::<Vec<f64>>::new(), Vec::new());
        let mut next = standard_normals(&mut Stream::Search.open(), size);
        for _ in 0..LANCZOS_STEPS.min(size) {
            let Some(axis) = new_axis(&axes, next.clone()) else {
                break;
            };
            let mut coloured = vec![0.0; size];
            self.colour(&mut axis.clone(), &mut coloured);
            self.whiten_gradient(&exact(&coloured), &mut next);
            axes.push(axis);
            images.push(next.clone());
        }
        let projected = Matrix::from_fn(axes.len(), axes.len(), |a, b| dot(&axes[a], &images[b]));
        let (values, vectors) = projected.symmetrised().eigen()?;
        let misfit = |at: usize| values[at].ln().abs();
        let mut worst: Vec<usize> = (0..values.len())
            .filter(|&at| values[at] > 0.0 && misfit(at) > LARGEST_MISFIT.ln())
            .collect();
        worst.sort_by(|&a, &b| misfit(b).total_cmp(&misfit(a)));
        let stretch = |&at: &usize| {
            let mut direction = vec![0.0; size];
            for (row, axis) in axes.iter().enumerate() {
                add_scaled(&mut direction, vectors[(row, at)], axis);
            }
            (direction, values[at].powf(-0.5))
        };
        Ok(Stretches(
            worst.iter().take(MOST_STRETCHED).map(stretch).collect(),
        ))
    }

    /// `ln |T|`.
    pub(super) fn log_volume(&self) -> f64 {
        self.stretches.log_volume() - 0.5 * self.cholesky.log_determinant()
    }

    /// `result = T · whitened`. Overwrites `whitened`.
    pub(super) fn colour(&self, whitened: &mut [f64], result: &mut [f64]) {
        self.stretches.apply(1, whitened);
        self.cholesky.colour(whitened, result);
    }

    /// `result = Tᵀ · gradient`.
    pub(super) fn whiten_gradient(&self, gradient: &[f64], result: &mut [f64]) {
        self.cholesky.whiten_gradient(gradient, result);
        self.stretches.apply(1, result);
    }

    /// `T⁻¹ · position`.
    pub(super) fn whiten_position(&self, position: &[f64]) -> Vec<f64> {
        let mut whitened = self.cholesky.whiten_position(position);
        self.stretches.apply(-1, &mut whitened);
        whitened
    }
}

/// Multiplies by the core's precision `S` with every link, without forming it.
fn exact_product<'a>(
    layout: &'a Layout,
    tail: &'a [Entry],
    weights: &'a [f64],
) -> impl Fn(&[f64]) -> Vec<f64> + 'a {
    let pivots = leaf_precision(layout, tail, weights);
    move |vector| {
        let Layout { core, leaf, .. } = layout;
        let (mut joint, mut pull) = (vec![0.0; leaf.end], vec![0.0; leaf.end]);
        joint[core.clone()].copy_from_slice(vector);
        multiply_add(tail, 1.0, &joint, &mut pull);
        for (place, pivot) in leaf.clone().zip(&pivots) {
            joint[place] = -pull[place] / pivot;
        }
        pull.fill(0.0);
        multiply_add(tail, 1.0, &joint, &mut pull);
        layout.add_prior_product(weights, 1.0, &joint, &mut pull);
        pull[core.clone()].to_vec()
    }
}
