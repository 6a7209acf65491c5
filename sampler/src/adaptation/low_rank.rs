//! The few directions in which a metric misjudges a posterior of many coordinates.

use linalg::Matrix;

use super::metric::mixing;
use crate::constants::{MOST_STIFF, MOST_WIDE, SMALLEST_STRETCH};
use crate::stretches::Stretches;

/// Rounds of subspace iteration. The directions need only span most of what matters.
const ROUNDS: usize = 2;

/// From centred draws and gradients, one to a column. The directions in which either varies most are
/// found in the first half, and measured in the second, so that none is fitted to chance.
pub(super) fn fit(draws: &Matrix, gradients: &Matrix, bounded: bool) -> Option<Stretches> {
    let (size, count) = (draws.rows(), draws.columns());
    let halves =
        |all: &Matrix| [0..count / 2, count / 2..count].map(|half| all.block(0..size, half));
    let ([first_draws, draws], [first_gradients, gradients]) = (halves(draws), halves(gradients));
    let (stiff, wide) = (
        leading(&first_gradients, MOST_STIFF),
        leading(&first_draws, MOST_WIDE),
    );
    let rows =
        |matrix: &Matrix| Vec::from_iter((0..matrix.rows()).map(|row| matrix.row(row).to_vec()));
    let basis = orthonormal([rows(&stiff), rows(&wide)].concat());
    let [root, _] = mixing(&basis.times(&draws), &basis.times(&gradients), bounded)?;
    let (factors, turn) = root.eigen().ok()?;
    let directions = rows(&turn.transposed().times(&basis))
        .into_iter()
        .zip(factors);
    Some(Stretches(
        directions
            .filter(|(_, factor)| factor.ln().abs() > SMALLEST_STRETCH.ln())
            .collect(),
    ))
}

/// Rows that span about the leading `count` left singular vectors of the `columns`.
fn leading(columns: &Matrix, count: usize) -> Matrix {
    let (count, transposed) = (count.min(columns.columns() / 4), columns.transposed());
    let first =
        linalg::evenly_spaced(count, columns.columns()).map(|at| transposed.row(at).to_vec());
    (0..ROUNDS).fold(orthonormal(first.collect()), |basis, _| {
        let images = basis.times(columns).times(&transposed);
        orthonormal(
            (0..images.rows())
                .map(|row| images.row(row).to_vec())
                .collect(),
        )
    })
}

/// Orthonormal rows that span the `vectors`, by Gram and Schmidt.
fn orthonormal(vectors: Vec<Vec<f64>>) -> Matrix {
    let (size, mut axes) = (vectors.first().map_or(0, Vec::len), Vec::new());
    for vector in vectors {
        let axis = linalg::new_axis(&axes, vector);
        axes.extend(axis);
    }
    Matrix::from_fn(axes.len(), size, |row, at| axes[row][at])
}
