//! Sparse symmetric matrices: Cholesky factors, log-determinants and the diagonal of the inverse.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use crate::error::Error;

/// One entry of a sparse matrix: row, column and value.
pub type Entry = (usize, usize, f64);

/// The most multiplications allowed for one factorisation; a planar map of a million areas needs fewer.
const MAX_WORK: f64 = 1e11;

/// The log-determinant of a symmetric positive definite matrix of the given order.
///
/// `entries` holds both triangles, and repeated positions add up.
pub fn log_determinant(order: usize, entries: &[Entry]) -> Result<f64, Error> {
    if let Some((row, column, _)) = entries.iter().find(|entry| entry.0.max(entry.1) >= order) {
        let problem = format!("entry ({row}, {column}) lies outside a matrix of order {order}");
        return Err(Error::invalid(problem, "index rows and columns from 0"));
    }
    Ok(Symmetric::new(order, entries)?
        .factor(|_| 0.0)?
        .log_determinant())
}

/// Sorts entries by column and row, and adds up those at one position.
pub(crate) fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|&(row, column, _)| (column, row));
    entries.dedup_by(|next, kept| {
        let same = (next.0, next.1) == (kept.0, kept.1);
        if same {
            kept.2 += next.2;
        }
        same
    });
    entries
}

/// The upper triangle of a matrix by columns, each of which ends with its diagonal entry.
struct Upper {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

impl Upper {
    /// Moves row and column `i` to `position[i]`.
    fn new(entries: &[Entry], position: &[usize]) -> Self {
        let moved = entries
            .iter()
            .map(|&(row, column, value)| (position[row], position[column], value));
        let diagonal = (0..position.len()).map(|index| (index, index, 0.0));
        let entries = merged(
            moved
                .filter(|entry| entry.0 <= entry.1)
                .chain(diagonal)
                .collect(),
        );
        let starts = (0..=position.len())
            .map(|column| entries.partition_point(|entry| entry.1 < column))
            .collect();
        let (rows, values) = entries.iter().map(|entry| (entry.0, entry.2)).unzip();
        Self {
            starts,
            rows,
            values,
        }
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let order = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(order, order, &self.starts, None, &self.rows)
    }
}

/// A matrix in a fill-reducing order, analysed once and factorised with any added diagonal.
pub(crate) struct Symmetric {
    upper: Upper,
    /// The original index at each position.
    original: Vec<usize>,
    symbolic: SymbolicSimplicialCholesky<usize>,
}

impl Symmetric {
    pub(crate) fn new(order: usize, entries: &[Entry]) -> Result<Self, Error> {
        let too_dense = || {
            Error::invalid(
                "the graph is too densely linked to factorise",
                "link only adjacent areas",
            )
        };
        let mut original: Vec<usize> = (0..order).collect();
        let mut position = original.clone();
        let natural = Upper::new(entries, &position);
        let mut memory = MemBuffer::new(StackReq::any_of(&[
            amd::order_scratch::<usize>(order, natural.rows.len()),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<usize>(order),
        ]));
        let stack = MemStack::new(&mut memory);
        amd::order(
            &mut original,
            &mut position,
            natural.pattern(),
            amd::Control::default(),
            stack,
        )
        .map_err(|_| too_dense())?;

        let upper = Upper::new(entries, &position);
        let (mut parents, mut counts) = (vec![0isize; order], vec![0usize; order]);
        let tree = simplicial::prefactorize_symbolic_cholesky(
            &mut parents,
            &mut counts,
            upper.pattern(),
            stack,
        );
        if counts
            .iter()
            .map(|&count| (count as f64).powi(2))
            .sum::<f64>()
            > MAX_WORK
        {
            return Err(too_dense());
        }
        let symbolic = simplicial::factorize_simplicial_symbolic_cholesky(
            upper.pattern(),
            tree,
            &counts,
            stack,
        )
        .map_err(|_| too_dense())?;
        Ok(Self {
            upper,
            original,
            symbolic,
        })
    }

    /// Each index and its parent in the elimination tree, children first. Roots are left out.
    pub(crate) fn elimination_tree(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.original.len()).filter_map(|column| {
            let parent = self.symbolic.row_idx()[self.below_diagonal(column)].first()?;
            Some((self.original[column], self.original[*parent]))
        })
    }

