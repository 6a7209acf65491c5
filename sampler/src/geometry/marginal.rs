//! The marginal density of the scales, and the climb to its mode.

use linalg::{add_scaled, dot};

use super::Workspace;
use super::conditional::Conditional;
use super::expansion::Expansion;
use super::layout::Layout;
use super::scales::ScaleMap;
use crate::Error;
use crate::optimise::{Evaluator, Limits, Objective, Point, climb};
use crate::random::{Stream, standard_normals};

/// The Laplace marginal of the scales: the transformed density where the coefficients' normals are zero.
///
/// A loading also changes the coefficients' precision, which the change of variables does not follow. The mean
/// over a pair of opposite normals of ±1 adds that change's trace (Hutchinson 1989).
struct Marginal<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    layout: &'a Layout,
    conditional: &'a Conditional,
    probes: Vec<Vec<f64>>,
    workspace: Workspace,
}

impl<'a, 'b> Marginal<'a, 'b> {
    fn new(
        evaluator: &'a mut Evaluator<'b>,
        layout: &'a Layout,
        conditional: &'a Conditional,
    ) -> Self {
        let is_loaded = |place: usize| !layout.loadings.is_empty() && layout.is_plain(place);
        let normals = standard_normals(&mut Stream::Search.open(), layout.order.len());
        let probe = |side: f64| {
            let signs = normals.iter().enumerate();
            Vec::from_iter(
                signs.map(|(place, normal)| side * normal.signum() * f64::from(is_loaded(place))),
            )
        };
        let mut probes = vec![probe(1.0), probe(-1.0)];
        probes.dedup();
        Self {
            evaluator,
            layout,
            conditional,
            probes,
            workspace: Workspace::new(layout),
        }
    }

    /// The target's position with these `scales`, and the coefficients at their mean given those.
    fn position_at(&mut self, scales: &[f64]) -> Vec<f64> {
        let (layout, workspace) = (self.layout, &mut self.workspace);
        set_scales(layout, scales, &mut workspace.position);
        workspace.place_coefficients(layout, self.conditional, &vec![0.0; layout.order.len()]);
        workspace.position.clone()
    }
}

impl Objective for Marginal<'_, '_> {
    fn at(&mut self, scales: Vec<f64>) -> Result<Option<Point>, Error> {
        let Self {
            evaluator,
            layout,
            conditional,
            probes,
            workspace,
        } = self;
        set_scales(layout, &scales, &mut workspace.position);
        let mut point = Point {
            gradient: vec![0.0; scales.len()],
            position: scales,
            value: 0.0,
        };
        let share = 1.0 / probes.len() as f64;
        for normals in probes {
            let log_jacobian = workspace.place_coefficients(layout, conditional, normals);
            let Some(value) = evaluator.evaluate(&workspace.position, &mut workspace.gradient)?
            else {
                return Ok(None);
            };
            let gradient = workspace.pull_back(layout, conditional, normals, &mut normals.clone());
            point.value += share * (value + log_jacobian);
            add_scaled(&mut point.gradient, share, &gradient);
        }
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

fn get_scales(layout: &Layout, position: &[f64]) -> Vec<f64> {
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
        let position = marginal.position_at(&best.position);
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

/// The scales' map around those of the `point`, and the position with the coefficients at their mean given them.
pub(super) fn map_scales(
    evaluator: &mut Evaluator,
    layout: &Layout,
    conditional: &Conditional,
    point: &Point,
) -> Result<(Vec<f64>, ScaleMap), Error> {
    let mut marginal = Marginal::new(evaluator, layout, conditional);
    let centre = (marginal.at(get_scales(layout, &point.position))?)
        .ok_or_else(|| Error::Numerical("the mode lies outside the support".into()))?;
    Ok((
        marginal.position_at(&centre.position),
        ScaleMap::fit(&mut marginal, &centre)?,
    ))
}
