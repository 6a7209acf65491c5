//! Dense matrices.

use std::ops::{Index, IndexMut, Range};

use faer::{MatRef, Side};
use serde::{Deserialize, Serialize};

use crate::{NotFinite, add_scaled, dot, widest};

/// A matrix stored row by row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Matrix {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            rows,
            columns,
            values: vec![0.0; rows * columns],
        }
    }

    /// The matrix whose entries a function of row and column gives.
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, value) in matrix.row_mut(row).iter_mut().enumerate() {
                *value = entry(row, column);
            }
        }
        matrix
    }

    /// `scale · I`.
    pub fn scaled_identity(size: usize, scale: f64) -> Self {
        Self::from_fn(
            size,
            size,
            |row, column| if row == column { scale } else { 0.0 },
        )
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Whether it is whole and square of this size, as one read from a file must be.
    pub fn is_square_of(&self, size: usize) -> bool {
        (self.rows, self.columns, self.values.len()) == (size, size, size * size)
    }

    /// The entries, row by row.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// One row.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    /// One row, to change.
    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    /// A copy of some rows and columns.
    pub fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        Self::from_fn(rows.len(), columns.len(), |row, column| {
            self[(rows.start + row, columns.start + column)]
        })
    }

    /// `Aᵀ`.
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    /// `(A + Aᵀ) / 2`.
    pub fn symmetrised(&self) -> Self {
        Self::from_fn(self.rows, self.rows, |row, column| {
            0.5 * (self[(row, column)] + self[(column, row)])
        })
    }

    /// `A · other`.
    pub fn times(&self, other: &Self) -> Self {
        let product = self.view() * other.view();
        Self::from_fn(self.rows, other.columns, |row, column| {
            product[(row, column)]
        })
    }

    /// `Aᵀ · middle · A`.
    pub fn sandwich(&self, middle: &Self) -> Self {
        self.transposed().times(&middle.times(self)).symmetrised()
    }

    /// `target += factor · A · vector`.
    pub fn multiply_add(&self, factor: f64, vector: &[f64], target: &mut [f64]) {
        widest(
            #[inline(always)]
            || {
                for (row, target) in target[..self.rows].iter_mut().enumerate() {
                    *target += factor * dot(self.row(row), vector);
                }
            },
        );
    }

    /// `target += factor · Aᵀ · vector`.
    pub fn transpose_multiply_add(&self, factor: f64, vector: &[f64], target: &mut [f64]) {
        widest(
            #[inline(always)]
            || {
                for (row, value) in vector[..self.rows].iter().enumerate() {
                    add_scaled(target, factor * value, self.row(row));
                }
            },
        );
    }

    /// `A · vector`.
    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows)
            .map(|row| dot(self.row(row), vector))
            .collect()
    }

    /// `Aᵀ · vector`.
    pub fn apply_transpose(&self, vector: &[f64]) -> Vec<f64> {
        let mut result = vec![0.0; self.columns];
        self.transpose_multiply_add(1.0, vector, &mut result);
        result
    }

    /// The eigenvalues of a symmetric matrix, and its eigenvectors as columns.
    pub fn eigen(&self) -> Result<(Vec<f64>, Self), NotFinite> {
        if self.rows == 0 {
            return Ok((Vec::new(), Self::default()));
        }
        if !self.values.iter().all(|value| value.is_finite()) {
            return Err(NotFinite);
        }
        let eigen = self
            .view()
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| NotFinite)?;
        let values = (0..self.rows).map(|index| eigen.S()[index]).collect();
        let vectors = eigen.U();
        Ok((
            values,
            Self::from_fn(self.rows, self.rows, |row, column| vectors[(row, column)]),
        ))
    }

    /// The lower Cholesky factor of a positive semidefinite matrix, of which only the lower half is read.
    /// A row that earlier ones give, to within a `share` of its diagonal, gets a column of zeros.
    pub fn semidefinite_cholesky(&self, share: f64) -> Self {
        let mut factor = Self::zeros(self.rows, self.rows);
        for (i, j) in (0..self.rows).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let left = self[(i, j)] - dot(&factor.row(i)[..j], factor.row(j));
            factor[(i, j)] = match i == j {
                true if left > share * self[(i, i)] => left.sqrt(),
                false if factor[(j, j)] > 0.0 => left / factor[(j, j)],
                _ => 0.0,
            };
        }
        factor
    }

    /// A symmetric positive definite matrix raised to each of `powers`.
    pub fn powers<const N: usize>(&self, powers: [f64; N]) -> Result<[Self; N], NotFinite> {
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

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[row * self.columns + column]
    }
}
