//! Cholesky factors of sparse symmetric matrices.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use crate::{Entry, add_scaled, dot, merged, widest};

/// The most multiplications allowed for one factorisation; a planar map of a million areas needs fewer.
const MOST_WORK: f64 = 1e11;
/// A supernode with fewer columns than this is quicker solved entry by entry.
const NARROWEST: usize = 3;

/// The upper triangle of a symmetric matrix in compressed columns, each of which ends with its diagonal.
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

    fn in_order(entries: &[Entry], places: &[usize]) -> Self {
        let moved = |&(row, column, value): &Entry| (places[row], places[column], value);
        Self::new(places.len(), entries.iter().map(moved))
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, usize> {
        let size = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.rows)
    }
}

/// The place of each row in an approximate minimum degree order.
pub fn fill_reducing_order(size: usize, entries: &[Entry]) -> Option<Vec<usize>> {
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

/// The number of entries in the factor of a matrix with row `i` moved to `places[i]`.
pub fn factor_size(entries: &[Entry], places: &[usize]) -> usize {
    let (size, upper) = (places.len(), Upper::in_order(entries, places));
    let scratch =
        simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(size, upper.rows.len());
    let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
    simplicial::prefactorize_symbolic_cholesky(
        &mut parents,
        &mut counts,
        upper.pattern(),
        MemStack::new(&mut MemBuffer::new(scratch)),
    );
    counts.iter().sum()
}

/// A symmetric matrix in a chosen order, analysed once and factorised with any added diagonal.
pub struct Symmetric {
    upper: Upper,
    places: Vec<usize>,
    symbolic: SymbolicSimplicialCholesky<usize>,
}

impl Symmetric {
    /// A matrix given by both triangles, with row `i` moved to `places[i]`. `None` if its factor
    /// would be too dense to compute.
    pub fn new(entries: &[Entry], places: &[usize]) -> Option<Self> {
        let (size, upper) = (places.len(), Upper::in_order(entries, places));
        let mut memory = MemBuffer::new(StackReq::any_of(&[
            simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(size, upper.rows.len()),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<usize>(size),
        ]));
        let stack = MemStack::new(&mut memory);
        let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
        let pattern = upper.pattern();
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, pattern, stack);
        let work: f64 = counts.iter().map(|&count| (count as f64).powi(2)).sum();
        if work > MOST_WORK {
            return None;
        }
        let symbolic =
            simplicial::factorize_simplicial_symbolic_cholesky(pattern, tree, &counts, stack)
                .ok()?;
        Some(Self {
            upper,
            places: places.to_vec(),
            symbolic,
        })
    }

    /// Each row and its parent in the elimination tree, children first. Roots are left out.
    pub fn elimination_tree(&self) -> Vec<(usize, usize)> {
        let mut original = vec![0; self.places.len()];
        for (row, &place) in self.places.iter().enumerate() {
            original[place] = row;
        }
        let columns = self.symbolic.col_ptr().windows(2).enumerate();
        let link = |(column, ends): (usize, &[usize])| {
            let parent = self.symbolic.row_idx()[ends[0] + 1..ends[1]].first()?;
            Some((original[column], original[*parent]))
        };
        columns.filter_map(link).collect()
    }

    /// Factors the matrix with `added(i)` on its `i`th diagonal entry, unless that is not positive
    /// definite.
    pub fn factor(&self, added: &dyn Fn(usize) -> f64) -> Option<Cholesky> {
        let mut matrix = self.upper.values.clone();
        for (row, &place) in self.places.iter().enumerate() {
            matrix[self.upper.starts[place + 1] - 1] += added(row);
        }
        let mut values = vec![0.0; self.symbolic.len_val()];
        let scratch =
            simplicial::factorize_simplicial_numeric_llt_scratch::<usize, f64>(self.places.len());
        simplicial::factorize_simplicial_numeric_llt(
            &mut values,
            SparseColMatRef::new(self.upper.pattern(), &matrix),
            Default::default(),
            &self.symbolic,
            MemStack::new(&mut MemBuffer::new(scratch)),
        )
        .ok()?;

        let mut factor = Cholesky {
            places: self.places.clone(),
            diagonal: Vec::new(),
            starts: vec![0],
            rows: Vec::new(),
            values: Vec::new(),
            supernodes: Vec::new(),
        };
        for column in self.symbolic.col_ptr().windows(2) {
            let below = column[0] + 1..column[1];
            let rows = &self.symbolic.row_idx()[below.clone()];
            factor.diagonal.push(values[column[0]]);
            factor.rows.extend(rows.iter().map(|&row| row as u32));
            factor.values.extend(&values[below]);
            factor.starts.push(factor.rows.len());
        }
        factor.find_supernodes();
        let is_definite = factor.diagonal.iter().all(|value| value.is_normal());
        is_definite.then_some(factor)
    }
}

/// `M = ΠᵀLLᵀΠ`, seen as the whitening basis `T = ΠᵀL⁻ᵀ`.
pub struct Cholesky {
    places: Vec<usize>,
    diagonal: Vec<f64>,
    /// The entries below the diagonal, by column.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<f64>,
    /// Runs of columns in which each has the rows of the one before, less itself.
    supernodes: Vec<Range<usize>>,
}

impl Cholesky {
    /// Factors a matrix given by both triangles, unless it is not positive definite.
    pub fn new(entries: &[Entry], places: &[usize]) -> Option<Self> {
        Symmetric::new(entries, places)?.factor(&|_| 0.0)
    }

