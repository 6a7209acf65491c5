//! Which of a life table's columns hold its rates: one, or one for each sex or year, or deaths
//! beside a population.

use std::collections::HashSet;

use tables::{Result, Table};

use super::bands::Period;
use super::layout::{absent, named, stated};
use super::scale::Quantity;
use super::words::{
    BOTH_SEXES, FEMALE, MALE, MEASURES, names_both_sexes, period_in, plain, quantity_named,
    quantity_of, sex_of, sexes_in, words,
};
use super::{Options, RateScale};

const DEATHS: [&str; 2] = ["deaths", "ndeaths"];
const POPULATION: [&str; 7] = [
    "population",
    "pop",
    "exposure",
    "exposures",
    "personyears",
    "pyrs",
    "pyears",
];
/// What a long table calls its one column of numbers.
const VALUES: [&str; 6] = [
    "obsvalue",
    "factvaluenumeric",
    "numericvalue",
    "numeric",
    "value",
    "values",
];

/// A column of rates, and whom it is for if no other column tells.
pub(super) struct RateColumn {
    pub name: String,
    /// The column to divide by, if this one counts deaths.
    pub population: Option<String>,
    pub sex: Option<&'static str>,
    pub period: Option<Period>,
}

impl RateColumn {
    pub fn new(name: String) -> Self {
        Self {
            name,
            population: None,
            sex: None,
            period: None,
        }
    }

    /// One of several columns, with the sex and the year that its name or its heading gives.
    fn placed(table: &Table, index: usize) -> Self {
        let name = &table.names()[index];
        let labels = [name, table.heading(index)];
        let sex = |label| sex_of(label).or_else(|| names_both_sexes(label).then_some(BOTH_SEXES));
        Self {
            sex: labels.into_iter().find_map(sex),
            period: labels.into_iter().find_map(period_in),
            ..Self::new(name.clone())
        }
    }

    fn place(&self) -> (Option<&'static str>, Option<Period>) {
        (self.sex, self.period)
    }
}

type Found = (Vec<RateColumn>, Quantity);

pub(super) fn find(table: &Table, options: &Options, has_years: bool) -> Result<Found> {
    if let Some(name) = stated(table, options, "rate")? {
        let quantity = quantity_of(&name)
            .or_else(|| {
                words(&name)
                    .find_map(|word| quantity_named(&word))
                    .filter(|&quantity| quantity == Quantity::Rate)
            })
            .unwrap_or_else(|| quantity_in_titles(table));
        let sex = sex_of(&name);
        return Ok((
            vec![RateColumn {
                sex,
                ..RateColumn::new(name)
            }],
            quantity,
        ));
    }
    let deaths = stated(table, options, "deaths")?;
    let population = stated(table, options, "population")?;
    if deaths.is_some() || population.is_some() {
        let usual = |key: &str, names: &[&str]| {
            (named(table, names).into_iter().next()).ok_or_else(|| absent(table, key, key))
        };
        let mut column = RateColumn::new(deaths.map_or_else(|| usual("deaths", &DEATHS), Ok)?);
        column.population = Some(population.map_or_else(|| usual("population", &POPULATION), Ok)?);
        return Ok((vec![column], Quantity::Rate));
    }
    if let Some((indices, quantity)) = best_measure(table, options.scale, by_usual_name) {
        return Ok((told_apart(table, &indices)?, quantity));
    }
    let counted = || counts(table).map(|columns| (columns, Quantity::Rate));
    // What stands above the names may be a title, which says nothing of any one column.
    let by_sex = |heeds_headings| for_each_sex(table, options.scale, heeds_headings);
    let mut found = counted().or_else(|| by_sex(true)).or_else(|| by_sex(false));
    if found.is_none()
        && let Some((indices, quantity)) = best_measure(table, options.scale, spelt_out)
    {
        found = Some((told_apart(table, &indices)?, quantity));
    }
    let for_each_year = || {
        let mut columns: Vec<_> = all_placed(table).collect();
        columns.retain(|column| period_in(&column.name).is_some());
        (!has_years && are_distinct(&columns)).then_some(columns)
    };
    let values = || {
        Some(vec![RateColumn::new(
            named(table, &VALUES).into_iter().next()?,
        )])
    };
    found
        .or_else(|| Some((for_each_year().or_else(values)?, quantity_in_titles(table))))
        .ok_or_else(|| absent(table, "death rates", "rate"))
}

fn all_placed(table: &Table) -> impl Iterator<Item = RateColumn> {
    (0..table.names().len()).map(|index| RateColumn::placed(table, index))
}

/// Whether each column has a place of its own, and all are placed by the same things.
fn are_distinct(columns: &[RateColumn]) -> bool {
    let places: HashSet<_> = columns.iter().map(RateColumn::place).collect();
    let kinds: HashSet<_> = (places
        .iter()
        .map(|(sex, year)| (sex.is_some(), year.is_some())))
    .collect();
    places.len() == columns.len() && kinds.len() == 1
}

/// Where the sexes tell the columns apart, a year above one of them is only a word of the title.
fn forget_idle_years(columns: &mut [RateColumn]) {
    let sexes: HashSet<_> = columns.iter().filter_map(|column| column.sex).collect();
    if sexes.len() == columns.len() {
        columns.iter_mut().for_each(|column| column.period = None);
    }
}

