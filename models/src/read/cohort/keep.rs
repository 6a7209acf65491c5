//! The rows that pass `keep`. It comes first, so that a cell of another row is never at fault.

use std::borrow::Cow;

use feedback::{Code, Diagnostic};
use tables::{Result, Table};

use super::columns::Columns;
use super::selection::{count_rows, listed_levels};
use crate::cohort::AGE;
use crate::label;
use crate::spec::{DataSpec, Filter, KeepRange};

/// The table's rows that the spec keeps, with an account of the others.
pub(crate) fn apply<'a>(
    whole: &'a Table,
    spec: &DataSpec,
    notices: &mut Vec<Diagnostic>,
) -> Result<Cow<'a, Table>> {
    let mut table = Cow::Borrowed(whole);
    let mut doubts = Vec::new();
    let mut retain = |table: &mut Cow<Table>, passes: Vec<bool>, name: &str, condition: String| {
        let rows: Vec<usize> = (0..passes.len()).filter(|&row| passes[row]).collect();
        if rows.len() < table.rows() {
            let count = count_rows(table.rows() - rows.len());
            let words = format!("Left out {count} whose {name:?} is not {condition}.");
            notices.push(Diagnostic::notice(Code::RowsLeftOut, words));
            *table = Cow::Owned(table.select(&rows));
        }
    };
    let mut waiting = Vec::new();
    for (name, filter) in &spec.keep {
        let values = match filter {
            Filter::Values(values) => values,
            Filter::Range(range) => {
                waiting.push((name, range));
                continue;
            }
        };
        let (codes, listed, levels) = listed_levels(
            Columns {
                table: &table,
                whole,
                spec,
            },
            name,
            values,
            "keep",
        )?;
        let lower = Vec::from_iter(values.iter().map(|value| value.to_lowercase()));
        let is_alike = |at: &usize| !listed[*at] && lower.contains(&levels[*at].to_lowercase());
        doubts.extend((0..levels.len()).find(is_alike).map(|at| {
            let problem = format!("`keep` would leave out {:?}, which differs only in case from a value that it lists", levels[at]);
            whole.rows_error(&[], name, problem, "list both, or spell them alike")
        }));
        let passes = codes
            .iter()
            .map(|&code| listed.get(code as usize) == Some(&true));
        retain(
            &mut table,
            passes.collect(),
            name,
            format!("one of {}", label::list(values)),
        );
    }

    // One range may leave out the rows that another cannot read, so each that fails waits its turn.
    while !waiting.is_empty() {
        let columns = Columns {
            table: &table,
            whole,
            spec,
        };
        let test = |index: usize| Ok((index, within(columns, waiting[index].0, waiting[index].1)?));
        let later = |error: tables::Error| {
            (1..waiting.len())
                .map(test)
                .find(Result::is_ok)
                .unwrap_or(Err(error))
        };
        let (index, passes) = test(0).or_else(later)?;
        let (name, range) = waiting.remove(index);
        retain(&mut table, passes, name, range.to_string());
    }
    notices.extend(doubts);
    Ok(table)
}

/// Whether each row's value is in the range. A missing one is not.
fn within(columns: Columns, name: &str, range: &KeepRange) -> Result<Vec<bool>> {
    let Columns { table, spec, .. } = columns;
    let is = |column: &str| column.eq_ignore_ascii_case(name);
    let among = |values: Vec<f64>, [from, to]: [f64; 2]| {
        values
            .iter()
            .map(|value| (from..=to).contains(value))
            .collect()
    };
    let means_age = is(AGE) && !table.has(AGE);
    if means_age && let Some((birth, diagnosis)) = spec.birth.as_ref().zip(spec.diagnosis.as_ref())
    {
        let ages = columns.ages_from(birth, &columns.dates(diagnosis)?, &mut Vec::new())?;
        return Ok(among(ages, range.as_numbers(name)?));
    }
    let mut date_columns = [&spec.diagnosis, &spec.exit, &spec.birth]
        .into_iter()
        .flatten();
    let holds_dates = || table.is_numeric(name) == Ok(false) && columns.dates(name).is_ok();
    if range.has_date() || date_columns.any(|column| is(column)) || holds_dates() {
        return Ok(among(columns.dates(name)?.days, range.as_days(name)?));
    }
    columns.spans_within(name, range.as_numbers(name)?, means_age)
}
