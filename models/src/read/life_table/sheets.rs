//! The sheets and files that together make one life table, and the period of each.

use super::File;
use std::collections::HashSet;

use tables::{Error, Result, Table};

use super::bands::{Period, starting_years};
use super::layout::{Layout, file_name};
use super::scale::Quantity;
use super::words::period_in;
use super::{Options, layout, rows};

/// How the Human Mortality Database titles its files of counts, which are laid out as its rates are.
const COUNTS_IN_TITLES: [&str; 3] = [", Deaths (", ", Exposure to risk (", ", Population size"];

/// A table, and where its parts are.
pub(super) struct Sheet {
    pub table: Table,
    pub layout: Layout,
    /// Its year, if only its name or its title tells.
    pub year: Option<i32>,
    /// The position of its file among the files.
    pub file: usize,
    pub notices: Vec<String>,
}

/// The tables that hold rates, in order. There is at least one.
pub(super) fn find(files: &[File], by: &[String], options: &Options) -> Result<Vec<Sheet>> {
    rows::check_keep(
        &Vec::from_iter(files.iter().flat_map(|file| &file.sheets)),
        options,
    )?;
    let mut sheets = Vec::new();
    for (number, file) in files.iter().enumerate() {
        let mut options = options.clone();
        (options.columns).extend(file.rate.clone().map(|name| ("rate".into(), name)));
        sheets.extend(of_file(file.sheets.iter().cloned(), number, by, &options)?);
    }
    let source = sheets
        .first()
        .map_or("life table", |sheet| sheet.table.source())
        .to_owned();
    sheets.retain(|sheet| sheet.table.rows() > 0);
    if sheets.is_empty() {
        let remedy = match options.keep.is_empty() {
            true => "",
            false => "check that some rows have all the values in background.keep",
        };
        return Err(Error::new(source, "there are no rates", remedy));
    }
    date(&mut sheets)?;
    Ok(sheets)
}

fn period_of_sheet(table: &Table) -> Option<Period> {
    Period::parse(table.sheet()?)
}

/// A file's one table of rates, or its sheets for each period or sex.
fn of_file(
    tables: impl Iterator<Item = Table>,
    file: usize,
    by: &[String],
    options: &Options,
) -> Result<Vec<Sheet>> {
    let (mut sheets, mut refusal) = (Vec::new(), None);
    for table in tables {
        layout::check_keys(&table, by, options)?;
        let is_for_a_period = period_of_sheet(&table).is_some();
        match Sheet::of(table, file, by, options) {
            Ok(sheet) => sheets.push(sheet),
            // A sheet of notes may be passed over, but not one that is named for a period.
            Err(error) if is_for_a_period => return Err(error),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    let place = |sheet: &Sheet| {
        let sex = sheet
            .layout
            .only_sex()
            .filter(|_| sheet.layout.splits_by_sex());
        (sex, sheet.table.sheet().and_then(period_in))
    };
    let places: HashSet<_> = sheets.iter().map(place).collect();
    let are_parts = sheets
        .iter()
        .all(|sheet| period_of_sheet(&sheet.table).is_some())
        || (places.len() == sheets.len() && places.iter().all(|(sex, _)| sex.is_some()));
    match (&sheets[..], refusal) {
        ([], Some(refusal)) => Err(refusal),
        ([first, second, ..], _) if !are_parts => Err(first.table.error(
            format!(
                "sheet {:?} holds a life table too",
                second.table.sheet().unwrap_or_default()
            ),
            "state which to read with format = { sheet = \"name\" }, or what each holds, as in life_table = [{ file = \"a.xlsx\", sheet = \"1\", sex = \"male\" }]",
        )),
        _ => Ok(sheets),
    }
}

impl Sheet {
    fn of(table: Table, file: usize, by: &[String], options: &Options) -> Result<Self> {
        let says_counts =
            |title: &String| COUNTS_IN_TITLES.iter().any(|words| title.contains(words));
        if table.titles().iter().any(says_counts) {
            return Err(table.error(
                "the title says that this holds counts, not death rates",
                "use the file of death rates, such as Mx_1x1.txt",
            ));
        }
        let mut table = rows::kept(table, options)?;
        let indicator = rows::of_one_measure(&mut table, by, options.scale);
        let mut layout = Layout::find(&table, by, options)?;
        let mut notices = Vec::new();
        if let Some(indicator) = indicator {
            if matches!(layout.quantity, Quantity::Rate | Quantity::Unknown) {
                layout.quantity = indicator.quantity;
            }
            notices.extend(indicator.notice);
        }
        Ok(Self {
            table,
            layout,
            year: None,
            file,
            notices,
        })
    }

    fn period_outside_columns(&self) -> Option<Period> {
        let table = &self.table;
        period_of_sheet(table)
            .or_else(|| period_in(table.sheet()?))
            .or_else(|| period_in(table.titles().first()?))
            .or_else(|| period_in(file_name(table)))
    }
}

/// Gives each sheet that has no years of its own the one in its name or title, where the others
/// show that it is needed.
fn date(sheets: &mut [Sheet]) -> Result<()> {
    let some_have_years = sheets.iter().any(|sheet| sheet.layout.has_years());
    let mut undated: Vec<&mut Sheet> =
        (sheets.iter_mut().filter(|sheet| !sheet.layout.has_years())).collect();
    let periods: Vec<Option<Period>> = undated
        .iter()
        .map(|sheet| sheet.period_outside_columns())
        .collect();
    let distinct: HashSet<_> = periods.iter().flatten().collect();
    if distinct.len() < 2 && !some_have_years {
        return Ok(());
    }
    if let Some(index) = periods.iter().position(Option::is_none) {
        return Err(undated[index].table.error(
            "the other life tables have years, and this one has none",
            "state its year, as in life_table = [{ file = \"a.csv\", year = 2010 }]",
        ));
    }
    let periods: Vec<Period> = periods.into_iter().flatten().collect();
    for (sheet, year) in undated.iter_mut().zip(starting_years(&periods)) {
        sheet.year = year;
    }
    Ok(())
}
