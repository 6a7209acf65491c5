//! A few weighted nodes that stand in for all the eigenvalues of R in Leroux's log-determinant.
//!
//! The determinant needs F(t) = Σ ln((λ + t) / (1 + t)) for t = (1 − ρ)/ρ. Each term is analytic in a strip
//! of half-width π around real ln λ, so nodes spaced h apart in ln λ reproduce it to about exp(−π²/h).
//! The weights are fitted to exact values of F from sparse factorisations: no eigenvalue is computed.

use linalg::{add_scaled, dot};

use crate::error::Result;
use crate::laplacian::Laplacian;

/// The spacing of the nodes in ln λ.
const NODE_STEP: f64 = 0.5;
/// The spacing of the fitted values in ln t.
const SHIFT_STEP: f64 = 0.4;
/// How far the nodes reach past the eigenvalues, and the shifts past the nodes, on the log scale.
const MARGIN: f64 = 1.5;
/// Keeps the weights of nearly collinear nodes moderate.
const RIDGE: f64 = 1e-9;

/// Pairs of multiplicity and eigenvalue. The multiplicities sum to `coefficients`.
pub(super) fn condense(laplacian: &Laplacian, coefficients: usize) -> Result<Vec<(f64, f64)>> {
    let (smallest, largest) = laplacian.eigenvalue_bounds;
    let grid = |step: f64, margin: f64| {
        let first = ((smallest.ln() - margin) / step).floor() as i32;
        let last = ((largest.ln() + margin) / step).ceil() as i32;
        (first..=last).map(move |index| (f64::from(index) * step).exp())
    };
    let nodes: Vec<f64> = grid(NODE_STEP, MARGIN)
        .filter(|&node| node != 1.0)
        .collect();
    let shifts: Vec<f64> = grid(SHIFT_STEP, 2.0 * MARGIN).chain([0.0]).collect();

    let rank = (laplacian.graph.labels().len() - laplacian.graph.components().len()) as f64;
    let exact = shifts
        .iter()
        .map(|&shift| Ok(laplacian.shifted_log_determinant(shift)? - rank * shift.ln_1p()));
    let exact = exact.collect::<Result<Vec<f64>>>()?;
    let term = |node: &f64| {
        shifts
            .iter()
            .map(|shift| ((node + shift) / (1.0 + shift)).ln())
            .collect()
    };
    let weights = ridge_regression(nodes.iter().map(term).collect(), exact);

    // λ = 1 adds nothing to F, so it takes the remaining multiplicity, islands included.
    let remainder = coefficients as f64 - weights.iter().sum::<f64>();
    Ok(weights
        .into_iter()
        .zip(nodes)
        .chain([(remainder, 1.0)])
        .collect())
}

/// Minimises |X w − y|² + |RIDGE w|² by modified Gram–Schmidt on [X, y], which is backward stable.
fn ridge_regression(mut columns: Vec<Vec<f64>>, target: Vec<f64>) -> Vec<f64> {
    let count = columns.len();
    columns.push(target);
    for (index, column) in columns.iter_mut().enumerate() {
        column.extend((0..count).map(|row| if row == index { RIDGE } else { 0.0 }));
    }
    // Row k holds the projections of every later column on column k.
    let mut projections = Vec::new();
    for index in 0..count {
        let (done, later) = columns.split_at_mut(index + 1);
        let direction = &done[index];
        let project = |column: &mut Vec<f64>| {
            let share = dot(direction, column) / dot(direction, direction);
            add_scaled(column, -share, direction);
            share
        };
        projections.push(later.iter_mut().map(project).collect::<Vec<f64>>());
    }
    let mut weights = vec![0.0; count];
    for (index, row) in projections.iter().enumerate().rev() {
        weights[index] = row[row.len() - 1] - dot(row, &weights[index + 1..]);
    }
    weights
}
