//! Columns of small tables that have fixed meanings.

use tables::Table;

use crate::error::Result;

/// The first of these names that the table has, or else the first name, for an error to report.
pub fn first_column<'a>(table: &Table, names: &[&'a str]) -> &'a str {
    names
        .iter()
        .find(|name| table.has(name))
        .unwrap_or(&names[0])
}

/// A column that must hold a number of 0 or more in every row.
pub fn amounts(table: &Table, name: &str) -> Result<Vec<f64>> {
    let values = table.numbers(name, &[])?;
    let unusable: Vec<usize> = (0..values.len())
        .filter(|&row| values[row].is_nan() || values[row] < 0.0)
        .collect();
    if unusable.is_empty() {
        Ok(values)
    } else {
        Err(table.rows_error(
            &unusable,
            name,
            "the value is missing or negative",
            "correct it, or remove the row",
        ))
    }
}