    /// The diagonal of `L`.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// `result = T · whitened`. Overwrites `whitened`.
    pub fn colour(&self, whitened: &mut [f64], result: &mut [f64]) {
        let mut gathered = Vec::new();
        widest(
            #[inline(always)]
            || {
                for columns in self.supernodes.iter().rev() {
                    if columns.len() < NARROWEST {
                        for column in columns.clone().rev() {
                            let known = self.dot_below(column, whitened);
                            whitened[column] =
                                (whitened[column] - known) * self.diagonal[column].recip();
                        }
                        continue;
                    }
                    self.gather(columns.start, whitened, &mut gathered);
                    for (at, column) in columns.clone().enumerate().rev() {
                        let known = dot(self.below(column).1, &gathered[at + 1..]);
                        gathered[at] = (gathered[at] - known) * self.diagonal[column].recip();
                    }
                    whitened[columns.clone()].copy_from_slice(&gathered[..columns.len()]);
                }
            },
        );
        for (result, &place) in result.iter_mut().zip(&self.places) {
            *result = whitened[place];
        }
    }

    /// `result = Tᵀ · gradient`.
    pub fn whiten_gradient(&self, gradient: &[f64], result: &mut [f64]) {
        self.permute(gradient, result);
        let mut gathered = Vec::new();
        widest(
            #[inline(always)]
            || {
                for columns in &self.supernodes {
                    if columns.len() < NARROWEST {
                        for column in columns.clone() {
                            let solved = result[column] * self.diagonal[column].recip();
                            result[column] = solved;
                            let (rows, values) = self.below(column);
                            (rows.iter().zip(values))
                                .for_each(|(&row, value)| result[row as usize] -= value * solved);
                        }
                        continue;
                    }
                    self.gather(columns.start, result, &mut gathered);
                    for (at, column) in columns.clone().enumerate() {
                        let solved = gathered[at] * self.diagonal[column].recip();
                        gathered[at] = solved;
                        add_scaled(&mut gathered[at + 1..], -solved, self.below(column).1);
                    }
                    result[columns.start] = gathered[0];
                    let rows = self.below(columns.start).0.iter();
                    (rows.zip(&gathered[1..]))
                        .for_each(|(&row, &value)| result[row as usize] = value);
                }
            },
        );
    }

    /// `T⁻¹ · position`.
    pub fn whiten_position(&self, position: &[f64]) -> Vec<f64> {
        let mut permuted = vec![0.0; position.len()];
        self.permute(position, &mut permuted);
        (0..permuted.len())
            .map(|column| {
                self.diagonal[column] * permuted[column] + self.dot_below(column, &permuted)
            })
            .collect()
    }

    /// `ln |M|`.
    pub fn log_determinant(&self) -> f64 {
        self.diagonal.iter().map(|pivot| 2.0 * pivot.ln()).sum()
    }

    /// `M⁻¹ · vector`.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let (mut whitened, mut result) = (vector.to_vec(), vector.to_vec());
        self.whiten_gradient(vector, &mut whitened);
        self.colour(&mut whitened, &mut result);
        result
    }

    /// The diagonal of the inverse Z, by Takahashi's recursion, which needs Z on the pattern of L alone:
    /// Zᵢⱼ = (δᵢⱼ / Lⱼⱼ − Σ Zᵢₖ Lₖⱼ) / Lⱼⱼ, summed over k > j.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        let size = self.diagonal.len();
        let (mut diagonal, mut inverse) = (vec![0.0; size], vec![0.0; self.values.len()]);
        // The slot of each row in the latest column that held it.
        let mut slot_of = vec![usize::MAX; size];
        let row_of = |slot: usize| self.rows[slot] as usize;
        for column in (0..size).rev() {
            let below = self.slots(column);
            below.clone().for_each(|slot| slot_of[row_of(slot)] = slot);
            for slot in below.clone() {
                inverse[slot] += diagonal[row_of(slot)] * self.values[slot];
                for pair in self.slots(row_of(slot)) {
                    let other = slot_of[row_of(pair)];
                    if below.contains(&other) {
                        inverse[other] += inverse[pair] * self.values[slot];
                        inverse[slot] += inverse[pair] * self.values[other];
                    }
                }
            }
            let pivot = self.diagonal[column];
            below.clone().for_each(|slot| inverse[slot] /= -pivot);
            let known: f64 = below.map(|slot| inverse[slot] * self.values[slot]).sum();
            diagonal[column] = (1.0 / pivot - known) / pivot;
        }
        self.places.iter().map(|&place| diagonal[place]).collect()
    }

    fn find_supernodes(&mut self) {
        for column in 0..self.diagonal.len() {
            let follows = column > 0
                && self.below(column - 1).0.split_first()
                    == Some((&(column as u32), self.below(column).0));
            match self.supernodes.last_mut().filter(|_| follows) {
                Some(columns) => columns.end += 1,
                None => self.supernodes.push(column..column + 1),
            }
        }
    }

    /// The entries of a `vector` at a column and at the rows below it.
    #[inline(always)]
    fn gather(&self, column: usize, vector: &[f64], gathered: &mut Vec<f64>) {
        gathered.clear();
        gathered.push(vector[column]);
        gathered.extend(self.below(column).0.iter().map(|&row| vector[row as usize]));
    }

    fn slots(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    fn permute(&self, vector: &[f64], result: &mut [f64]) {
        for (&value, &place) in vector.iter().zip(&self.places) {
            result[place] = value;
        }
    }

    fn below(&self, column: usize) -> (&[u32], &[f64]) {
        let range = self.slots(column);
        (&self.rows[range.clone()], &self.values[range])
    }

    #[inline(always)]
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
