//! Linear algebra as tensor code.
//!
//! On the fused backend, a factorisation or a solve of more than four rows is one call of `faer`.
//! Smaller ones, and all on other backends, go column by column.

use burn_tensor::{Device, IndexingUpdateOp, Int, Tensor};
use linalg::Entry;

use crate::capture::{mark, marked};
use crate::graph::SHORT;
use crate::{column, indices};

fn size_of(matrix: &Tensor<2>, function: &str) -> usize {
    let [rows, columns] = matrix.dims();
    assert!(
        rows == columns,
        "`{function}` needs a square matrix, and has one of {rows} by {columns}"
    );
    rows
}

/// The lower triangle `L` with `LLᵀ = matrix`. Only the matrix's lower triangle is read.
///
/// If it is not positive definite the result holds NaN, which the sampler rejects.
pub fn cholesky(matrix: Tensor<2>) -> Tensor<2> {
    let size = size_of(&matrix, "cholesky");
    if size > SHORT
        && let Some(recorded) = marked(mark::CHOLESKY, [&matrix], [size; 2])
    {
        return recorded;
    }
    let (mut factor, mut rest) = (matrix.zeros_like(), matrix);
    for at in 0..size {
        let (first, left) = (rest.clone().narrow(1, 0, 1), size - at - 1);
        let scaled = first.clone() / first.narrow(0, 0, 1).sqrt();
        factor = factor.slice_assign([at..size, at..at + 1], scaled.clone());
        if left > 0 {
            let below = scaled.narrow(0, 1, left);
            rest = rest.slice([1..left + 1, 1..left + 1]) - below.clone() * below.transpose();
        }
    }
    factor
}

/// `L⁻¹ right`, where `L` is the lower triangle of `factor`.
pub fn solve_lower(factor: Tensor<2>, right: Tensor<2>) -> Tensor<2> {
    substitute(mark::SOLVE, factor, right)
}

/// `L⁻ᵀ right`, where `L` is the lower triangle of `factor`.
pub fn solve_lower_transposed(factor: Tensor<2>, right: Tensor<2>) -> Tensor<2> {
    substitute(mark::SOLVE_TRANSPOSED, factor, right)
}

fn substitute(name: &'static str, factor: Tensor<2>, right: Tensor<2>) -> Tensor<2> {
    let (size, rows) = (size_of(&factor, "solve"), right.dims()[0]);
    assert!(
        rows == size,
        "`solve` has a matrix of {size} rows and a right side of {rows}: give them as many"
    );
    if size > SHORT
        && let Some(recorded) = marked(name, [&factor, &right], right.dims())
    {
        return recorded;
    }
    if name == mark::SOLVE_TRANSPOSED {
        // Read backwards, an upper triangle is a lower one.
        return solve_lower(factor.transpose().flip([0, 1]), right.flip([0])).flip([0]);
    }
    let (mut solved, mut rest) = (Vec::new(), right);
    for at in 0..size {
        let own = rest.clone().narrow(0, 0, 1) / factor.clone().slice([at..at + 1, at..at + 1]);
        if at + 1 < size {
            let below = factor.clone().slice([at + 1..size, at..at + 1]);
            rest = rest.narrow(0, 1, size - at - 1) - below * own.clone();
        }
        solved.push(own);
    }
    Tensor::cat(solved, 0)
}

/// `matrix⁻¹ right`, for a symmetric positive definite matrix.
pub fn solve(matrix: Tensor<2>, right: Tensor<2>) -> Tensor<2> {
    let factor = cholesky(matrix);
    solve_lower_transposed(factor.clone(), solve_lower(factor, right))
}

/// The log-determinant of a symmetric positive definite matrix.
pub fn log_determinant(matrix: Tensor<2>) -> Tensor<1> {
    diagonal(cholesky(matrix)).log().sum() * 2.0
}

/// The diagonal of a square matrix.
pub fn diagonal(matrix: Tensor<2>) -> Tensor<1> {
    let size = size_of(&matrix, "diagonal");
    let places = indices(&Vec::from_iter(0..size as u32), &matrix.device());
    matrix.gather(1, places.reshape([size, 1])).reshape([size])
}

/// `matrix · vector`.
pub fn times(matrix: Tensor<2>, vector: &Tensor<1>) -> Tensor<1> {
    let [rows, _] = matrix.dims();
    matrix
        .matmul(vector.clone().unsqueeze_dim(1))
        .reshape([rows])
}

/// A row for each position, with 1 in that column of so many `classes` and 0 elsewhere.
///
/// burn's `Tensor::one_hot` reads values to check them, which no recording can do.
pub fn one_hot(positions: Tensor<1, Int>, classes: usize) -> Tensor<2> {
    let shape = [positions.dims()[0], classes];
    let all = indices(&Vec::from_iter(0..classes as u32), &positions.device());
    let repeated = positions.reshape([shape[0], 1]).expand(shape);
    repeated
        .equal(all.reshape([1, classes]).expand(shape))
        .float()
}

/// The elements of a short vector, each as a tensor of its own.
pub fn elements<const N: usize>(vector: &Tensor<1>) -> [Tensor<1>; N] {
    let [len] = vector.dims();
    assert!(
        len == N,
        "a vector of {len} elements is taken apart into {N}: name every element"
    );
    std::array::from_fn(|at| vector.clone().narrow(0, at, 1))
}

/// A sparse matrix of data.
#[derive(Clone, Debug)]
pub struct Sparse {
    rows: Tensor<1, Int>,
    columns: Tensor<1, Int>,
    values: Tensor<1>,
}

impl Sparse {
    /// From `(row, column, value)`, counted from 0. Repeated entries add.
    pub fn new(entries: &[Entry], device: &Device) -> Self {
        let index = |of: fn(&Entry) -> usize| {
            indices(
                &Vec::from_iter(entries.iter().map(|entry| of(entry) as u32)),
                device,
            )
        };
        Self {
            rows: index(|entry| entry.0),
            columns: index(|entry| entry.1),
            values: column(&Vec::from_iter(entries.iter().map(|entry| entry.2)), device),
        }
    }

    fn weighted(&self, x: &Tensor<1>) -> Tensor<1> {
        x.clone().select(0, self.columns.clone()) * self.values.clone()
    }

    /// The product with `x`, of so many `rows`.
    pub fn times(&self, x: &Tensor<1>, rows: usize) -> Tensor<1> {
        let zeros = Tensor::<1>::zeros([rows], &x.device());
        zeros.select_assign(
            0,
            self.rows.clone(),
            self.weighted(x),
            IndexingUpdateOp::Add,
        )
    }

    /// `xᵀAx` for a symmetric matrix, from its lower triangle, doubled off the diagonal.
    pub(crate) fn quadratic_form(entries: &[Entry], x: &Tensor<1>) -> Tensor<1> {
        let lower = entries.iter().filter(|(row, column, _)| row >= column);
        let folded = lower.map(|&(i, j, value)| (i, j, if i == j { value } else { 2.0 * value }));
        let folded = Self::new(&Vec::from_iter(folded), &x.device());
        (folded.weighted(x) * x.clone().select(0, folded.rows)).sum()
    }
}
