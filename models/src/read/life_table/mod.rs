//! Life tables from files, as statistical offices and other programs publish them.
//!
//! The reader finds the columns by their usual names, joins the columns, sheets or files that
//! each hold a sex or a period, converts the values to deaths per person-year, and refuses a table
//! whose life expectancy is absurd.

mod bands;
mod cells;
mod columns;
mod convert;
mod expectancy;
mod layout;
mod midpoints;
mod rates;
mod rows;
mod scale;
mod sheets;
#[cfg(test)]
mod tests;
mod words;

use std::collections::BTreeMap;

use feedback::{Code, Diagnostic};
use survival::life_table::LifeTable;
use tables::{Format, Result, Table};

use crate::spec::{AgeLabels, RateScale};
use cells::Cells;
use convert::{Converted, convert};
pub(crate) use expectancy::{Expectancy, typical_rate};
use sheets::Sheet;

/// What a user may state about a life table's file. What is left out is found from its content.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The table's own name for `age`, `year`, `rate`, `deaths`, `population` or a stratum.
    pub columns: BTreeMap<String, String>,
    /// How the file is written.
    pub format: Format,
    /// What the values are.
    pub scale: Option<RateScale>,
    /// What bare ages are.
    pub ages: Option<AgeLabels>,
    /// Only rows that have one of the listed values, in each of these columns, are used.
    pub keep: BTreeMap<String, Vec<String>>,
    /// The patients' first and last year, over which the table's life expectancy is judged.
    pub years: Option<[i32; 2]>,
}

/// The tables in one file.
#[derive(Clone)]
pub struct File {
    /// Each sheet, or the only table.
    pub sheets: Vec<Table>,
    /// The column of its rates, if that is stated.
    pub rate: Option<String>,
}

impl From<Vec<Table>> for File {
    fn from(sheets: Vec<Table>) -> Self {
        Self { sheets, rate: None }
    }
}

/// More columns than this are not each tried for the rates.
const MOST_CANDIDATES: usize = 30;

/// Makes one life table of some files or sheets, with one factor for each name in `by`, in that
/// order. The diagnostics say what was converted or passed over.
pub fn from_files(
    files: Vec<File>,
    by: &[String],
    options: &Options,
) -> Result<(LifeTable, Vec<Diagnostic>)> {
    let is_stated = files.iter().any(|file| file.rate.is_some())
        || ["rate", "deaths", "population"]
            .iter()
            .any(|key| options.columns.contains_key(*key));
    as_named(&files, by, options).or_else(|error| match error.code {
        Code::NoSuchColumn | Code::DoubtfulLifeTable if !is_stated => {
            by_expectancy(&files, by, options).ok_or(error)
        }
        _ => Err(error),
    })
}

/// The table from the only column that gives human mortality, where the names do not lead to one.
fn by_expectancy(
    files: &[File],
    by: &[String],
    options: &Options,
) -> Option<(LifeTable, Vec<Diagnostic>)> {
    let first = files.first()?.sheets.first()?;
    let is_for_all =
        |name: &&String| words::sex_of(name).is_none() && words::period_in(name).is_none();
    let names = Vec::from_iter(first.names().iter().filter(is_for_all));
    let read = |name: &&String| {
        let mut options = options.clone();
        options.columns.insert("rate".into(), (*name).clone());
        let (table, mut found) = as_named(files, by, &options).ok()?;
        let words =
            format!("only column {name:?} gives a human life expectancy, so it holds the rates");
        found.insert(
            0,
            Diagnostic::notice(Code::LifeTableReading, words).at(first.source()),
        );
        expectancy::is_human(&table, options.years).then_some((table, found))
    };
    let mut readings = (names.iter().filter(|_| names.len() <= MOST_CANDIDATES)).filter_map(read);
    readings.next().filter(|_| readings.next().is_none())
}

