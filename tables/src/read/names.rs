//! The columns' names, from a header of one row or of two.
//!
//! A merged cell holds its text at its top left and leaves the rest empty, in a sheet and in text
//! saved from one. So the empty cells show the merges, and every format is read alike.

use std::collections::HashSet;

use super::record::Record;
use crate::values::{is_name, is_value};

/// What a header says of each column.
#[derive(Default)]
pub(super) struct Names {
    pub names: Vec<String>,
    /// What stands under a name, such as its symbol. The column answers to this too.
    pub second_names: Vec<String>,
    /// What stands above a name, often over several columns.
    pub headings: Vec<String>,
    /// Whether the row after the header's is part of it.
    pub takes_next_row: bool,
}

impl Names {
    pub fn of(above: &[Record], header: &Record, below: &[Record]) -> Self {
        if let [lower, data @ ..] = below
            && lower.number == header.number + 1
            && continues(header, lower, data)
        {
            return Self::of_two_rows(header, lower);
        }
        let mut names: Vec<String> = header.cells().map(str::to_owned).collect();
        // A row with its first cell alone is a title.
        let upper = above.last().filter(|upper| {
            upper.number + 1 == header.number && upper.cells().skip(1).any(|cell| !cell.is_empty())
        });
        let Some(upper) = upper else {
            return Self {
                names,
                ..Self::default()
            };
        };
        for (index, name) in names.iter_mut().enumerate() {
            if name.is_empty() && below.iter().any(|row| !row.cell(index).is_empty()) {
                upper.cell(index).clone_into(name);
            }
        }
        Self {
            headings: spread(upper, names.len()),
            names,
            ..Self::default()
        }
    }

    fn of_two_rows(upper: &Record, lower: &Record) -> Self {
        let width = upper.len().max(lower.len());
        let mut found = Self {
            headings: spread(upper, width),
            takes_next_row: true,
            ..Self::default()
        };
        for index in 0..width {
            let (name, second) = if is_grouped(upper, lower, index) {
                (lower.cell(index), "")
            } else {
                (upper.cell(index), lower.cell(index))
            };
            found.names.push(name.to_owned());
            found.second_names.push(second.to_owned());
        }
        found
    }
}

/// A row's cells, each carried over the empty ones to its right.
fn spread(row: &Record, width: usize) -> Vec<String> {
    let mut last = "";
    let carry = |index| {
        if !row.cell(index).is_empty() {
            last = row.cell(index);
        }
        last.to_owned()
    };
    (0..width).map(carry).collect()
}

/// Whether a lower cell is one of several under the same upper cell.
fn is_grouped(upper: &Record, lower: &Record, index: usize) -> bool {
    let under_a_gap = |index: usize| upper.cell(index).is_empty() && !lower.cell(index).is_empty();
    under_a_gap(index) || (!lower.cell(index).is_empty() && under_a_gap(index + 1))
}

/// Whether a row is the lower half of the header. It must not be possible to take it for data: it
/// has names where the data have numbers, and shows a merged cell.
fn continues(upper: &Record, lower: &Record, data: &[Record]) -> bool {
    let filled: Vec<usize> = (0..lower.len())
        .filter(|&index| !lower.cell(index).is_empty())
        .collect();
    if filled.len() < 2 || !lower.filled().all(is_name) {
        return false;
    }
    let column = |index: usize| data.iter().map(move |row| row.cell(index));
    let holds_values = |index: usize| column(index).any(is_value) && !column(index).any(is_name);
    let recurs = |index: usize| column(index).any(|cell| cell == lower.cell(index));
    let grouped = |index: usize| is_grouped(upper, lower, index);

    let merged_across = filled.iter().any(|&index| index > 0 && grouped(index));
    let merged_down = filled.len() < upper.filled().count()
        && lower.filled().collect::<HashSet<_>>().len() == filled.len();
    (merged_across || merged_down)
        && filled.iter().any(|&index| holds_values(index))
        && filled
            .iter()
            .all(|&index| !recurs(index) && (grouped(index) || holds_values(index)))
}
