//! Curvature (minus the Hessian) from differences of gradients.

use linalg::{Matrix, dot, moved};

use super::{Objective, Point};
use crate::Error;
use crate::whitening::Whitening;

/// The length of a difference in standard deviations.
const STEP: f64 = 0.01;
/// The most directions whose differences are held in memory together.
pub(crate) const DIRECTIONS_AT_ONCE: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Differences {
    Forward,
    /// Twice the cost, and an error of second order.
    Central,
}

/// The curvature times each of some `directions`, which should be about one standard deviation long.
/// A result is zero if the support ends on both sides. The differences are evaluated as one batch.
pub(crate) fn curvature_along(
    objective: &mut dyn Objective,
    point: &Point,
    directions: &[Vec<f64>],
    differences: Differences,
) -> Result<Vec<Vec<f64>>, Error> {
    // Along a flat direction a standard deviation means nothing, so bound the move itself.
    let first_length = |direction: &Vec<f64>| {
        (point.position.iter().zip(direction))
            .map(|(position, step)| STEP * (1.0 + position.abs()) / step.abs())
            .fold(STEP, f64::min)
    };
    let mut pending = Vec::from_iter(directions.iter().map(first_length).enumerate());
    let mut products = vec![vec![0.0; point.position.len()]; directions.len()];
    let end = |&(at, length): &(usize, f64), side: f64| {
        moved(&point.position, side * length, &directions[at])
    };
    let needs_other_side =
        |ahead: &Option<Point>| ahead.is_none() || differences == Differences::Central;
    for _ in 0..8 {
        let ahead = objective.at_each(pending.iter().map(|probe| end(probe, 1.0)).collect())?;
        let others = (pending.iter().zip(&ahead)).filter(|(_, ahead)| needs_other_side(ahead));
        let others = others.map(|(probe, _)| end(probe, -1.0)).collect();
        let mut others = objective.at_each(others)?.into_iter();
        for ((at, length), ahead) in std::mem::take(&mut pending).into_iter().zip(ahead) {
            let behind = needs_other_side(&ahead).then(|| others.next()?).flatten();
            let span = length * f64::from(u8::from(ahead.is_some()) + u8::from(behind.is_some()));
            if span == 0.0 {
                pending.push((at, 0.1 * length));
                continue;
            }
            let [ahead, behind] =
                [&ahead, &behind].map(|side| &side.as_ref().unwrap_or(point).gradient);
            let falls = behind
                .iter()
                .zip(ahead)
                .map(|(behind, ahead)| behind - ahead);
            products[at] = falls.map(|fall| fall / span).collect();
            let moving = directions[at].iter().filter(|&&step| step != 0.0).count() as f64;
            let deviations = length * (dot(&products[at], &directions[at]).abs() / moving).sqrt();
            if deviations > 10.0 * STEP || deviations.is_nan() {
                pending.push((at, length * (STEP / deviations).max(1e-3)));
            }
        }
    }
    Ok(products)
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
    let direction = |&axis: &usize| {
        let mut direction = vec![0.0; dimension];
        for (row, &coordinate) in coordinates.iter().enumerate() {
            direction[coordinate] = guess.basis[(row, axis)];
        }
        direction
    };
    for axes in Vec::from_iter(0..size).chunks(DIRECTIONS_AT_ONCE) {
        let directions = Vec::from_iter(axes.iter().map(direction));
        let found = curvature_along(objective, point, &directions, differences)?;
        (axes.iter().zip(found))
            .for_each(|(&axis, product)| products.row_mut(axis).copy_from_slice(&product));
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
