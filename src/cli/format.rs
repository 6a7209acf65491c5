//! The `format` key of a model file, for commands that are given a table's file directly.

use std::path::Path;

use tables::{Format, Table};

use super::output;
use crate::error::Result;
use crate::model_file;

#[derive(clap::Args)]
pub(super) struct FileFormat {
    /// Settle what a file leaves ambiguous: dates=dmy, decimal=, separator=tab, sheet=2 and so on
    #[arg(long = "format", value_name = "KEY=VALUE")]
    keys: Vec<String>,
}

impl FileFormat {
    pub fn parse(&self) -> Result<Format> {
        let mut keys = toml::Table::new();
        self.keys
            .iter()
            .try_for_each(|assignment| model_file::override_key(&mut keys, assignment))?;
        model_file::deserialise(keys, Path::new("--format"))
    }

    pub fn read(&self, path: &Path) -> Result<Table> {
        let table = Table::read(path, &self.parse()?)?;
        output::notices(table.notices());
        Ok(table)
    }
}

/// The first of these names that the table has, or else the first name, for an error to report.
pub(super) fn first_column<'a>(table: &Table, names: &[&'a str]) -> &'a str {
    names
        .iter()
        .find(|name| table.has(name))
        .unwrap_or(&names[0])
}

/// A column that must hold a number of 0 or more in every row.
pub(super) fn amounts(table: &Table, name: &str) -> Result<Vec<f64>> {
    let values = table.numbers(name, &[])?;
    let unusable: Vec<usize> = (0..values.len())
        .filter(|&row| values[row].is_nan() || values[row] < 0.0)
        .collect();
    if unusable.is_empty() {
        Ok(values)
    } else {
        Err(table
            .rows_error(
                &unusable,
                name,
                "the value is missing or negative",
                "correct it, or remove the row",
            )
            .into())
    }
}