    fn below_diagonal(&self, column: usize) -> std::ops::Range<usize> {
        self.symbolic.col_ptr()[column] + 1..self.symbolic.col_ptr()[column + 1]
    }

    /// Factorises the matrix with `added(i)` on its `i`th diagonal entry.
    pub(crate) fn factor(&self, added: impl Fn(usize) -> f64) -> Result<Factor<'_>, Error> {
        let mut matrix = self.upper.values.clone();
        for (end, &index) in self.upper.starts[1..].iter().zip(&self.original) {
            matrix[end - 1] += added(index);
        }
        let mut values = vec![0.0; self.symbolic.len_val()];
        let scratch =
            simplicial::factorize_simplicial_numeric_llt_scratch::<usize, f64>(self.original.len());
        simplicial::factorize_simplicial_numeric_llt::<usize, f64>(
            &mut values,
            SparseColMatRef::new(self.upper.pattern(), &matrix),
            Default::default(),
            &self.symbolic,
            MemStack::new(&mut MemBuffer::new(scratch)),
        )
        .map_err(|_| Error::NotPositiveDefinite)?;
        Ok(Factor {
            matrix: self,
            values,
        })
    }
}

/// The lower triangular L of a reordered matrix L Lᵀ.
pub(crate) struct Factor<'a> {
    matrix: &'a Symmetric,
    values: Vec<f64>,
}

impl Factor<'_> {
    fn diagonal(&self, column: usize) -> f64 {
        self.values[self.matrix.symbolic.col_ptr()[column]]
    }

    fn in_original_order(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut result = vec![0.0; self.matrix.original.len()];
        for (&index, value) in self.matrix.original.iter().zip(values) {
            result[index] = value;
        }
        result
    }

    pub(crate) fn log_determinant(&self) -> f64 {
        (0..self.matrix.original.len())
            .map(|column| 2.0 * self.diagonal(column).ln())
            .sum()
    }

    /// The row sums of the inverse: the solution of L Lᵀ x = 1.
    pub(crate) fn inverse_row_sums(&self) -> Vec<f64> {
        let rows = self.matrix.symbolic.row_idx();
        let mut x = vec![1.0; self.matrix.original.len()];
        for column in 0..x.len() {
            x[column] /= self.diagonal(column);
            for slot in self.matrix.below_diagonal(column) {
                x[rows[slot]] -= self.values[slot] * x[column];
            }
        }
        for column in (0..x.len()).rev() {
            let known: f64 = self
                .matrix
                .below_diagonal(column)
                .map(|slot| self.values[slot] * x[rows[slot]])
                .sum();
            x[column] = (x[column] - known) / self.diagonal(column);
        }
        self.in_original_order(x.into_iter())
    }

    /// The diagonal of the inverse Z, by Takahashi's recursion, which needs Z on the pattern of L alone:
    /// Zᵢⱼ = (δᵢⱼ / Lⱼⱼ − Σ Zᵢₖ Lₖⱼ) / Lⱼⱼ, summed over k > j.
    pub(crate) fn inverse_diagonal(&self) -> Vec<f64> {
        let (starts, rows) = (
            self.matrix.symbolic.col_ptr(),
            self.matrix.symbolic.row_idx(),
        );
        let order = self.matrix.original.len();
        let mut inverse = vec![0.0; self.values.len()];
        // The slot of each row in the latest column that held it.
        let mut slot_of = vec![usize::MAX; order];
        for column in (0..order).rev() {
            let below = self.matrix.below_diagonal(column);
            below.clone().for_each(|slot| slot_of[rows[slot]] = slot);
            for slot in below.clone() {
                inverse[slot] += inverse[starts[rows[slot]]] * self.values[slot];
                for pair in self.matrix.below_diagonal(rows[slot]) {
                    let other = slot_of[rows[pair]];
                    if below.contains(&other) {
                        inverse[other] += inverse[pair] * self.values[slot];
                        inverse[slot] += inverse[pair] * self.values[other];
                    }
                }
            }
            let pivot = self.diagonal(column);
            below.clone().for_each(|slot| inverse[slot] /= -pivot);
            let known: f64 = below.map(|slot| inverse[slot] * self.values[slot]).sum();
            inverse[starts[column]] = (1.0 / pivot - known) / pivot;
        }
        self.in_original_order(starts[..order].iter().map(|&slot| inverse[slot]))
    }
}
