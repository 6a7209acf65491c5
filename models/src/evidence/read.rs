//! Checks the keys of external sources, and reads their counts.

use feedback::{Code, Diagnostic, Text};
use survival::time::TimeUnit;
use tables::Table;

use crate::cohort::Cohort;
use crate::error::{Error, Result, listed, refuse};
use crate::label;
use crate::spec::{Counts, ExternalKind, ExternalSpec, Study};

pub(super) fn fault(
    spec: &ExternalSpec,
    problem: impl Into<Text>,
    remedy: impl Into<Text>,
) -> Error {
    refuse(format!("external \"{}\"", spec.name), problem, remedy)
}

/// The study's sources in the model's unit, with any file's counts read into `rows`.
pub(crate) fn read_sources(
    study: Study,
    cohort: &Cohort,
    notices: &mut Vec<Diagnostic>,
) -> Result<Vec<ExternalSpec>> {
    let mut sources = Vec::new();
    for given in study.external {
        check_keys(given, &sources, cohort)?;
        let mut spec = given.clone();
        spec.rows = read_counts(given, notices)?;
        let unit = spec.unit.replace(cohort.unit).unwrap_or(cohort.unit);
        if unit != cohort.unit && [unit, cohort.unit].contains(&TimeUnit::Unknown) {
            return Err(crate::read::no_unit(
                "external evidence in a unit of its own",
            ));
        }
        let ends = spec
            .rows
            .iter_mut()
            .flat_map(|row| [&mut row.start, &mut row.stop]);
        ends.chain(&mut spec.times)
            .for_each(|time| *time = unit.convert(*time, cohort.unit));
        spec.file = None;
        sources.push(spec);
    }
    Ok(sources)
}

fn check_keys(spec: &ExternalSpec, earlier: &[ExternalSpec], cohort: &Cohort) -> Result<()> {
    if spec.name.is_empty()
        || spec.name == "data"
        || earlier.iter().any(|known| known.name == spec.name)
    {
        return Err(fault(
            spec,
            "the name is taken",
            "give each source its own name, other than \"data\"",
        ));
    }
    let of_counts = spec.file.is_some() || !spec.rows.is_empty();
    let of_ratio = !spec.times.is_empty()
        || spec.value.is_some()
        || spec.sd.is_some()
        || !spec.versus.is_empty();
    match (spec.kind == ExternalKind::HazardRatio, of_counts, of_ratio) {
        (true, true, _) => {
            return Err(fault(
                spec,
                "a hazard ratio takes no `file` or `rows`",
                "give `times`, `value` and `sd`",
            ));
        }
        (false, _, true) => {
            return Err(fault(
                spec,
                "counts take no `times`, `value`, `sd` or `versus`",
                "give `file` or `rows`",
            ));
        }
        (false, ..) if spec.file.is_some() != spec.rows.is_empty() => {
            return Err(fault(
                spec,
                "the counts must be given once",
                "give either `file` or `rows`",
            ));
        }
        _ => {}
    }
    let known: Vec<&str> = cohort.frame.names().collect();
    match spec
        .setting
        .keys()
        .chain(spec.versus.keys())
        .find(|name| !cohort.frame.has(name))
    {
        Some(name) => Err(fault(
            spec,
            format!("the model does not use `{name}`"),
            format!("set any of: {}", listed(&known)),
        )),
        None => Ok(()),
    }
}

fn read_counts(spec: &ExternalSpec, notices: &mut Vec<Diagnostic>) -> Result<Vec<Counts>> {
    let Some(file) = &spec.file else {
        let first_fault = spec
            .rows
            .iter()
            .enumerate()
            .find_map(|(index, row)| Some((index + 1, row.fault()?.1)));
        if let Some((row, problem)) = first_fault {
            return Err(fault(spec, format!("in row {row}, {problem}"), ""));
        }
        if spec
            .rows
            .iter()
            .any(|row| row.expected.is_some() != spec.rows[0].expected.is_some())
        {
            return Err(fault(
                spec,
                "only some rows have `expected`",
                "give it for all rows or for none",
            ));
        }
        return Ok(spec.rows.clone());
    };
    let table = Table::read(file, &spec.format)?;
    notices.extend(table.diagnostics());
    let rows = counts_in(spec, &table)?;
    if rows.len() < table.rows() {
        let words = format!(
            "External \"{}\" uses the {} of {} rows that match `for`",
            spec.name,
            rows.len(),
            table.rows()
        );
        notices.push(Diagnostic::notice(Code::ExternalRows, words));
    }
    Ok(rows)
}

/// A source's own rows of a table of counts.
pub fn counts_in(spec: &ExternalSpec, table: &Table) -> Result<Vec<Counts>> {
    let optional = |name| {
        table
            .has(name)
            .then(|| table.numbers(name, &[]))
            .transpose()
    };
    let (start, expected) = (optional("start")?, optional("expected")?);
    let stop = table.numbers("stop", &[])?;
    let n = table.numbers("n", &[])?;
    let r = table.numbers("r", &[])?;
    // A file that holds several groups gives each source the rows of its own.
    let mut kept: Vec<usize> = (0..table.rows()).collect();
    for (name, value) in spec.setting.iter().filter(|(name, _)| table.has(name)) {
        let column = table.categories(name, &[])?;
        let wanted = label::find(&column.levels, &[], value).map(|level| level as u32);
        kept.retain(|&row| Some(column.codes[row]) == wanted);
    }
    if kept.is_empty() {
        return Err(table.error(
            format!("no row matches `for` of external \"{}\"", spec.name),
            "check its values",
        ));
    }
    let counts = |row: usize| {
        let start = start.as_ref().map_or(0.0, |start| start[row]);
        let expected = expected.as_ref().map(|expected| expected[row]);
        let counts = Counts {
            start,
            stop: stop[row],
            n: n[row],
            r: r[row],
            expected,
        };
        match counts.fault() {
            Some((column, problem)) => Err(table.cell_error(row, column, problem, "correct it")),
            None => Ok(counts),
        }
    };
    kept.into_iter().map(counts).collect()
}
