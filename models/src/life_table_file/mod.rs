//! Life tables from files, as statistical offices and other programs publish them.
//!
//! The reader finds the columns by their usual names, takes a column of rates for each sex or a
//! sheet for each period, converts the values to deaths per person-year, and refuses a table whose
//! life expectancy is absurd.

mod bands;
mod cells;
mod layout;
mod scale;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use feedback::{Code, Diagnostic};
use survival::life_table::LifeTable;
use tables::{Format, Result, Table};

use bands::{Period, starting_years};
use cells::{Cells, Sheet};
use layout::Layout;
pub use scale::RateScale;
use scale::{Expectancy, Quantity};

/// What a user may state about a life table's file. What is left out is found from its content.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The table's own name for `age`, `year`, `rate` or a stratum.
    pub columns: BTreeMap<String, String>,
    /// How the file is written.
    pub format: Format,
    /// What the values are.
    pub scale: Option<RateScale>,
    /// Only rows that have one of the listed values, in each of these columns, are used.
    pub keep: BTreeMap<String, Vec<String>>,
}

/// Makes one life table of some files or sheets, with one factor for each name in `by`, in that
/// order. The diagnostics say what was converted or passed over.
pub fn from_tables(
    tables: Vec<Table>,
    by: &[String],
    options: &Options,
) -> Result<(LifeTable, Vec<Diagnostic>)> {
    let sheets = sheets(tables, by, options)?;
    let Sheet { table, layout, .. } = &sheets[0];
    let (source, column) = (table.source(), &layout.rates[0].name);
    let mut cells = Cells::gather(&sheets, by)?;
    let (life_table, scale) = convert(&cells, &sheets[0], options.scale)?;

    let mut notices = table.notices().to_vec();
    notices.append(&mut cells.notices);
    if let [_, .., last] = &sheets[..] {
        notices.push(format!(
            "{source} to sheet {:?}: each sheet gives the rates of the period in its name.",
            last.table.sheet().unwrap_or_default()
        ));
    }
    if let Some(sex) = layout.rates[0].sex.filter(|_| !layout.splits_by_sex()) {
        notices.push(format!(
            "{source}: the rates are for one sex ({sex}) and are used for everyone."
        ));
    }
    match Expectancy::of(&life_table) {
        None => notices.push(format!("{source}: every rate is zero.")),
        Some(Expectancy { age, shortest, longest }) if scale != RateScale::PerYear => notices.push(format!(
            "{source}: column {column:?} is read as {scale}; life expectancy at age {age} is then {shortest:.1} to {longest:.1} years."
        )),
        Some(_) => {}
    }
    let typed = |notice| Diagnostic::notice(Code::LifeTableReading, notice);
    Ok((life_table, notices.into_iter().map(typed).collect()))
}

/// The one table that holds rates, or a sheet for each period.
fn sheets(tables: Vec<Table>, by: &[String], options: &Options) -> Result<Vec<Sheet>> {
    let period = |table: &Table| Period::parse(table.sheet()?);
    let (mut sheets, mut refusal) = (Vec::new(), None);
    for table in tables {
        layout::check_keys(&table, by, options)?;
        match Layout::find(&table, by, options) {
            Ok(layout) => sheets.push(Sheet {
                table,
                layout,
                year: None,
            }),
            // A sheet of notes may be passed over, but not one that is named for a period.
            Err(error) if period(&table).is_some() => return Err(error),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    let periods: Option<Vec<Period>> = sheets.iter().map(|sheet| period(&sheet.table)).collect();
    match (&sheets[..], periods) {
        ([], _) => {
            return Err(refusal
                .unwrap_or_else(|| tables::Error::new("life table", "there are no rates", "")));
        }
        ([_], _) => {}
        (_, Some(periods)) => {
            sheets
                .iter_mut()
                .zip(starting_years(&periods))
                .for_each(|(sheet, year)| sheet.year = year);
        }
        ([first, second, ..], None) => {
            return Err(first.table.error(
                format!(
                    "sheet {:?} holds a life table too",
                    second.table.sheet().unwrap_or_default()
                ),
                "state which to read with format = { sheet = \"name\" }",
            ));
        }
    }
    Ok(sheets)
}

/// Builds the table on the declared scale, or on the one that its name suggests. If that is absurd,
/// another scale is certain when it gives an ordinary life expectancy: they lie too far apart for
/// two to do so.
fn convert(
    cells: &Cells,
    sheet: &Sheet,
    declared: Option<RateScale>,
) -> Result<(LifeTable, RateScale)> {
    let Sheet { table, layout, .. } = sheet;
    let column = &layout.rates[0].name;
    let per_period = !matches!(layout.quantity, Quantity::Rate | Quantity::DeathInBand);
    if declared.is_none() && per_period && cells.is_abridged() {
        return Err(table.rows_error(
            &[],
            column,
            "the ages come in bands, so these probabilities may cover one year or a whole band",
            "state background.scale = \"death-probability\" or \"survival-probability\" for one \
             year, or \"band-death-probability\"",
        ));
    }
    let scales = if declared.is_some() {
        declared.as_slice()
    } else {
        layout.quantity.scales()
    };
    let first = cells.build(scales[0])?;
    let Some((age, years)) = Expectancy::absurd(&first) else {
        return Ok((first, scales[0]));
    };
    let certain = |&scale: &RateScale| {
        let built = cells.build(scale).ok()?;
        let found = Expectancy::of(&built)?;
        // A probability is of death or of survival, so there is no third scale to rule out.
        let proved = found.is_ordinary() || layout.quantity == Quantity::Probability;
        (proved && Expectancy::absurd(&built).is_none()).then_some((built, scale))
    };
    scales[1..].iter().find_map(certain).ok_or_else(|| {
        table.rows_error(
            &[],
            column,
            format!("read as {}, the values give an absurd life expectancy of {years:.1} years at age {age}", scales[0]),
            "check the columns of ages and rates, and state background.scale = \"per-year\", \
             \"per-day\", \"per-1000\", \"per-100000\", \"death-probability\", \
             \"band-death-probability\" or \"survival-probability\"",
        )
    })
}
