//! A change of variables under which the posterior is nearly a standard normal.
//!
//! The scales come from their Laplace marginals, and the coefficients from a Gaussian
//! approximation given the scales. The posterior is exact however poor those are.

mod conditional;
mod core;
mod expansion;
mod factor;
mod layout;
mod marginal;
mod noncentring;
mod pattern;
mod polynomial;
mod saturation;
mod scales;
mod search;
mod surrogate;

use conditional::{Conditional, Trace};
use layout::Layout;
use scales::ScaleMap;
pub(crate) use surrogate::Surrogate;

use crate::Error;
use crate::optimise::{Evaluator, Objective, Point};

/// How close the transformed posterior is to a standard normal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Closeness {
    NearlyNormal,
    Approximate,
    /// Some coefficient has a long tail, which a short warm-up may never visit.
    Skewed,
    /// The approximation is far off, or no mode was found.
    Poor,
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
        let weights = layout.weights(&self.position);
        let log_jacobian =
            conditional.forward(normals, &weights, &mut self.trace, &mut self.ordered);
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
        layout.chain_weights(&self.position, &by_log_weight, &mut self.gradient);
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

    /// The transformed log-density and its gradient, or `None` outside the support.
    pub(crate) fn evaluate(
        &self,
        evaluator: &mut Evaluator,
        workspace: &mut Workspace,
        normals: &[f64],
        gradient: &mut [f64],
    ) -> Result<Option<f64>, Error> {
        let log_jacobian = self.transform(normals, workspace);
        let Some(value) = evaluator.evaluate(&workspace.position, &mut workspace.gradient)? else {
            return Ok(None);
        };
        let by_scale = workspace.pull_back(&self.layout, &self.conditional, normals, gradient);
        gradient[self.layout.order.len()..]
            .copy_from_slice(&self.scales.reverse(&workspace.scales, &by_scale));
        Ok(Some(value + log_jacobian).filter(|total| total.is_finite()))
    }
}

/// The posterior as a function of the normals, for one thread.
pub(crate) struct Transformed<'a, 'b> {
    geometry: &'a Geometry,
    evaluator: &'a mut Evaluator<'b>,
    workspace: Workspace,
}

impl<'a, 'b> Transformed<'a, 'b> {
    pub(crate) fn new(geometry: &'a Geometry, evaluator: &'a mut Evaluator<'b>) -> Self {
        Self {
            geometry,
            evaluator,
            workspace: geometry.workspace(),
        }
    }

    pub(crate) fn gradients(&self) -> u64 {
        self.evaluator.gradients
    }

    /// The log-density and its gradient, or `None` outside the support.
    pub(crate) fn evaluate(
        &mut self,
        normals: &[f64],
        gradient: &mut [f64],
    ) -> Result<Option<f64>, Error> {
        let value =
            (self.geometry).evaluate(self.evaluator, &mut self.workspace, normals, gradient)?;
        // A sum of squares is finite only if every entry is, and is far from overflow.
        Ok(value.filter(|_| linalg::dot(gradient, gradient).is_finite()))
    }

    /// Changes the normals to those of a [fitted](Geometry::fit_centredness) centredness.
    pub(crate) fn set_centredness(&mut self, centredness: &[f64]) {
        for (place, value) in self.workspace.trace.centredness.iter_mut().enumerate() {
            *value = centredness.get(place).copied().unwrap_or(1.0);
        }
    }

    /// The point at the target's `position`, or `None` outside the support.
    pub(crate) fn at_position(&mut self, position: &[f64]) -> Result<Option<Point>, Error> {
        let normals = self.geometry.invert(position, &mut self.workspace.trace);
        self.at(normals)
    }

    /// The target's coordinates of `normals`, and the log-Jacobian up to a constant.
    pub(crate) fn place(&mut self, normals: &[f64]) -> (&[f64], f64) {
        let log_jacobian = self.geometry.transform(normals, &mut self.workspace);
        (self.workspace.position(), log_jacobian)
    }
}

impl Objective for Transformed<'_, '_> {
    fn at(&mut self, position: Vec<f64>) -> Result<Option<Point>, Error> {
        Point::evaluated(position, |position, gradient| {
            self.evaluate(position, gradient)
        })
    }
}
