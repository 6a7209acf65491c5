//! A life table's columns as values, labels and levels.

use survival::life_table::Factor;
use tables::{Categories, MISSING, Result, Table};

use super::rates::RateColumn;

/// What statistical offices write for a value that they lack or withhold.
const GAPS: [&str; 7] = [
    "..",
    "...",
    ":",
    "-",
    "Suppressed",
    "Unreliable",
    "Not Applicable",
];

/// Each row's value, or its deaths over its population, with NaN for a gap.
pub(super) fn values(table: &Table, rate: &RateColumn) -> Result<Vec<f64>> {
    let gaps = GAPS.map(String::from);
    let mut values = table.numbers(&rate.name, &gaps)?;
    let Some(name) = &rate.population else {
        return Ok(values);
    };
    let population = table.numbers(name, &gaps)?;
    if let Some(row) = population.iter().position(|&people| people < 0.0) {
        return Err(table.cell_error(row, name, "the population is negative", "correct it"));
    }
    for (deaths, people) in values.iter_mut().zip(population) {
        *deaths = if people > 0.0 {
            *deaths / people
        } else {
            f64::NAN
        };
    }
    Ok(values)
}

/// A column that has no missing cell.
pub(super) fn complete(table: &Table, name: &str) -> Result<Categories> {
    let column = table.categories(name, &[])?;
    let missing = rows_with(&column, MISSING);
    if missing.is_empty() {
        return Ok(column);
    }
    Err(table.rows_error(
        &missing,
        name,
        "missing, so the rate has no place in the life table",
        "fill it in or remove the row",
    ))
}

/// What each of a column's levels means, and each row's level.
pub(super) fn labels<T>(
    table: &Table,
    name: &str,
    parse: fn(&str) -> Option<T>,
    problem: &str,
) -> Result<(Vec<T>, Vec<u32>)> {
    let column = complete(table, name)?;
    let remedy = "correct it, or name the right column in background.columns";
    let meaning = |(level, code): (&String, u32)| {
        parse(level)
            .ok_or_else(|| table.rows_error(&rows_with(&column, code), name, problem, remedy))
    };
    let meanings = column
        .levels
        .iter()
        .zip(0..)
        .map(meaning)
        .collect::<Result<_>>()?;
    Ok((meanings, column.codes))
}

fn rows_with(column: &Categories, code: u32) -> Vec<usize> {
    (0..column.codes.len())
        .filter(|&row| column.codes[row] == code)
        .collect()
}

/// Each row's index into the factor's levels, which grow as needed.
pub(super) fn level_codes(factor: &mut Factor, column: &Categories) -> Vec<u32> {
    let levels = column.levels.iter().zip(&column.label_codes);
    if factor.levels.is_empty() {
        (factor.levels, factor.codes) = levels
            .map(|(label, code)| (label.clone(), code.map(f64::from)))
            .unzip();
        return column.codes.clone();
    }
    let indices: Vec<u32> = levels
        .map(|(label, &code)| level(factor, label, code))
        .collect();
    column
        .codes
        .iter()
        .map(|&code| indices[code as usize])
        .collect()
}

pub(super) fn level(factor: &mut Factor, label: &str, code: Option<i32>) -> u32 {
    let index = factor
        .levels
        .iter()
        .position(|level| level == label)
        .unwrap_or_else(|| {
            factor.levels.push(label.to_owned());
            factor.codes.push(code.map(f64::from));
            factor.levels.len() - 1
        });
    index as u32
}
