//! Sparse factorisations, with a map's errors.

use linalg::{Cholesky, Entry, Symmetric, fill_reducing_order};

use crate::error::Error;

/// The log-determinant of a symmetric positive definite matrix of the given order.
///
/// `entries` holds both triangles, and repeated positions add up.
pub fn log_determinant(order: usize, entries: &[Entry]) -> Result<f64, Error> {
    if let Some((row, column, _)) = entries.iter().find(|entry| entry.0.max(entry.1) >= order) {
        let problem = format!("entry ({row}, {column}) lies outside a matrix of order {order}");
        return Err(Error::invalid(problem, "index rows and columns from 0"));
    }
    Ok(factor(&analyse(order, entries)?, &|_| 0.0)?.log_determinant())
}

pub(crate) fn analyse(order: usize, entries: &[Entry]) -> Result<Symmetric, Error> {
    fill_reducing_order(order, entries)
        .and_then(|places| Symmetric::new(entries, &places))
        .ok_or_else(|| {
            Error::invalid(
                "the graph is too densely linked to factorise",
                "link only adjacent areas",
            )
        })
}

/// Factorises the matrix with `added(i)` on its `i`th diagonal entry.
pub(crate) fn factor(matrix: &Symmetric, added: &dyn Fn(usize) -> f64) -> Result<Cholesky, Error> {
    matrix.factor(added).ok_or(Error::NotPositiveDefinite)
}
