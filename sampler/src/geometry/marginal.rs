//! The marginal density of the scales, and the climb to its mode.

use linalg::dot;

use super::Workspace;
use super::conditional::Conditional;
use super::expansion::Expansion;
use super::layout::Layout;
use crate::Error;
use crate::optimise::{Evaluator, Limits, Objective, Point, climb};

/// The Laplace marginal of the scales: the transformed density where the coefficients' normals are zero.
pub(super) struct Marginal<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    layout: &'a Layout,
    conditional: &'a Conditional,
    pub(super) workspace: Workspace,
}

impl<'a, 'b> Marginal<'a, 'b> {
    pub(super) fn new(
        evaluator: &'a mut Evaluator<'b>,
        layout: &'a Layout,
        conditional: &'a Conditional,
    ) -> Self {
        Self {
            evaluator,
            layout,
            conditional,
            workspace: Workspace::new(layout),
        }
    }
}

impl Objective for Marginal<'_, '_> {
    fn at(&mut self, scales: Vec<f64>) -> Result<Option<Point>, Error> {
        let Self {
            evaluator,
            layout,
            conditional,
            workspace,
        } = self;
        let zeros = vec![0.0; layout.order.len()];
        set_scales(layout, &scales, &mut workspace.position);
        let log_jacobian = workspace.place_coefficients(layout, conditional, &zeros);
        let Some(value) = evaluator.evaluate(&workspace.position, &mut workspace.gradient)? else {
            return Ok(None);
        };
        let gradient = workspace.pull_back(layout, conditional, &zeros, &mut zeros.clone());
        let point = Point {
            position: scales,
            value: value + log_jacobian,
            gradient,
        };
        Ok((point.value + dot(&point.gradient, &point.gradient))
            .is_finite()
            .then_some(point))
    }
}

fn set_scales(layout: &Layout, scales: &[f64], position: &mut [f64]) {
    for (&coordinate, &value) in layout.scales.iter().zip(scales) {
        position[coordinate] = value;
    }
}

pub(super) fn get_scales(layout: &Layout, position: &[f64]) -> Vec<f64> {
    layout
        .scales
        .iter()
        .map(|&coordinate| position[coordinate])
        .collect()
}

/// Moves `point` to the scales' marginal mode under one expansion, and `conditional` with it.
/// Returns how much the log marginal rose.
pub(super) fn move_scales(
    evaluator: &mut Evaluator,
    layout: &Layout,
    expansion: &Expansion,
    conditional: &mut Conditional,
    point: &mut Point,
) -> Result<f64, Error> {
    let mut total = 0.0;
    if layout.scales.is_empty() {
        return Ok(total);
    }
    // The marginal's gradient is exact only at the reference weights, so move those too.
    for _ in 0..4 {
        let mut marginal = Marginal::new(evaluator, layout, conditional);
        let Some(from) = marginal.at(get_scales(layout, &point.position))? else {
            break;
        };
        let before = from.value;
        let limits = Limits {
            iterations: 15,
            tolerance: 0.02,
        };
        let best = climb(&mut marginal, from, &<[f64]>::to_vec, limits)?.point;
        let gain = best.value - before;
        total += gain;
        if gain < 0.01 {
            break;
        }
        marginal.at(best.position)?;
        let position = marginal.workspace.position;
        let Some(moved) = evaluator.at(position)? else {
            break;
        };
        *point = moved;
        *conditional = Conditional::new(layout, expansion, layout.weights(&point.position))?;
        if gain < 0.5 {
            break;
        }
    }
    Ok(total)
}
