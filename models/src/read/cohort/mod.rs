//! From a data file to a cohort.

pub(crate) mod adam;
pub(crate) mod columns;
pub(crate) mod coverage;
pub(crate) mod durations;
pub(crate) mod follow_up;
pub(crate) mod keep;
pub(crate) mod living;
pub(crate) mod people;
pub(crate) mod rate_column;
pub(crate) mod selection;
pub(crate) mod settle;
pub(crate) mod split_rows;

use crate::spec::TimeColumn;
use feedback::Severity;
use linalg::rows;
use std::borrow::Cow;
use std::sync::Arc;

use feedback::{Code, Diagnostic, in_words};
use survival::time::TimeUnit;
use tables::{Error, Result, Table};

use crate::cohort::{AGE, Background, Cohort, Covariate, Frame, gather};
use crate::spec::{BackgroundSpec, DataSpec, InMemory, Request, Study, WeightKind};
use columns::{Columns, Kind};
use follow_up::FollowUp;
use rate_column::RateColumn;
use selection::{Gaps, Selection};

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
        let table = Self::columns(spec, background, memory, request)?;
        Self::assemble(&table, spec, background, memory, request)
    }

    /// The names of the columns whose values make a cohort.
    pub fn used_columns<'a>(
        spec: &'a DataSpec,
        background: Option<&'a BackgroundSpec>,
        request: &'a Request,
    ) -> impl Iterator<Item = &'a str> {
        let of_background = (background.into_iter()).flat_map(|background| {
            background
                .columns_of_patients()
                .iter()
                .chain(&background.rate)
        });
        let others = request
            .covariates
            .iter()
            .chain(&request.may_be_missing)
            .chain(of_background);
        spec.columns().chain(others.map(String::as_str))
    }

    /// The columns that [`read`](Self::read) needs, from the spec's file or from `memory`.
    pub fn columns<'a>(
        spec: &DataSpec,
        background: Option<&BackgroundSpec>,
        memory: &'a InMemory,
        request: &Request,
    ) -> Result<Cow<'a, Table>> {
        spec.check()?;
        let wanted =
            Vec::from_iter(Self::used_columns(spec, background, request).chain(adam::COLUMNS));
        match &memory.data {
            Some(table) => table.having(Some(&wanted)),
            None => Table::read_columns(&spec.file, &spec.format, &wanted).map(Cow::Owned),
        }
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
        settle::check_unit(spec, background, request.unit)?;
        let spec = &if request.is_fitted {
            spec.as_written()
        } else {
            spec.clone()
        };
        let (whole, mut notices) = (table, table.diagnostics());
        let table = &*keep::apply(whole, spec, &mut notices)?;
        if table.rows() == 0 {
            return Err(nobody_is_left(table, &notices));
        }
        let mut selection = Selection::all(table.rows(), notices);
        let columns = Columns { table, whole, spec };
        let (event, no_status) = selection.events(columns)?;
        let dates = spec
            .diagnosis
            .as_ref()
            .map(|name| columns.dates(name))
            .transpose()?;
        let spec = &columns.settled(dates.as_ref(), &mut selection.notices)?;
        let columns = Columns { table, whole, spec };
        let life_table = (background.filter(|background| !background.life_table.is_empty()))
            .map(|background| {
                Background::read_for(background, memory, dates.as_ref().and_then(settle::years))
            })
            .transpose()?;
        let needed = needed_columns(spec, life_table.as_ref(), request)?;
        let is_placed = life_table.as_ref().is_some_and(|table| !table.is_of_mix());
        let (dates, notices) = (dates.as_ref(), &mut selection.notices);
        notices.extend(dates.iter().flat_map(|dates| dates.diagnostics.clone()));
        let mut follow_up = FollowUp::read(columns, event, dates, request.unit, notices)?;
        let age = columns.age(dates, notices)?;
        notices.extend(
            life_table
                .iter()
                .filter_map(|_| columns.unstated_completion()),
        );
        let diagnosis = dates.map(|dates| &dates.days[..]);
        follow_up.close(columns, &mut selection, diagnosis, &no_status)?;
        if let Some((ages, column)) = age.as_ref().zip(spec.age_column()) {
            columns.check_ages(ages, selection.rows(), column)?;
        }
        let mut frame = columns.frame(age, diagnosis);
        load_covariates(columns, &mut frame, background, request)?;
        spec.age.iter().for_each(|age| frame.tie_age_to(age));
        selection.notices.extend(note_hidden_age(columns, request));
        let is_number = |name: &&str| matches!(frame.get(name), Ok(Covariate::Numeric(_)));
        let numbers = (request
            .covariates
            .iter()
            .map(String::as_str)
            .filter(is_number))
        .chain(spec.durations().map(TimeColumn::column));
        selection
            .notices
            .extend(numbers.filter_map(|name| columns.coded_unknown(name)));
        let weights = spec
            .weight
            .as_ref()
            .map(|name| columns.numbers(name))
            .transpose()?;
        let rate_column = background.and_then(|background| background.rate.as_deref());
        let rates = rate_column.map(|name| columns.numbers(name)).transpose()?;

        let mut gaps: Vec<Gaps> = vec![(&spec.event.column, no_status)];
        let entry_column = spec.entry.as_ref().map(TimeColumn::column);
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
            let ages = spec.age_column().and_then(|_| frame.get(AGE).ok());
            let age_at_exit = |row: usize| match ages {
                Some(Covariate::Numeric(ages)) => {
                    ages[row] + request.unit.convert(follow_up.exit[row], TimeUnit::Years)
                }
                _ => f64::NAN,
            };
            let column = RateColumn {
                name,
                values: rates,
                scale: background.scale,
            };
            let mut rates = column.per_unit(columns, &mut selection, age_at_exit, request.unit)?;
            let multiplier = background.stated_multiplier().unwrap_or(1.0);
            rows::update(&mut rates, |_, rate| *rate *= multiplier);
            rate = Some(rates);
        }

        let rows: Vec<usize> = selection.in_use();
        if rows.is_empty() {
            return Err(nobody_is_left(table, &selection.notices));
        }
        selection
            .notices
            .extend(adam::doubts(columns, &rows, &follow_up.event));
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
            floor: None,
            fingerprint: table.fingerprint(),
            rates_fingerprint: 0,
            diagnostics: selection.notices,
            descriptions: whole
                .descriptions()
                .map(|(name, words)| (name.into(), words.into()))
                .collect(),
            data: Arc::new(spec.clone()),
            balance: None,
            places: rows::map(rows.len(), |row| row as u32),
            episodes: None,
            is_sample: spec.weight_kind == Some(WeightKind::Sampling),
            window: spec.window_of_diagnoses()?,
        };
        match ids {
            Some(ids) => cohort.join_rows(&gather(&ids, &rows), spec, is_placed)?,
            None => cohort.look_for_split_rows(spec),
        }
        cohort.balance_weights(request);
        if let Some(background) = life_table {
            cohort.attach(background)?;
        }
        background
            .into_iter()
            .for_each(|background| cohort.note_use_of(background));
        if !request.is_fitted {
            feedback::first_error(&cohort.diagnostics)?;
        }
        for found in &mut cohort.diagnostics {
            found.severity = found.severity.min(Severity::Warning);
        }
        Ok(cohort)
    }

    /// Says how the rates differ from the population's, and sets aside a table that is only a floor.
    fn note_use_of(&mut self, background: &BackgroundSpec) {
        let mut say = |words: String| {
            self.diagnostics
                .push(Diagnostic::notice(Code::LifeTableReading, words))
        };
        if let Some(multiplier) = background.stated_multiplier() {
            say(format!(
                "Background mortality is {multiplier} times the population's"
            ));
        }
        if background.floor {
            say("The model is of all causes. The life table is only a floor under its predicted hazard".into());
            (self.rate, self.floor) = (None, self.background.take());
        }
    }
}

