//! Curvature (minus the Hessian) from differences of gradients.

use linalg::{Matrix, dot, moved};

use super::{Objective, Point};
use crate::Error;
use crate::whitening::Whitening;

/// The length of a difference in standard deviations.
const STEP: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Differences {
    Forward,
    /// Twice the cost, and an error of second order.
    Central,
}

/// The curvature times `direction`, which should be about one standard deviation long.
/// The result is zero if the support ends on both sides.
pub(crate) fn curvature_along(
    objective: &mut dyn Objective,
    point: &Point,
    direction: &[f64],
    differences: Differences,
) -> Result<Vec<f64>, Error> {
    // Along a flat direction a standard deviation means nothing, so bound the move itself.
    let mut length = (point.position.iter().zip(direction))
        .map(|(position, step)| STEP * (1.0 + position.abs()) / step.abs())
        .fold(STEP, f64::min);
    let moving = direction.iter().filter(|&&step| step != 0.0).count() as f64;
    let mut product = vec![0.0; direction.len()];
    for _ in 0..8 {
        let ahead = objective.at(moved(&point.position, length, direction))?;
        let behind = match (&ahead, differences) {
            (Some(_), Differences::Forward) => None,
            _ => objective.at(moved(&point.position, -length, direction))?,
        };
        let span = length * f64::from(u8::from(ahead.is_some()) + u8::from(behind.is_some()));
        if span == 0.0 {
            length *= 0.1;
            continue;
        }
        let [ahead, behind] =
            [&ahead, &behind].map(|side| &side.as_ref().unwrap_or(point).gradient);
        product = behind
            .iter()
            .zip(ahead)
            .map(|(behind, ahead)| (behind - ahead) / span)
            .collect();
        let deviations = length * (dot(&product, direction).abs() / moving).sqrt();
        if deviations <= 10.0 * STEP {
            break;
        }
        length *= (STEP / deviations).max(1e-3);
    }
    Ok(product)
}

pub(crate) struct Curvature {
    /// The columns of the chosen coordinates, with a row for every coordinate.
    pub(crate) columns: Matrix,
    /// Whether the guess nearly whitened the curvature, which makes small eigenvalues reliable.
    pub(crate) as_guessed: bool,
}

/// The curvature's columns for `coordinates`, differenced along the axes of `guess`.
pub(crate) fn curvature_in(
    objective: &mut dyn Objective,
    point: &Point,
    coordinates: &[usize],
    guess: &Whitening,
    differences: Differences,
) -> Result<Curvature, Error> {
    let (size, dimension) = (coordinates.len(), point.position.len());
    let mut products = Matrix::zeros(size, dimension);
    let mut direction = vec![0.0; dimension];
    for axis in 0..size {
        for (row, &coordinate) in coordinates.iter().enumerate() {
            direction[coordinate] = guess.basis[(row, axis)];
        }
        let product = curvature_along(objective, point, &direction, differences)?;
        products.row_mut(axis).copy_from_slice(&product);
    }
    // Symmetrise in the whitened basis, where the errors of all entries are alike.
    let whitened = Matrix::from_fn(size, size, |axis, row| products[(axis, coordinates[row])])
        .times(&guess.basis)
        .symmetrised();
    let square = guess.inverse.sandwich(&whitened);
    let mut columns = products.transposed().times(&guess.inverse);
    for (row, &coordinate) in coordinates.iter().enumerate() {
        columns.row_mut(coordinate).copy_from_slice(square.row(row));
    }
    let as_guessed = (0..size).all(|axis| {
        let row = whitened.row(axis);
        dot(row, row) - 2.0 * row[axis] + 1.0 < 0.25
    });
    Ok(Curvature {
        columns,
        as_guessed,
    })
}
