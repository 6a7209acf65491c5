//! A change of variables under which the posterior is nearly a standard normal.
//!
//! The scales come from their Laplace marginals, and the coefficients from a Gaussian
//! approximation given the scales. The posterior is exact however poor those are.

mod averaged;
mod conditional;
mod core;
mod expansion;
mod factor;
mod funnels;
mod layout;
mod marginal;
mod noncentring;
mod pattern;
mod polynomial;
mod profiles;
mod saturation;
mod scales;
mod search;
mod sparse_curvature;
mod surrogate;
mod tails;
mod transformed;
mod weights;

use conditional::{Conditional, Trace};
use layout::Layout;
use scales::ScaleMap;
pub(crate) use surrogate::Surrogate;
#[cfg(test)]
pub(crate) use tails::Tails;
pub(crate) use transformed::{Refinement, Transformed};

/// How close the transformed posterior is to a standard normal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closeness {
    NearlyNormal,
    Approximate,
    /// Some coefficient has a long tail, which a short warm-up may never visit.
    Skewed,
    /// Some effect of a block has one, which opens as the block's scale grows.
    Funnelled,
    /// The approximation is far off, or no mode was found.
    Poor,
}

impl Closeness {
    pub(crate) fn is_far(self) -> bool {
        !matches!(self, Self::NearlyNormal | Self::Approximate)
    }
}

/// The map from normals (the coefficients' in drawing order, then the scales') to the target's coordinates.
pub(crate) struct Geometry {
    layout: Layout,
    conditional: Conditional,
    scales: ScaleMap,
    /// The scales at their marginal mode, and the coefficients at their mode given those.
    pub(crate) mode: Vec<f64>,
    /// Whether that mode was reached.
    pub(crate) converged: bool,
    pub(crate) closeness: Closeness,
}

/// The buffers of one chain.
pub(crate) struct Workspace {
    /// The target's coordinates at the last evaluation.
    position: Vec<f64>,
    gradient: Vec<f64>,
    ordered: Vec<f64>,
    scales: Vec<[f64; 3]>,
    weights: Vec<f64>,
    trace: Trace,
}

impl Workspace {
    fn new(layout: &Layout) -> Self {
        let (dimension, coefficients) = (layout.places.len(), layout.order.len());
        Self {
            position: vec![0.0; dimension],
            gradient: vec![0.0; dimension],
            ordered: vec![0.0; coefficients],
            scales: Vec::new(),
            weights: Vec::new(),
            trace: Trace::new(coefficients),
        }
    }

    pub(crate) fn position(&self) -> &[f64] {
        &self.position
    }

    /// Sets the position's coefficients from `normals` and its scales. Returns the log-Jacobian.
    fn place_coefficients(
        &mut self,
        layout: &Layout,
        conditional: &Conditional,
        normals: &[f64],
    ) -> f64 {
        self.weights = layout.weights(&self.position);
        let log_jacobian =
            conditional.forward(normals, &self.weights, &mut self.trace, &mut self.ordered);
        for (&coordinate, &value) in layout.order.iter().zip(&self.ordered) {
            self.position[coordinate] = value;
        }
        log_jacobian
    }

    /// Takes the gradient back to the coefficients' normals. Returns the total gradient in the scales.
    fn pull_back(
        &mut self,
        layout: &Layout,
        conditional: &Conditional,
        normals: &[f64],
        by_normal: &mut [f64],
    ) -> Vec<f64> {
        for (value, &coordinate) in self.ordered.iter_mut().zip(&layout.order) {
            *value = self.gradient[coordinate];
        }
        let by_log_weight =
            conditional.reverse(normals, &mut self.trace, &mut self.ordered, by_normal);
        layout.chain_weights(
            &self.position,
            &self.weights,
            &by_log_weight,
            &mut self.gradient,
        );
        layout
            .scales
            .iter()
            .map(|&coordinate| self.gradient[coordinate])
            .collect()
    }
}

impl Geometry {
    pub(crate) fn dimension(&self) -> usize {
        self.mode.len()
    }

    pub(crate) fn workspace(&self) -> Workspace {
        Workspace::new(&self.layout)
    }

    /// Sets the workspace's position from `normals`, and returns the log-Jacobian up to a constant.
    pub(crate) fn transform(&self, normals: &[f64], workspace: &mut Workspace) -> f64 {
        workspace.scales = self.scales.forward(&normals[self.layout.order.len()..]);
        let mut log_jacobian = 0.0;
        for (&coordinate, [value, slope, _]) in self.layout.scales.iter().zip(&workspace.scales) {
            workspace.position[coordinate] = *value;
            log_jacobian += slope.ln();
        }
        log_jacobian + workspace.place_coefficients(&self.layout, &self.conditional, normals)
    }

    /// The normals that [`transform`](Self::transform) turns into the target's `position`.
    pub(crate) fn normals_of(&self, position: &[f64]) -> Vec<f64> {
        self.invert(position, &mut Trace::new(self.layout.order.len()))
    }

    fn invert(&self, position: &[f64], trace: &mut Trace) -> Vec<f64> {
        let layout = &self.layout;
        let (ordered, weights) = (layout.gather(position), layout.weights(position));
        let mut normals = (self.conditional).backward(&ordered, &weights, trace);
        normals.extend(
            self.scales
                .backward(layout.scales.iter().map(|&at| position[at])),
        );
        normals
    }

    /// A displacement of the coefficients from standard `normals`, with the scales held.
    pub(crate) fn colour(&self, normals: &[f64]) -> Vec<f64> {
        let coefficients = &normals[..self.layout.order.len()];
        self.layout
            .scatter(&self.conditional.factor.colour(coefficients))
    }

    /// The coefficients' covariance times `gradient`, with the scales held.
    pub(crate) fn solve(&self, gradient: &[f64]) -> Vec<f64> {
        let ordered = self.layout.gather(gradient);
        self.colour(&self.conditional.factor.whiten_gradient(&ordered))
    }

    /// The target's coordinates of the coefficients that belong to no block, or else of them all.
    pub(crate) fn outside_blocks(&self) -> Vec<usize> {
        let Layout { order, blocks, .. } = &self.layout;
        let is_free = |at: &usize| !blocks.iter().any(|block| block.coefficients.contains(at));
        let free: Vec<usize> = order.iter().copied().filter(is_free).collect();
        if free.is_empty() { order.clone() } else { free }
    }

    /// Takes the workspace's gradient back to the `normals` that were last transformed, adding the log-Jacobian's.
    fn pull_back(&self, workspace: &mut Workspace, normals: &[f64], gradient: &mut [f64]) {
        let by_scale = workspace.pull_back(&self.layout, &self.conditional, normals, gradient);
        gradient[self.layout.order.len()..]
            .copy_from_slice(&self.scales.reverse(&workspace.scales, &by_scale));
    }
}
