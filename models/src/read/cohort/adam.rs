//! Slips that are easily made with a trial's ADaM time-to-event file, whose columns have fixed meanings.

use std::collections::HashSet;
use survival::time::TimeUnit;

use feedback::{Code, Diagnostic};
use tables::MISSING;

use super::columns::Columns;
use crate::label;

const SUBJECT: &str = "USUBJID";
const ENDPOINT: &str = "PARAMCD";
const UNIT: &str = "AVALU";
/// The columns that are looked at, whether or not the model uses them.
pub(crate) const COLUMNS: [&str; 3] = [SUBJECT, ENDPOINT, UNIT];

/// Errors about the `rows` that are in use.
pub(crate) fn doubts(columns: Columns, rows: &[usize], event: &[bool]) -> Vec<Diagnostic> {
    let pooled = pooled_endpoints(columns, rows).or_else(|| repeated_subjects(columns, rows));
    [
        pooled,
        reversed_censoring(columns, rows, event),
        other_unit(columns, rows),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The values that a column has in some rows, if it is there.
fn values(columns: Columns, name: &str, rows: &[usize]) -> Option<Vec<String>> {
    let found = columns
        .table
        .has(name)
        .then(|| columns.categories(name))?
        .ok()?;
    let used: HashSet<u32> = rows.iter().map(|&row| found.codes[row]).collect();
    Some(
        (0..)
            .zip(found.levels)
            .filter(|(code, _)| used.contains(code))
            .map(|(_, level)| level)
            .collect(),
    )
}

fn pooled_endpoints(columns: Columns, rows: &[usize]) -> Option<Diagnostic> {
    let endpoints = values(columns, ENDPOINT, rows).filter(|endpoints| endpoints.len() > 1)?;
    let problem = format!(
        "The rows pool the endpoints {} of {ENDPOINT}, so a patient would count once for each",
        label::list(&endpoints)
    );
    let remedy = format!(
        "choose one under [data], as in keep = {{ {ENDPOINT} = [{:?}] }}",
        endpoints[0]
    );
    Some(Diagnostic::error(Code::RepeatedPatients, problem).with_remedy(remedy))
}

fn repeated_subjects(columns: Columns, rows: &[usize]) -> Option<Diagnostic> {
    let is_unused = columns.spec.id.is_none() && columns.table.has(SUBJECT);
    let ids = is_unused
        .then(|| columns.table.first_rows_alike(SUBJECT, &[]))?
        .ok()?;
    let known = Vec::from_iter(rows.iter().map(|&row| ids[row]).filter(|id| *id != MISSING));
    let subjects = HashSet::<&u32>::from_iter(&known).len();
    (subjects < known.len()).then(|| {
        let problem = format!(
            "{} rows are of only {subjects} values of {SUBJECT}, but each row would count as a patient",
            known.len()
        );
        Diagnostic::error(Code::RepeatedPatients, problem).with_remedy(format!(
            "keep one row for each, or join a patient's rows with id = {SUBJECT:?} under [data]"
        ))
    })
}

fn reversed_censoring(columns: Columns, rows: &[usize], event: &[bool]) -> Option<Diagnostic> {
    let name = &columns.spec.event.column;
    let is_stated = !columns.spec.event.censored.is_empty();
    let codes = name
        .eq_ignore_ascii_case("CNSR")
        .then(|| columns.numbers(name))?
        .ok()?;
    rows.iter().any(|&row| codes[row] == 0.0 && !event[row] && !is_stated).then(|| {
        Diagnostic::error(Code::EventCoding, format!("{name} = 0 would be read as censoring, but in ADaM data it marks the event"))
            .with_remedy(format!("write event = {{ column = {name:?}, values = [0] }}. To model time to censoring, add censored = [0] to yours"))
    })
}

fn other_unit(columns: Columns, rows: &[usize]) -> Option<Diagnostic> {
    let time = columns
        .spec
        .time
        .as_ref()
        .filter(|time| time.column().eq_ignore_ascii_case("AVAL"))?;
    let differs = |stated: &String| {
        let word = stated.to_lowercase();
        ["day", "week", "month", "year"].iter().any(|unit| {
            word.starts_with(unit)
                && !time.unit.name().starts_with(unit)
                && time.unit != TimeUnit::Unknown
        })
    };
    let stated = values(columns, UNIT, rows)?.into_iter().find(differs)?;
    let problem = format!(
        "{} is stated to be in {}, but {UNIT} says {stated:?}",
        time.column(),
        time.unit
    );
    Some(
        Diagnostic::error(Code::DoubtfulUnit, problem)
            .with_remedy("correct the unit of `time` under [data]"),
    )
}
