//! The whitening of a curvature that may be singular or indefinite.

use linalg::Matrix;

use crate::Error;

/// A basis `T` in which a curvature `M` is the identity: `TᵀMT = I`.
#[derive(Clone, Debug)]
pub(crate) struct Whitening {
    pub(crate) basis: Matrix,
    pub(crate) inverse: Matrix,
    /// `ln |T|`.
    pub(crate) log_volume: f64,
    /// Whether no eigenvalue was clearly negative.
    pub(crate) concave: bool,
}

impl Whitening {
    /// The smallest eigenvalue allowed, once the curvature has a unit diagonal.
    const FLOOR: f64 = 1e-12;

    /// A guess that every coordinate has standard deviation `scale`.
    pub(crate) fn guess(size: usize, scale: f64) -> Self {
        Self {
            basis: Matrix::scaled_identity(size, scale),
            inverse: Matrix::scaled_identity(size, 1.0 / scale),
            log_volume: size as f64 * scale.ln(),
            concave: true,
        }
    }

    /// Whitens `curvature`, taking negative eigenvalues as positive and raising those near zero.
    pub(crate) fn new(curvature: &Matrix) -> Result<Self, Error> {
        let size = curvature.rows();
        let units: Vec<f64> = (0..size)
            .map(|index| curvature[(index, index)].abs().sqrt())
            .map(|unit| if unit > 1e-100 { unit } else { 1.0 })
            .collect();
        let (values, vectors) = signed_eigen(&Matrix::from_fn(size, size, |row, column| {
            curvature[(row, column)] / (units[row] * units[column])
        }))?;
        let roots: Vec<f64> = values
            .iter()
            .map(|value| value.abs().max(Self::FLOOR).sqrt())
            .collect();
        Ok(Self {
            basis: Matrix::from_fn(size, size, |row, column| {
                vectors[(row, column)] / (units[row] * roots[column])
            }),
            inverse: Matrix::from_fn(size, size, |row, column| {
                vectors[(column, row)] * units[column] * roots[row]
            }),
            log_volume: -units
                .iter()
                .chain(&roots)
                .map(|value| value.ln())
                .sum::<f64>(),
            concave: values.iter().all(|&value| value > -1e-6),
        })
    }

    /// `M⁻¹ · vector`.
    pub(crate) fn solve(&self, vector: &[f64]) -> Vec<f64> {
        self.basis.apply(&self.basis.apply_transpose(vector))
    }
}

/// Eigenvalues and eigenvectors, whose signs do not hang on the matrix's last bits. Data that differ
/// only in how they were summed then give the same draws.
pub(crate) fn signed_eigen(matrix: &Matrix) -> Result<(Vec<f64>, Matrix), Error> {
    let ((values, vectors), size) = (matrix.eigen()?, matrix.rows());
    // Unequal weights, since an eigenvector's entries often cancel or tie.
    let sides = vectors.apply_transpose(&Vec::from_iter((1..=size).map(|row| (row as f64).sqrt())));
    Ok((
        values,
        Matrix::from_fn(size, size, |row, column| {
            vectors[(row, column)] * sides[column].signum()
        }),
    ))
}