fn as_named(
    files: &[File],
    by: &[String],
    options: &Options,
) -> Result<(LifeTable, Vec<Diagnostic>)> {
    let sheets = sheets::find(files, by, options)?;
    let (mut diagnostics, mut files) = (Vec::new(), BTreeMap::new());
    for file in sheets.chunk_by(|a, b| a.file == b.file) {
        let mut cells = Cells::gather(file, by, options.ages)?;
        let mut converted = convert(&cells, &file[0], options)?;
        diagnostics.append(&mut cells.diagnostics);
        let typed = |notice| Diagnostic::notice(Code::LifeTableReading, notice);
        diagnostics.extend(describe(file, by, &converted).into_iter().map(typed));
        diagnostics.extend(converted.doubt.take());
        diagnostics.extend(doubt_expectancy(&file[0], &converted, options));
        files.insert(file[0].file, converted);
    }
    let table = match files.pop_first() {
        Some((_, only)) if files.is_empty() => only.table,
        first => {
            files.extend(first);
            Cells::gather(&sheets, by, options.ages)?.build(|file| files[&file].scale)?
        }
    };
    Ok((table, diagnostics))
}

/// How one file was read.
fn describe(sheets: &[Sheet], by: &[String], converted: &Converted) -> Vec<String> {
    let Sheet {
        table,
        layout,
        year,
        ..
    } = &sheets[0];
    let (source, rate) = (table.source(), &layout.rates[0]);
    let mut notices = [table.notices(), &sheets[0].notices].concat();
    match (sheets, year) {
        ([_, .., last], _) => notices.push(format!(
            "{source} to sheet {:?}: each sheet gives the rates of the {} in its name.",
            last.table.sheet().unwrap_or_default(),
            if year.is_some() { "period" } else { "sex" }
        )),
        (_, Some(year)) => notices.push(format!(
            "{source}: by its title or its name, its rates hold from {year}."
        )),
        _ => {}
    }
    if let Some(sex) = layout.only_sex() {
        if layout.splits_by_sex() && sheets.len() == 1 {
            notices.push(format!(
                "{source}: by its title or its name, its rates are for one sex ({sex})."
            ));
        } else if !by.iter().any(|name| layout::names_sex(name)) {
            notices.push(format!(
                "{source}: the rates are for one sex ({sex}) and are used for everyone."
            ));
        }
    }
    if let Some(population) = &rate.population {
        notices.push(format!(
            "{source}: the rates are {:?} over {population:?}.",
            rate.name
        ));
    }
    match Expectancy::of(&converted.table, converted.years) {
        None => notices.push(format!("{source}: every rate is zero.")),
        Some(expectancy) if converted.scale != RateScale::PerYear => notices.push(format!(
            "{source}: column {:?} is read as {}, so that {expectancy}.",
            rate.name, converted.scale
        )),
        Some(_) => {}
    }
    notices
}

fn doubt_expectancy(sheet: &Sheet, converted: &Converted, options: &Options) -> Option<Diagnostic> {
    let problem = format!(
        "{}, which is unlike any population's",
        Expectancy::doubtful(&converted.table, options.years)?
    );
    // Rates that do not change in old age are no population's on any scale, so they are meant as they are.
    let (table, year) = (
        &converted.table,
        converted.table.years().first().copied().unwrap_or(0),
    );
    let old = table.ages().partition_point(|&age| age < 60.0);
    let is_flat = |(_, stratum): &(&[u32], _)| {
        table.rates(*stratum, year)[old..]
            .windows(2)
            .all(|pair| pair[0] == pair[1])
    };
    let doubt = match options.scale.is_some() || table.strata().iter().all(is_flat) {
        true => Diagnostic::warning(Code::DoubtfulLifeTable, problem),
        false => Diagnostic::error(Code::DoubtfulLifeTable, problem),
    };
    Some(
        doubt
            .at(sheet.table.source())
            .with_remedy("check the columns of ages and rates, and state background.scale"),
    )
}