fn quantity_in_titles(table: &Table) -> Quantity {
    let found = table.titles().iter().find_map(|title| quantity_of(title));
    found.unwrap_or(Quantity::Unknown)
}

/// The columns of the most useful measure that has any.
fn best_measure(
    table: &Table,
    scale: Option<RateScale>,
    columns_of: fn(&Table, Quantity, &[&str]) -> Vec<usize>,
) -> Option<(Vec<usize>, Quantity)> {
    let found = MEASURES.map(|(quantity, names)| (columns_of(table, quantity, names), quantity));
    let found = found.into_iter().filter(|(columns, _)| !columns.is_empty());
    found.min_by_key(|(_, quantity)| quantity.rank(scale))
}

fn by_usual_name(table: &Table, _: Quantity, names: &[&str]) -> Vec<usize> {
    let columns = |wanted: &&str| -> Vec<usize> {
        let is_named = |&index: &usize| {
            plain(&table.names()[index]) == *wanted || plain(table.second_name(index)) == *wanted
        };
        (0..table.names().len()).filter(is_named).collect()
    };
    let mut found = names.iter().map(columns);
    found.find(|found| !found.is_empty()).unwrap_or_default()
}

fn spelt_out(table: &Table, quantity: Quantity, _: &[&str]) -> Vec<usize> {
    (0..table.names().len())
        .filter(|&index| quantity_of(&table.names()[index]) == Some(quantity))
        .collect()
}

/// Columns of one measure, side by side under the sexes or years that they are for.
fn told_apart(table: &Table, indices: &[usize]) -> Result<Vec<RateColumn>> {
    let names: Vec<String> = indices
        .iter()
        .map(|&index| table.names()[index].clone())
        .collect();
    if let [name] = &names[..] {
        return Ok(vec![RateColumn::new(name.clone())]);
    }
    let title = table.titles().last().map_or("", String::as_str);
    let mut columns: Vec<_> = (indices
        .iter()
        .map(|&index| RateColumn::placed(table, index)))
    .collect();
    forget_idle_years(&mut columns);
    if are_distinct(&columns) {
        return Ok(columns);
    }
    // In text that is laid out with spaces, only the order of the title's words is known.
    if sexes_in(title).count() == columns.len() {
        for (column, sex) in columns.iter_mut().zip(sexes_in(title)) {
            (column.sex, column.period) = (Some(sex), None);
        }
        return Ok(columns);
    }
    Err(table.error(
        format!("the rates could be in any of the columns {names:?}"),
        format!("choose one with background.columns = {{ rate = {0:?} }}, or list the file once for each, as in life_table = [{{ file = {1:?}, rate = {0:?}, sex = \"male\" }}, ...]", names[0], super::layout::file_name(table)),
    ).coded(feedback::Code::NoSuchColumn))
}

/// Columns that are named for the sexes, perhaps with a measure or under a year.
fn for_each_sex(table: &Table, scale: Option<RateScale>, heeds_headings: bool) -> Option<Found> {
    let measure = |index: usize| {
        let name = &table.names()[index];
        (words(name).find_map(|word| quantity_named(&word)))
            .or_else(|| quantity_of(name))
            .or_else(|| quantity_of(table.heading(index)).filter(|_| heeds_headings))
    };
    let sexed = || {
        let columns = all_placed(table).enumerate();
        columns
            .filter(|(_, column)| sex_of(&column.name).is_some() || names_both_sexes(&column.name))
    };
    let quantity = (sexed().filter_map(|(index, _)| measure(index)))
        .min_by_key(|quantity| quantity.rank(scale));
    let mut columns: Vec<RateColumn> = sexed()
        .filter(|&(index, _)| measure(index) == quantity)
        .map(|(_, column)| column)
        .collect();
    forget_idle_years(&mut columns);
    if !are_distinct(&columns) {
        columns.retain(|column| column.sex != Some(BOTH_SEXES));
    }
    let has = |sex| columns.iter().any(|column| column.sex == Some(sex));
    (has(FEMALE) && has(MALE) && are_distinct(&columns)).then(|| {
        (
            columns,
            quantity.unwrap_or_else(|| quantity_in_titles(table)),
        )
    })
}

/// Each column of deaths, with the population of the same sex and year.
fn counts(table: &Table) -> Option<Vec<RateColumn>> {
    let called = |names: &[&str]| -> Vec<RateColumn> {
        let is_called = |label: &str| {
            words(label)
                .chain([plain(label)])
                .any(|word| names.contains(&&*word))
        };
        let columns = all_placed(table).enumerate().filter(|(index, column)| {
            let under_heading = column.sex.is_some() && is_called(table.heading(*index));
            is_called(&column.name) || under_heading
        });
        columns.map(|(_, column)| column).collect()
    };
    let (mut deaths, mut populations) = (called(&DEATHS), called(&POPULATION));
    // "Total deaths" and "Population 2020" are a pair, whatever else their names hold.
    if let ([deaths], [population]) = (&mut deaths[..], &mut populations[..]) {
        for column in [deaths, population] {
            (column.sex, column.period) = (column.sex.filter(|&sex| sex != BOTH_SEXES), None);
        }
    }
    if !are_distinct(&deaths) || !are_distinct(&populations) {
        return None;
    }
    for column in &mut deaths {
        let population = populations
            .iter()
            .find(|other| other.place() == column.place());
        column.population = Some(population?.name.clone());
    }
    Some(deaths)
}
