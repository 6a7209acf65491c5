//! Sparse matrices as lists of entries.

/// `(row, column, value)`. Repeated places add up.
pub type Entry = (usize, usize, f64);

/// The entries in order of column and then row, each place once.
pub fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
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
pub fn multiply_add(entries: &[Entry], factor: f64, vector: &[f64], target: &mut [f64]) {
    for &(row, column, value) in entries {
        target[row] += factor * value * vector[column];
    }
}

/// `vectorᵀ · A · vector`.
pub fn quadratic_form(entries: &[Entry], vector: &[f64]) -> f64 {
    entries
        .iter()
        .map(|&(row, column, value)| vector[row] * value * vector[column])
        .sum()
}