fn nobody_is_left(table: &Table, notices: &[Diagnostic]) -> Error {
    let reasons = notices
        .iter()
        .filter(|notice| notice.code == Code::RowsLeftOut);
    table
        .error("no patients are left", in_words(reasons).join(" "))
        .coded(Code::RowsLeftOut)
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
    if let Some(life_table) = life_table.filter(|table| !table.is_of_mix()) {
        if spec.age_column().is_none() {
            let remedy = "give age = { column = \"...\", unit = \"years\" }, or birth = \"...\" for a column of dates, or state a `mix` under [background]";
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
    let strata = background
        .iter()
        .flat_map(|background| background.columns_of_patients());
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

/// A formula's `age` is the spec's, even where the data have another column of that name.
fn note_hidden_age(columns: Columns, request: &Request) -> Option<Diagnostic> {
    let is_age = |name: &str| name.eq_ignore_ascii_case(AGE);
    let source = columns.spec.age_column().filter(|column| !is_age(column))?;
    let is_used = request.covariates.iter().any(|name| is_age(name));
    (is_used && columns.table.has(AGE)).then(|| {
        let words = format!(
            "In the model, `age` is the age in years from {source:?}, and not the data's column of that name"
        );
        Diagnostic::notice(Code::FileReading, words)
    })
}
