//! Dense matrices, and the whitening of a curvature that may be singular or indefinite.

use std::ops::{Index, IndexMut, Range};

use faer::{MatRef, Side};
use serde::{Deserialize, Serialize};

use super::{add_scaled, dot};
use crate::Error;

/// A matrix stored row by row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Matrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            rows,
            columns,
            values: vec![0.0; rows * columns],
        }
    }

    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, value) in matrix.row_mut(row).iter_mut().enumerate() {
                *value = entry(row, column);
            }
        }
        matrix
    }

    pub(crate) fn scaled_identity(size: usize, scale: f64) -> Self {
        Self::from_fn(
            size,
            size,
            |row, column| if row == column { scale } else { 0.0 },
        )
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn is_square_of(&self, size: usize) -> bool {
        (self.rows, self.columns, self.values.len()) == (size, size, size * size)
    }

    pub(crate) fn into_values(self) -> Vec<f64> {
        self.values
    }

    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    pub(crate) fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self::from_fn(rows.len(), columns.len(), |row, column| {
            self[(rows.start + row, columns.start + column)]
        })
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    pub(crate) fn symmetrised(&self) -> Self {
        Self::from_fn(self.rows, self.rows, |row, column| {
            0.5 * (self[(row, column)] + self[(column, row)])
        })
    }

    /// `A · other`.
    pub(crate) fn times(&self, other: &Self) -> Self {
        let product = self.view() * other.view();
        Self::from_fn(self.rows, other.columns, |row, column| {
            product[(row, column)]
        })
    }

    /// `Aᵀ · middle · A`.
    pub(crate) fn sandwich(&self, middle: &Self) -> Self {
        self.transposed().times(&middle.times(self)).symmetrised()
    }

    /// `target += factor · A · vector`.
    pub(crate) fn multiply_add(&self, factor: f64, vector: &[f64], target: &mut [f64]) {
        for (row, target) in target[..self.rows].iter_mut().enumerate() {
            *target += factor * dot(self.row(row), vector);
        }
    }

    /// `target += factor · Aᵀ · vector`.
    pub(crate) fn transpose_multiply_add(&self, factor: f64, vector: &[f64], target: &mut [f64]) {
        for (row, value) in vector[..self.rows].iter().enumerate() {
            add_scaled(target, factor * value, self.row(row));
        }
    }

    /// `A · vector`.
    pub(crate) fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows)
            .map(|row| dot(self.row(row), vector))
            .collect()
    }

    /// `Aᵀ · vector`.
    pub(crate) fn apply_transpose(&self, vector: &[f64]) -> Vec<f64> {
        let mut result = vec![0.0; self.columns];
        self.transpose_multiply_add(1.0, vector, &mut result);
        result
    }

    /// The eigenvalues of a symmetric matrix, and its eigenvectors as columns.
    pub(crate) fn eigen(&self) -> Result<(Vec<f64>, Self), Error> {
        let failed = || Error::Numerical("the curvature of the log-density is not finite".into());
        if self.rows == 0 {
            return Ok((Vec::new(), Self::default()));
        }
        if !self.values.iter().all(|value| value.is_finite()) {
            return Err(failed());
        }
        let eigen = self
            .view()
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| failed())?;
        let values = (0..self.rows).map(|index| eigen.S()[index]).collect();
        let vectors = eigen.U();
        Ok((
            values,
            Self::from_fn(self.rows, self.rows, |row, column| vectors[(row, column)]),
        ))
    }

    /// A symmetric positive definite matrix raised to each of `powers`.
    pub(crate) fn powers<const N: usize>(&self, powers: [f64; N]) -> Result<[Self; N], Error> {
        let (values, vectors) = self.eigen()?;
        let transposed = vectors.transposed();
        Ok(powers.map(|power| {
            let raised: Vec<f64> = values.iter().map(|value| value.powf(power)).collect();
            Self::from_fn(self.rows, self.rows, |row, column| {
                vectors[(row, column)] * raised[column]
            })
            .times(&transposed)
        }))
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.rows, self.columns)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[row * self.columns + column]
    }
}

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
        let size = curvature.rows;
        let units: Vec<f64> = (0..size)
            .map(|index| curvature[(index, index)].abs().sqrt())
            .map(|unit| if unit > 1e-100 { unit } else { 1.0 })
            .collect();
        let (values, vectors) = Matrix::from_fn(size, size, |row, column| {
            curvature[(row, column)] / (units[row] * units[column])
        })
        .eigen()?;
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
