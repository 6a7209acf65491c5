//! From a data file to a cohort.

use feedback::{Code, Diagnostic, in_words};
use survival::time::{Date, TimeUnit};
use tables::{Error, Result, Table};

use super::columns::{Columns, Kind};
use super::covariate::gather;
use super::follow_up::FollowUp;
use super::frame::AGE;
use super::selection::{Gaps, Selection};
use super::{Background, Cohort, Frame};
use crate::spec::{BackgroundSpec, DataSpec, InMemory, Request, Study, WeightKind};

impl Cohort {
    /// Reads the study's patients, with `extra` columns beside those that its model needs.
    pub fn of(study: Study, extra: &[String]) -> Result<Self> {
        Self::read(
            study.data,
            study.background,
            study.memory,
            &study.request(extra)?,
        )
    }

    /// Reads the spec's patients, and matches them to their background mortality.
    pub fn read(
        spec: &DataSpec,
        background: Option<&BackgroundSpec>,
        memory: &InMemory,
        request: &Request,
    ) -> Result<Self> {
        if let Some(table) = &memory.data {
            return Self::assemble(table, spec, background, memory, request);
        }
        spec.check()?;
        let of_background = background
            .iter()
            .flat_map(|background| background.by.iter().chain(&background.rate));
        let others = request
            .covariates
            .iter()
            .chain(&request.may_be_missing)
            .chain(of_background);
        let wanted: Vec<&str> = spec.columns().chain(others.map(String::as_str)).collect();
        let table = Table::read_columns(&spec.file, &spec.format, &wanted)?;
        Self::assemble(&table, spec, background, memory, request)
    }

    /// As [`read`](Self::read), with a table in place of the spec's file.
    pub fn from_table(
        table: &Table,
        spec: &DataSpec,
        background: Option<&BackgroundSpec>,
        request: &Request,
    ) -> Result<Self> {
        Self::assemble(table, spec, background, &InMemory::default(), request)
    }

