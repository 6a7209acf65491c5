//! A column that tells rows apart, and so may have as many values as rows.

use std::collections::HashMap;

use crate::column::Cell;
use crate::{MISSING, Result, Table};

impl Table {
    /// For each row, the first row that has the same value, or [`MISSING`].
    #[doc(hidden)]
    pub fn first_rows_alike(&self, name: &str, missing: &[String]) -> Result<Vec<u32>> {
        let column = self.column(name)?;
        let (_, missing) = self.text_values(column, missing);
        let mut firsts = HashMap::new();
        let first = |(cell, row): (Cell, u32)| match cell == Cell::Empty || missing.has(cell) {
            true => MISSING,
            false => *firsts.entry(column.show(cell)).or_insert(row),
        };
        Ok(column.cells().zip(0..).map(first).collect())
    }
}
