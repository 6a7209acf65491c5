//! The rows of a long table that are used: those that the user keeps, and of one measure only.

use tables::{Categories, Result, Table};

use super::scale::Quantity;
use super::words::{quantity_of, symbol};
use super::{Options, RateScale};

/// A column with more levels than this does not list a life table's measures.
const MOST_MEASURES: usize = 30;

/// Whether each level is what a value of `keep` means: in any case, as the same number, by its
/// Stata code, or by the symbol of a long label.
fn levels_meant<'a>(column: &'a Categories, value: &'a str) -> impl Iterator<Item = bool> {
    let value = value.trim();
    // "Lx" and "lx" are different measures.
    let is_exact = move |level: &String| level == value || symbol(level) == value;
    let has_exact = column.levels.iter().any(is_exact);
    let (lower, number) = (value.to_lowercase(), value.parse::<f64>().ok());
    let levels = column.levels.iter().zip(&column.label_codes);
    levels.map(move |(level, code)| {
        if has_exact {
            return is_exact(level);
        }
        let as_number = level.parse().ok().or(code.map(f64::from));
        [level, symbol(level)]
            .iter()
            .any(|spelling| spelling.to_lowercase() == lower)
            || (number.is_some() && as_number == number)
    })
}

/// Refuses a value of `keep` that is in none of the tables, since it is probably misspelt.
pub(super) fn check_keep(tables: &[&Table], options: &Options) -> Result<()> {
    for (name, values) in &options.keep {
        let having: Vec<&Table> = tables
            .iter()
            .copied()
            .filter(|table| table.has(name))
            .collect();
        let columns =
            (having.iter().map(|table| table.categories(name, &[]))).collect::<Result<Vec<_>>>()?;
        let occurs = |value: &&String| {
            (columns.iter()).any(|column| levels_meant(column, value).any(|meant| meant))
        };
        if let Some((table, column)) = having.first().zip(columns.first())
            && let Some(value) = values.iter().find(|value| !occurs(value))
        {
            let shown = &column.levels[..column.levels.len().min(MOST_MEASURES)];
            let problem = format!("background.keep lists {value:?}, which never occurs");
            return Err(table.rows_error(
                &[],
                name,
                problem,
                format!("its values include {shown:?}"),
            ));
        }
    }
    Ok(())
}

/// The rows that have a listed value in each column of `keep`.
pub(super) fn kept(mut table: Table, options: &Options) -> Result<Table> {
    for (name, values) in &options.keep {
        let column = table.categories(name, &[])?;
        let mut listed = vec![false; column.levels.len()];
        for value in values {
            (listed.iter_mut().zip(levels_meant(&column, value)))
                .for_each(|(listed, meant)| *listed |= meant);
        }
        table = with_levels(&table, &column, &listed);
    }
    Ok(table)
}

fn with_levels(table: &Table, column: &Categories, listed: &[bool]) -> Table {
    let is_listed = |&row: &usize| listed.get(column.codes[row] as usize) == Some(&true);
    table.select(&(0..table.rows()).filter(is_listed).collect::<Vec<_>>())
}

/// The measure that a column of labels gives to the rows.
pub(super) struct Indicator {
    pub quantity: Quantity,
    /// Says which rows were taken, if there were others.
    pub notice: Option<String>,
}

/// Leaves the rows of the most useful measure, if a column says which each row holds.
pub(super) fn of_one_measure(
    table: &mut Table,
    by: &[String],
    scale: Option<RateScale>,
) -> Option<Indicator> {
    let is_stratum = |name: &String| by.iter().any(|by| by.eq_ignore_ascii_case(name));
    let (name, column, quantity) = table.names().iter().find_map(|name| {
        if is_stratum(name) || table.is_numeric(name) != Ok(false) {
            return None;
        }
        let column = table.categories(name, &[]).ok();
        let column = column.filter(|column| column.levels.len() <= MOST_MEASURES)?;
        let measures = column.levels.iter().filter_map(|level| quantity_of(level));
        let best = measures.min_by_key(|quantity| quantity.rank(scale))?;
        Some((name.clone(), column, best))
    })?;
    let is_best = |level: &String| quantity_of(level) == Some(quantity);
    let listed: Vec<bool> = column.levels.iter().map(is_best).collect();
    let mut notice = None;
    if listed.contains(&false) {
        let taken: Vec<_> = column
            .levels
            .iter()
            .filter(|level| is_best(level))
            .collect();
        notice = Some(format!(
            "{}: of the measures in column {name:?}, {taken:?} is used. Choose another with background.keep.",
            table.source()
        ));
        *table = with_levels(table, &column, &listed);
    }
    Some(Indicator { quantity, notice })
}
