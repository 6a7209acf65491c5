//! Sparse symmetric matrices as lists of entries, and their Cholesky factors.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

/// `(row, column, value)`. Repeated places add up.
pub(crate) type Entry = (usize, usize, f64);

/// The entries in order of column and then row, each place once.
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

/// `target += factor · A · vector`.
pub(crate) fn multiply_add(entries: &[Entry], factor: f64, vector: &[f64], target: &mut [f64]) {
    for &(row, column, value) in entries {
        target[row] += factor * value * vector[column];
    }
}

/// `vectorᵀ · A · vector`.
pub(crate) fn quadratic_form(entries: &[Entry], vector: &[f64]) -> f64 {
    entries
        .iter()
        .map(|&(row, column, value)| vector[row] * value * vector[column])
        .sum()
}

/// The upper triangle of a symmetric matrix in compressed columns.
struct Upper {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

impl Upper {
    fn new(size: usize, entries: impl Iterator<Item = Entry>) -> Self {
        let diagonal = (0..size).map(|index| (index, index, 0.0));
        let entries = merged(
            entries
                .filter(|entry| entry.0 <= entry.1)
                .chain(diagonal)
                .collect(),
        );
        Self {
            starts: (0..=size)
                .map(|column| entries.partition_point(|entry| entry.1 < column))
                .collect(),
            rows: entries.iter().map(|entry| entry.0).collect(),
            values: entries.iter().map(|entry| entry.2).collect(),
        }
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.rows)
    }
}

/// The place of each row in an approximate minimum degree order.
pub(crate) fn fill_reducing_order(size: usize, entries: &[Entry]) -> Option<Vec<usize>> {
    let upper = Upper::new(size, entries.iter().copied());
    let (mut order, mut places) = (vec![0; size], vec![0; size]);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(size, upper.rows.len()));
    let stack = MemStack::new(&mut memory);
    amd::order(
        &mut order,
        &mut places,
        upper.pattern(),
        amd::Control::default(),
        stack,
    )
    .ok()?;
    Some(places)
}

/// `M = ΠᵀLLᵀΠ`, seen as the whitening basis `T = ΠᵀL⁻ᵀ`.
pub(crate) struct Cholesky {
    places: Vec<usize>,
    diagonal: Vec<f64>,
    /// The entries below the diagonal, by column.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Cholesky {
    /// Factors a matrix given by both triangles, unless it is not positive definite.
    pub(crate) fn new(entries: &[Entry], places: &[usize]) -> Option<Self> {
        let size = places.len();
        let upper = Upper::new(
            size,
            entries
                .iter()
                .map(|&(row, column, value)| (places[row], places[column], value)),
        );
        let mut memory = MemBuffer::new(StackReq::any_of(&[
            simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(size, upper.rows.len()),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<usize>(size),
            simplicial::factorize_simplicial_numeric_llt_scratch::<usize, f64>(size),
        ]));
        let stack = MemStack::new(&mut memory);
        let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
        let pattern = upper.pattern();
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, pattern, stack);
        let symbolic =
            simplicial::factorize_simplicial_symbolic_cholesky(pattern, tree, &counts, stack)
                .ok()?;
        let mut values = vec![0.0; symbolic.len_val()];
        let matrix = SparseColMatRef::new(pattern, &upper.values);
        simplicial::factorize_simplicial_numeric_llt(
            &mut values,
            matrix,
            Default::default(),
            &symbolic,
            stack,
        )
        .ok()?;

        let mut factor = Self {
            places: places.to_vec(),
            diagonal: Vec::new(),
            starts: vec![0],
            rows: Vec::new(),
            values: Vec::new(),
        };
        for column in symbolic.col_ptr().windows(2) {
            let below = column[0] + 1..column[1];
            factor.diagonal.push(values[column[0]]);
            factor.rows.extend(
                symbolic.row_idx()[below.clone()]
                    .iter()
                    .map(|&row| row as u32),
            );
            factor.values.extend(&values[below]);
            factor.starts.push(factor.rows.len());
        }
        factor
            .diagonal
            .iter()
            .all(|value| value.is_normal())
            .then_some(factor)
    }

    pub(crate) fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// `result = T · whitened`. Overwrites `whitened`.
    pub(crate) fn colour(&self, whitened: &mut [f64], result: &mut [f64]) {
        for column in (0..self.diagonal.len()).rev() {
            whitened[column] =
                (whitened[column] - self.dot_below(column, whitened)) / self.diagonal[column];
        }
        for (result, &place) in result.iter_mut().zip(&self.places) {
            *result = whitened[place];
        }
    }

    /// `result = Tᵀ · gradient`.
    pub(crate) fn whiten_gradient(&self, gradient: &[f64], result: &mut [f64]) {
        self.permute(gradient, result);
        for (column, diagonal) in self.diagonal.iter().enumerate() {
            let solved = result[column] / diagonal;
            result[column] = solved;
            let (rows, values) = self.below(column);
            for (&row, value) in rows.iter().zip(values) {
                result[row as usize] -= value * solved;
            }
        }
    }

    /// `T⁻¹ · position`.
    pub(crate) fn whiten_position(&self, position: &[f64]) -> Vec<f64> {
        let mut permuted = vec![0.0; position.len()];
        self.permute(position, &mut permuted);
        (0..permuted.len())
            .map(|column| {
                self.diagonal[column] * permuted[column] + self.dot_below(column, &permuted)
            })
            .collect()
    }

    fn permute(&self, vector: &[f64], result: &mut [f64]) {
        for (&value, &place) in vector.iter().zip(&self.places) {
            result[place] = value;
        }
    }

    fn below(&self, column: usize) -> (&[u32], &[f64]) {
        let range = self.starts[column]..self.starts[column + 1];
        (&self.rows[range.clone()], &self.values[range])
    }

    fn dot_below(&self, column: usize, vector: &[f64]) -> f64 {
        let (rows, values) = self.below(column);
        let ((rows, last_rows), (values, last_values)) =
            (rows.as_chunks::<4>(), values.as_chunks::<4>());
        let mut sums = [0.0; 4];
        for (rows, values) in rows.iter().zip(values) {
            for lane in 0..4 {
                sums[lane] += values[lane] * vector[rows[lane] as usize];
            }
        }
        for (&row, value) in last_rows.iter().zip(last_values) {
            sums[0] += value * vector[row as usize];
        }
        sums.iter().sum()
    }
}
