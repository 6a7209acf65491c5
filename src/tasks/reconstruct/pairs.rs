//! Tables of times and values, as digitisers export them and as journals print them.

use std::path::Path;
use std::sync::Arc;

use feedback::Diagnostic;
use models::plain_columns::first_column;
use tables::{Format, Table};

use crate::error::Result;

const TIME: [&str; 7] = ["time", "t", "x", "months", "years", "weeks", "days"];
pub const SURVIVAL: [&str; 5] = ["survival", "surv", "s", "y", "percent"];
pub const AT_RISK: [&str; 6] = ["at_risk", "n_risk", "n.risk", "nrisk", "n", "number"];
pub const ARM: &str = "arm";

/// A file of (time, value) pairs, for one arm or several.
pub struct Pairs {
    pub table: Arc<Table>,
    /// In the order in which they appear. The only one has no label.
    pub arms: Vec<Series>,
}

/// One arm's pairs, and where they are.
pub struct Series {
    pub label: String,
    pub pairs: Vec<(f64, f64)>,
    pub rows: Vec<usize>,
    value_column: String,
}

/// Each arm's label, column of times and column of values, where the arms lie side by side.
fn side_by_side<'a>(table: &'a Table, value_names: &[&str]) -> Option<Vec<(String, [&'a str; 2])>> {
    // A name that is repeated has a number after it.
    let is_among = |name: &str, names: &[&str]| {
        (names.iter()).any(|known| {
            name.split(" (")
                .next()
                .is_some_and(|name| name.eq_ignore_ascii_case(known))
        })
    };
    let (names, mut arms) = (table.names(), Vec::new());
    let mut time = Some(0).filter(|_| is_among(&names[0], &TIME))?;
    for (at, name) in names.iter().enumerate().skip(1) {
        if is_among(name, &TIME) {
            time = at;
            continue;
        }
        let label = match (is_among(name, value_names), table.heading(time)) {
            (false, _) => name.clone(),
            (true, "") => (arms.len() + 1).to_string(),
            (true, heading) => heading.to_owned(),
        };
        arms.push((label, [&*names[time], name]));
    }
    let named = arms
        .iter()
        .filter(|arm| is_among(arm.1[1], value_names))
        .count();
    let is_each_an_arm = named == 0 || named == arms.len() && 2 * named == names.len();
    (arms.len() > 1 && is_each_an_arm && !table.has(ARM)).then_some(arms)
}

/// The columns of times and of values, where there is one of each.
fn columns<'a>(table: &'a Table, value_names: &[&'static str]) -> Result<[&'a str; 2]> {
    let named = [first_column(table, &TIME), first_column(table, value_names)];
    let names = table.names().iter().map(String::as_str);
    let columns = match Vec::from_iter(names.filter(|name| !name.eq_ignore_ascii_case(ARM)))[..] {
        [first, second] if !named.iter().all(|name| table.has(name)) => {
            let swapped =
                second.eq_ignore_ascii_case(named[0]) || first.eq_ignore_ascii_case(named[1]);
            if swapped {
                [second, first]
            } else {
                [first, second]
            }
        }
        _ => named,
    };
    match columns[0].parse::<f64>() {
        Ok(_) => Err(table.error(
            "the first row holds numbers, not names",
            format!("add a first row: time,{}", value_names[0]),
        )),
        Err(_) => Ok(columns),
    }
}

/// Each arm's label and rows, by the column of arms if there is one.
fn rows_by_arm(table: &Table) -> Result<Vec<(String, Vec<usize>)>> {
    if !table.has(ARM) {
        return Ok(vec![(String::new(), (0..table.rows()).collect())]);
    }
    let found = table.categories(ARM, &[])?;
    let mut arms = Vec::from_iter(found.levels.into_iter().map(|level| (level, Vec::new())));
    for (row, &code) in found.codes.iter().enumerate() {
        let missing = || table.cell_error(row, ARM, "the arm is missing", "name it in every row");
        arms.get_mut(code as usize).ok_or_else(missing)?.1.push(row);
    }
    arms.sort_by_key(|(_, rows)| rows.first().copied());
    Ok(arms)
}

impl Pairs {
    pub fn new(table: Arc<Table>, value_names: &[&'static str]) -> Result<Self> {
        if table.rows() == 0 {
            return Err(table.error("it has no rows", "give a row for each point"));
        }
        let series = |label: String, [time, value]: [&str; 2], rows: Option<Vec<usize>>| {
            let times = table.numbers(time, &[])?;
            let values = if value_names == AT_RISK {
                table.counts(value)
            } else {
                table.numbers(value, &[])
            }?;
            // Beside a longer arm, an arm's column ends early.
            let filled = || {
                0..values
                    .iter()
                    .rposition(|value| !value.is_nan())
                    .map_or(1, |last| last + 1)
            };
            let rows = rows.unwrap_or_else(|| filled().collect());
            for (name, numbers) in [(time, &times), (value, &values)] {
                if let Some(&row) = rows.iter().find(|&&row| numbers[row].is_nan()) {
                    return Err(table.cell_error(
                        row,
                        name,
                        "the value is missing",
                        "correct it, or remove the row",
                    ));
                }
            }
            let pairs = rows.iter().map(|&row| (times[row], values[row])).collect();
            Ok(Series {
                label,
                pairs,
                rows,
                value_column: value.to_owned(),
            })
        };
        let arms: Result<_> = match side_by_side(&table, value_names) {
            Some(arms) => (arms.into_iter())
                .map(|(label, columns)| series(label, columns, None))
                .collect(),
            None => {
                let (columns, arms) = (columns(&table, value_names)?, rows_by_arm(&table)?);
                (arms.into_iter())
                    .map(|(label, rows)| series(label, columns, Some(rows)))
                    .collect()
            }
        };
        Ok(Self { arms: arms?, table })
    }

    /// The error of an arm's pair.
    pub fn error(&self, arm: &Series, at: usize, problem: &str, remedy: &str) -> Diagnostic {
        (self.table).cell_error(arm.rows[at], &arm.value_column, problem, remedy)
    }

    pub fn arm(&self, label: &str) -> Result<&Series> {
        let problem = match label {
            "" => "this has arms, and the curve has none".to_owned(),
            _ => format!("there are no rows for arm {label:?}"),
        };
        (self
            .arms
            .iter()
            .find(|arm| arm.label.eq_ignore_ascii_case(label)))
        .ok_or_else(|| {
            self.table
                .error(problem, "give both files the same names of arms")
        })
    }

    /// An arm's times, with its values as numbers of patients.
    pub fn counts(&self, arm: &Series) -> Result<Vec<(f64, u32)>> {
        let count = |(at, &(time, count)): (usize, &(f64, f64))| match count.fract() == 0.0
            && count >= 0.0
        {
            true => Ok((time, count as u32)),
            false => Err(self.error(arm, at, "this is not a whole number of patients", "")),
        };
        arm.pairs.iter().enumerate().map(count).collect()
    }
}

/// A table, or else two columns of numbers without names, as digitisers export.
pub fn read(path: &Path, format: &Format) -> Result<Table> {
    let mut bare = format.clone();
    bare.header_row.get_or_insert(0);
    let is_pair = |table: &Table| {
        table.names().len() == 2
            && table
                .names()
                .iter()
                .all(|name| table.numbers(name, &[]).is_ok())
    };
    Table::read(path, format)
        .or_else(|error| Table::read(path, &bare).ok().filter(is_pair).ok_or(error))
}