    fn assemble(
        table: &Table,
        spec: &DataSpec,
        background: Option<&BackgroundSpec>,
        memory: &InMemory,
        request: &Request,
    ) -> Result<Self> {
        spec.check()?;
        background.map(BackgroundSpec::check).transpose()?;
        if table.rows() == 0 {
            return Err(table.error("there are no patients", ""));
        }
        check_named_columns(table, spec)?;
        let life_table = background
            .filter(|background| background.life_table.is_some())
            .map(|background| Background::read(background, memory))
            .transpose()?;
        let columns = Columns { table, spec };
        let needed = needed_columns(spec, life_table.as_ref(), request)?;

        let mut selection = Selection::kept(columns)?;
        let (event, no_status) = selection.events(columns)?;
        let diagnosis = spec
            .diagnosis
            .as_ref()
            .map(|name| columns.dates(name))
            .transpose()?;
        let diagnosis = diagnosis.as_deref();
        let mut follow_up = FollowUp::read(columns, event, diagnosis, request.unit)?;
        let age = columns.age(diagnosis)?;
        if let Some((ages, column)) = age.as_ref().zip(spec.age_column()) {
            columns.check_ages(ages, selection.rows(), column)?;
        }
        let mut frame = columns.frame(age, diagnosis);
        load_covariates(columns, &mut frame, background, request)?;
        let weights = spec
            .weight
            .as_ref()
            .map(|name| columns.numbers(name))
            .transpose()?;
        let rate_column = background.and_then(|background| background.rate.as_deref());
        let rates = rate_column.map(|name| columns.numbers(name)).transpose()?;

        let mut gaps: Vec<Gaps> = vec![(&spec.event.column, no_status)];
        let entry_column = spec.entry.as_ref().map(|entry| entry.column.as_str());
        for (name, values) in [
            (Some(spec.exit_column()), Some(&follow_up.exit)),
            (entry_column, follow_up.entry.as_ref()),
            (spec.weight.as_deref(), weights.as_ref()),
        ] {
            gaps.extend(
                name.zip(values)
                    .map(|(name, values)| (name, selection.find(|row| values[row].is_nan()))),
            );
        }
        let ids = (spec.id.as_ref())
            .map(|name| table.first_rows_alike(name, spec.missing_codes(name)))
            .transpose()?;
        if let Some((name, ids)) = spec.id.as_deref().zip(ids.as_ref()) {
            gaps.push((name, selection.find(|row| ids[row] == tables::MISSING)));
        }
        for name in needed {
            let covariate = frame.get(name)?;
            let in_file = spec.age_column().filter(|_| name == AGE).unwrap_or(name);
            gaps.push((in_file, selection.find(|row| covariate.is_missing(row))));
        }
        selection.settle_gaps(columns, &frame, gaps)?;

        if let Some((name, weights)) = spec.weight.as_ref().zip(weights) {
            let negative = selection.rows().filter(|&row| weights[row] < 0.0);
            columns.refuse(
                negative,
                name,
                "the weight is negative",
                "give the number of patients that the row stands for",
            )?;
            selection.leave_out(
                &frame,
                &selection.find(|row| weights[row] == 0.0),
                "with a weight of zero",
            );
            frame.set_weights(Some(weights));
        }
        follow_up.check(columns, &mut selection, life_table.is_some())?;
        follow_up.cut(columns, &frame, diagnosis, &mut selection)?;
        let mut rate = None;
        if let Some(((name, rates), background)) = rate_column.zip(rates).zip(background) {
            // Only a death needs its rate.
            let gaps = vec![(
                name,
                selection.find(|row| follow_up.event[row] && rates[row].is_nan()),
            )];
            selection.settle_gaps(columns, &frame, gaps)?;
            rate = Some(rates_per_unit(
                columns,
                &selection,
                (name, rates),
                background,
                request.unit,
            )?);
        }

        let rows: Vec<usize> = selection.rows().collect();
        if rows.is_empty() {
            return Err(table.error(
                "no patients are left",
                in_words(&selection.notices).join(" "),
            ));
        }
        let all = rows.len() == table.rows();
        let used = |values: Vec<f64>| if all { values } else { gather(&values, &rows) };
        if !all {
            frame = frame.select(&rows);
            frame.drop_unused_levels();
        }
        let mut cohort = Self {
            frame,
            unit: request.unit,
            entry: follow_up
                .entry
                .map(used)
                .filter(|entry| entry.iter().any(|&entry| entry > 0.0)),
            exit: used(follow_up.exit),
            event: gather(&follow_up.event, &rows),
            event_after: follow_up
                .event_after
                .map(used)
                .filter(|after| after.iter().any(|after| !after.is_nan())),
            rate: rate.map(used),
            background: None,
            fingerprint: table.fingerprint(),
            rates_fingerprint: 0,
            diagnostics: selection.notices,
            exit_column: spec.exit_column().to_owned(),
            episodes: None,
            is_sample: spec.weight_kind == Some(WeightKind::Sampling),
            window: spec.window()?,
        };
        match ids {
            Some(ids) => cohort.join_rows(&gather(&ids, &rows), spec, life_table.is_some())?,
            None => cohort.look_for_split_rows(spec),
        }
        cohort.note_weights(spec);
        cohort.note_oddities(spec);
        if let Some(background) = life_table {
            cohort.attach(background)?;
        }
        Ok(cohort)
    }

    /// Notes what is legal but is more often a slip.
    fn note_oddities(&mut self, spec: &DataSpec) {
        if let Some(column) = spec.age_column()
            && self
                .frame
                .numbers(AGE)
                .is_ok_and(|ages| ages.iter().all(|&age| age < 1.0))
        {
            self.diagnostics.push(Diagnostic::notice(
                Code::DoubtfulUnit,
                format!("Every patient is under a year old: check the unit of {column:?}."),
            ));
        }
        if let Some(column) = &spec.diagnosis
            && let Ok(years) = self.frame.diagnosis()
            && years.iter().all(|year| year.fract() == 0.0)
        {
            let example = Date::from_decimal_year(years[0]);
            self.diagnostics.push(Diagnostic::notice(
                Code::CoarseTimes,
                format!(
                    "Every diagnosis in {column:?} is taken to be on 1 January, such as {example}."
                ),
            ));
        }
    }
}

