//! Dense routines over borrowed memory, as single steps of a compiled plan.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, MatMut, MatRef, Par};

/// How a matrix lies in a slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Form {
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub columns: usize,
    /// Whether each row is contiguous. Otherwise each column is.
    pub by_rows: bool,
}

impl Form {
    /// The number of entries.
    pub fn entries(self) -> usize {
        self.rows * self.columns
    }

    /// The same memory, read as the transpose.
    #[must_use]
    pub fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            by_rows: !self.by_rows,
        }
    }

    fn view(self, values: &[f64]) -> MatRef<'_, f64> {
        match self.by_rows {
            true => MatRef::from_row_major_slice(values, self.rows, self.columns),
            false => MatRef::from_column_major_slice(values, self.rows, self.columns),
        }
    }

    fn view_mut(self, values: &mut [f64]) -> MatMut<'_, f64> {
        match self.by_rows {
            true => MatMut::from_row_major_slice_mut(values, self.rows, self.columns),
            false => MatMut::from_column_major_slice_mut(values, self.rows, self.columns),
        }
    }
}

/// A function of two matrices, `A` and `B`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// `AB`.
    Product,
    /// The lower triangle of `−AB`.
    NegativeLowerProduct,
    /// `A⁻¹B`, from the lower triangle of `A`.
    Solve,
    /// `A⁻ᵀB`, from the lower triangle of `A`.
    SolveTransposed,
    /// Cholesky's factor from the lower triangle of `A`, or NaN if it has none. `B` is not read.
    Cholesky,
    /// The derivative in that triangle, given the factor `A` and the derivative `B` in the factor.
    CholeskyAdjoint,
}

impl Routine {
    /// Writes every entry of the result. `forms` are those of `A`, of `B` and of the result.
    pub fn run(self, forms: [Form; 3], a: &[f64], b: &[f64], result: &mut [f64]) {
        let (a, b) = (forms[0].view(a), forms[1].view(b));
        let mut result = forms[2].view_mut(result);
        match self {
            Self::Product => matmul(result, Accum::Replace, a, b, 1.0, Par::Seq),
            Self::NegativeLowerProduct => {
                let whole = BlockStructure::Rectangular;
                lower_product(result, (a, whole), (b, whole), -1.0);
            }
            Self::Solve => {
                result.copy_from(b);
                solve_lower_triangular_in_place(a, result, Par::Seq);
            }
            Self::SolveTransposed => {
                result.copy_from(b);
                solve_upper_triangular_in_place(a.transpose(), result, Par::Seq);
            }
            Self::Cholesky => cholesky(a, result),
            Self::CholeskyAdjoint => cholesky_adjoint(a, b, result),
        }
    }
}

fn lower_product(
    mut result: MatMut<'_, f64>,
    (a, of_a): (MatRef<'_, f64>, BlockStructure),
    (b, of_b): (MatRef<'_, f64>, BlockStructure),
    factor: f64,
) {
    result.fill(0.0);
    let lower = BlockStructure::TriangularLower;
    triangular::matmul(
        result,
        lower,
        Accum::Replace,
        a,
        of_a,
        b,
        of_b,
        factor,
        Par::Seq,
    );
}

fn cholesky(matrix: MatRef<'_, f64>, mut factor: MatMut<'_, f64>) {
    factor.copy_from(matrix);
    let needed = cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
    let outcome = cholesky_in_place(
        factor.as_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(needed)),
        Default::default(),
    );
    match outcome {
        Ok(_) => above_diagonal(matrix.nrows()).for_each(|entry| factor[entry] = 0.0),
        Err(_) => factor.fill(f64::NAN),
    }
}

fn above_diagonal(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|column| (0..column).map(move |row| (row, column)))
}

/// `L⁻ᵀ S L⁻¹`, where `S` mirrors the lower triangle of `Lᵀ L̄`. Its diagonal counts half.
fn cholesky_adjoint(
    factor: MatRef<'_, f64>,
    adjoint: MatRef<'_, f64>,
    mut result: MatMut<'_, f64>,
) {
    let (size, upper) = (factor.nrows(), factor.transpose());
    lower_product(
        result.as_mut(),
        (upper, BlockStructure::TriangularUpper),
        (adjoint, BlockStructure::TriangularLower),
        1.0,
    );
    above_diagonal(size).for_each(|(row, column)| result[(row, column)] = result[(column, row)]);
    solve_upper_triangular_in_place(upper, result.as_mut(), Par::Seq);
    solve_upper_triangular_in_place(upper, result.as_mut().transpose_mut(), Par::Seq);
    above_diagonal(size).for_each(|entry| result[entry] = 0.0);
    (0..size).for_each(|row| result[(row, row)] *= 0.5);
}