/// A misspelt name under `missing` or `reference` would otherwise do nothing, unseen.
fn check_named_columns(table: &Table, spec: &DataSpec) -> Result<()> {
    let named = spec
        .missing
        .keys()
        .map(|name| ("missing", name))
        .chain(spec.reference.keys().map(|name| ("reference", name)));
    for (key, name) in named {
        if !table.has(name) {
            let guess = tables::nearest(name, table.names())
                .map(|guess| format!("did you mean {guess:?}?"));
            return Err(table.error(
                format!("`{key}` names {name:?}, which is not a column"),
                guess.unwrap_or_default(),
            ));
        }
    }
    Ok(())
}

/// The frame's columns in which a gap makes a row unusable.
fn needed_columns<'a>(
    spec: &'a DataSpec,
    life_table: Option<&'a Background>,
    request: &'a Request,
) -> Result<Vec<&'a str>> {
    let covariates = request
        .covariates
        .iter()
        .filter(|name| !request.may_be_missing.contains(name));
    let mut needed: Vec<&str> = covariates.map(String::as_str).collect();
    let dated = life_table.is_some_and(Background::is_dated);
    if let Some(life_table) = life_table {
        if spec.age_column().is_none() {
            let remedy = "give age = { column = \"...\", unit = \"years\" }, or birth = \"...\" for a column of dates";
            return Err(Error::new(
                "[data]",
                "a life table needs each patient's age",
                remedy,
            ));
        }
        if dated && spec.diagnosis.is_none() {
            let remedy = "name a column of dates or decimal years with diagnosis = \"...\"";
            return Err(Error::new(
                "[data]",
                "the life table changes over the years, so it needs the date of diagnosis",
                remedy,
            ));
        }
        needed.push(AGE);
        needed.extend(
            life_table
                .table()
                .factors()
                .iter()
                .map(|factor| factor.name.as_str()),
        );
    }
    if dated || spec.period.is_some() || spec.exit.is_some() {
        needed.extend(spec.diagnosis.as_deref());
    }
    Ok(needed)
}

fn load_covariates(
    columns: Columns,
    frame: &mut Frame,
    background: Option<&BackgroundSpec>,
    request: &Request,
) -> Result<()> {
    let strata = background.iter().flat_map(|background| &background.by);
    for name in request
        .covariates
        .iter()
        .chain(&request.may_be_missing)
        .chain(strata)
    {
        let kind = if request.categorical.contains(name) {
            Kind::Categories
        } else if request.covariates.contains(name) {
            Kind::Numbers
        } else {
            Kind::Either
        };
        columns.load(frame, name, kind)?;
    }
    Ok(())
}

fn rates_per_unit(
    columns: Columns,
    selection: &Selection,
    (name, mut rates): (&str, Vec<f64>),
    background: &BackgroundSpec,
    unit: TimeUnit,
) -> Result<Vec<f64>> {
    const REMEDY: &str =
        "give deaths per person-year, or state what the column holds with background.scale";
    for rate in &mut rates {
        *rate = if rate.is_nan() {
            0.0
        } else {
            background.scale.map_or(*rate, |scale| {
                scale.yearly_rate(*rate, 1.0).unwrap_or(f64::NAN)
            })
        };
    }
    let impossible = selection
        .rows()
        .filter(|&row| !(0.0..f64::INFINITY).contains(&rates[row]));
    columns.refuse(impossible, name, "this is not a death rate", REMEDY)?;
    // Only centenarians die at half a death per person-year.
    let high = selection.find(|row| rates[row] > 0.5);
    if 2 * high.len() > selection.rows().count() {
        columns.refuse(
            high.into_iter(),
            name,
            "most rates are too high to be a population's",
            REMEDY,
        )?;
    }
    let years = unit.convert(1.0, TimeUnit::Years);
    rates.iter_mut().for_each(|rate| *rate *= years);
    Ok(rates)
}
