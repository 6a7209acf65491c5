//! The `[data]` table of a draft.

use super::times::Times;
use feedback::{Code, option, option_set, text};
use survival::time::TimeUnit;
use tables::Table;

use super::listing::Listing;
use super::survey::{Column, Content, Unclaimed};
use super::{Draft, Sources, quoted};
use crate::error::{Result, refuse};
use crate::spec::EventColumn;

const STATUS: &[&str] = &[
    "status", "stat", "event", "dead", "death", "died", "vital", "fail", "d", "cens",
];
const BIRTH: &[&str] = &["birth", "born", "dob", "bdate", "bi"];
const DIAGNOSIS: &[&str] = &[
    "diag",
    "dx",
    "dg",
    "incidence",
    "random",
    "start",
    "yod",
    "yydx",
    "year",
];
const EXIT: &[&str] = &[
    "exit", "ex", "end", "last", "death", "dod", "fu", "follow", "stop",
];
const ENTRY: &[&str] = &["entry", "begin", "start", "t0"];

/// The most years that follow-up is likely to span.
pub(super) const LONGEST_FOLLOW_UP: f64 = 30.0;

/// The columns that seem to give each patient's age and follow-up.
#[derive(Default)]
pub(super) struct Roles<'a> {
    /// The arm of an ADaM file.
    pub arm: Option<&'a Column>,
    age: Option<&'a Column>,
    birth: Option<&'a Column>,
    pub diagnosis: Option<&'a Column>,
    exit: Option<&'a Column>,
    time: Times<'a>,
    entry: Option<&'a Column>,
    /// Whether the file is a case listing, as SEER's are, with ages and times in completed units.
    pub is_listing: bool,
}

impl<'a> Roles<'a> {
    fn claim(unclaimed: &mut Unclaimed<'a>, status: Option<&Column>, table: &Table) -> Self {
        let is_from_seer =
            status.is_some_and(|column| column.has_words(&["vital", "status", "recode"]));
        let is_age = |column: &Column| {
            column.holds_spans() && !column.is_called(&["exit", "death", "agegr", "group"])
        };
        let age = (unclaimed.claim(&["age"], |column| is_age(column) && !column.has_bands()))
            .or_else(|| unclaimed.claim(&["age"], is_age));
        let birth = unclaimed.claim(BIRTH, Column::is_date);
        let dated = unclaimed.claim(DIAGNOSIS, Column::is_date);
        let mut exit = dated
            .and_then(|_| unclaimed.claim(EXIT, |column| column.is_date() && column.missing == 0));
        let diagnosis = dated.or_else(|| unclaimed.claim(DIAGNOSIS, Column::is_year));
        let entry = unclaimed.claim(ENTRY, Column::is_duration);
        let mut time = Times::claim(unclaimed, status, table);
        if time.is_empty() && dated.is_some() {
            exit = exit
                .or_else(|| unclaimed.claim(&[EXIT, &["died", "dead"]].concat(), Column::is_date));
        }
        let birth = birth.filter(|_| dated.is_some());
        if exit.is_some() {
            time = Times::default();
        }
        let age = age.filter(|_| birth.is_none());
        let mut listings = age
            .into_iter()
            .chain(time.columns.iter().copied())
            .filter_map(|column| column.listing.as_ref());
        let is_listing = is_from_seer || listings.any(Listing::is_completed);
        Self {
            arm: None,
            age,
            birth,
            diagnosis,
            exit,
            time,
            entry,
            is_listing,
        }
    }

    /// Bands are too few for a curve.
    pub fn age_term(&self) -> Option<&'static str> {
        (self.birth.or(self.age)).map(|column| if column.has_bands() { "age" } else { "te(age)" })
    }
}

impl Draft {
    /// Adds a key that names a column of durations, which span at most about `most_years`.
    fn duration(
        &mut self,
        key: &str,
        columns: &[&Column],
        most_years: f64,
        in_listing: bool,
        meaning: &str,
    ) {
        let column = columns[0];
        let (unit, named) = column.unit(most_years);
        let (mut keys, mut comment) = (String::new(), meaning.to_owned());
        if !named {
            comment += ". CHECK the unit: days, weeks, months or years";
        }
        if let Some(listing) = &column.listing {
            let is_coarse = listing.is_whole && matches!(unit, TimeUnit::Months | TimeUnit::Years);
            if listing.has_bands || (is_coarse && in_listing) {
                keys += ", completed = true";
            } else if is_coarse && key != "age" {
                comment += &format!(
                    ". CHECK: add completed = true if these are completed {unit}, or completed = false"
                );
            }
            if let Some((from, value)) = listing.open_from.zip(listing.open_value()) {
                keys += &format!(", open = {value}");
                comment += &format!(". CHECK `open`, the value taken for {from}+");
            }
        }
        let column = match columns {
            [only] => quoted(&only.name),
            _ => list(&Vec::from_iter(
                columns.iter().map(|column| column.name.clone()),
            )),
        };
        self.line(
            format!("{key} = {{ column = {column}, unit = \"{unit}\"{keys} }}"),
            comment,
        );
    }

    fn follow_up(&mut self, roles: &Roles) {
        let names =
            Vec::from_iter(roles.time.rivals.iter().map(|column| quoted(&column.name))).join(", ");
        match (roles.exit, &roles.time.columns[..]) {
            (Some(exit), _) => {
                self.key("exit", exit, "the date of death or of last contact");
                let last = exit
                    .last_date
                    .into_iter()
                    .chain(roles.diagnosis.and_then(|column| column.last_date));
                if let Some(last) = last
                    .reduce(|a, b| if a < b { b } else { a })
                    .filter(|_| exit.missing > 0)
                {
                    self.line(
                        format!("end_of_follow_up = \"{last}\""),
                        "CHECK: the exit of the living, where theirs is empty. This is the file's last date",
                    );
                }
            }
            (None, []) if !names.is_empty() => self.line(
                "time = { column = \"\", unit = \"days\" }",
                format!(
                    "CHECK: name the time that goes with the event, from {names}, and its unit"
                ),
            ),
            (None, []) => self.line(
                "time = { column = \"\", unit = \"days\" }",
                "CHECK: name the time from diagnosis to exit, or give exit = \"date column\"",
            ),
            (None, columns) => {
                let mut meaning = "from diagnosis to exit".to_owned();
                if columns.len() > 1 {
                    meaning += ": the first of these that is not empty";
                } else if !names.is_empty() {
                    meaning += &format!(". CHECK that it goes with the event, and not {names}");
                }
                self.duration(
                    "time",
                    columns,
                    LONGEST_FOLLOW_UP,
                    roles.is_listing,
                    &meaning,
                )
            }
        }
    }

    fn event(&mut self, status: Option<&Column>, values: &[String]) {
        let comment = match status {
            Some(_) if !values.is_empty() => "any other value is censoring".to_owned(),
            Some(status) => format!(
                "CHECK: list the values that mean the event, from {}",
                status.describe()
            ),
            None => {
                "CHECK: name the status column, and list the values that mean the event".to_owned()
            }
        };
        let name = quoted(status.map_or("", |status| &status.name));
        self.line(
            format!("event = {{ column = {name}, values = {} }}", list(values)),
            comment,
        );
    }

    fn age_and_diagnosis(&mut self, roles: &Roles) {
        match (roles.birth, roles.age) {
            (Some(birth), _) => self.key("birth", birth, "formulas see `age`, in years"),
            (None, Some(age)) => {
                // An age of 999 is a code for unknown, not a sign of months.
                let most_years = match age.content {
                    Content::Numbers { high: ..1000.0, .. } => 1000.0,
                    _ => 125.0,
                };
                self.duration(
                    "age",
                    &[age],
                    most_years,
                    roles.is_listing,
                    "at diagnosis; formulas see `age`, in years",
                );
            }
            (None, None) => self.line(
                "# age = { column = \"\", unit = \"years\" }",
                "at diagnosis; a life table needs it",
            ),
        }
        match roles.diagnosis {
            Some(diagnosis) => self.key("diagnosis", diagnosis, "a date, or a decimal year"),
            None => self.line(
                "# diagnosis = \"\"",
                "a date, or a decimal year; a life table needs it",
            ),
        }
    }

    fn missing(&mut self, roles: &Roles) {
        let unknown: Vec<String> = (roles.time.columns.iter().copied().chain(roles.age))
            .filter_map(|column| {
                let words = &column.listing.as_ref()?.unknown;
                let is_text = !column.is_duration() && !words.is_empty();
                is_text.then(|| format!("{} = {}", quoted(&column.name), list(words)))
            })
            .collect();
        let meaning = "codes for unknown, beside empty cells, NA and .";
        let effect = "leave out rows with missing values, which are otherwise refused";
        if unknown.is_empty() {
            self.line("# missing = { stage = [99] }", meaning);
            self.line("# complete_cases = true", effect);
        } else {
            self.line(format!("missing = {{ {} }}", unknown.join(", ")), meaning);
            // A listing's unknown times are of cancers found at death, which have no follow-up. Other gaps may hide deaths.
            let mark = if roles.is_listing { "" } else { "# " };
            self.line(
                format!("{mark}complete_cases = true"),
                format!("CHECK: {effect}"),
            );
        }
    }
}

pub(super) fn list(values: &[String]) -> String {
    let values: Vec<String> = values.iter().map(|value| quoted(value)).collect();
    format!("[{}]", values.join(", "))
}

impl Sources<'_> {
    pub(super) fn draft_data<'a>(
        &self,
        draft: &mut Draft,
        unclaimed: &mut Unclaimed<'a>,
    ) -> Result<Roles<'a>> {
        let is_adam = unclaimed.is_adam();
        let (status, mut values) = if is_adam {
            (None, Vec::new())
        } else {
            self.status(unclaimed)?
        };
        let roles = if is_adam {
            Roles::default()
        } else {
            Roles::claim(unclaimed, status, &self.table)
        };
        if roles.is_listing && self.event.is_none() {
            values.extend(status.and_then(Column::label_of_death).map(str::to_owned));
        }

        draft.line("", "");
        draft.line("[data]", "");
        let file = quoted(&self.file);
        draft.line(format!("file = {file}"), "relative to this file");
        let format = self.format;
        if let Some(format) = toml::Value::try_from(format)
            .ok()
            .filter(|_| !format.is_empty())
        {
            draft.line(format!("format = {format}"), "");
        }

        if is_adam {
            return Ok(Roles {
                arm: draft.adam(unclaimed, self.event),
                ..roles
            });
        }
        draft.follow_up(&roles);
        draft.event(status, &values);
        draft.age_and_diagnosis(&roles);
        if let Some(entry) = roles.entry {
            draft.duration(
                "# entry",
                &[entry],
                LONGEST_FOLLOW_UP,
                false,
                "if observation starts after diagnosis",
            );
        }
        draft.line("# max_follow_up = 5", "censor here");
        draft.line(
            "# keep = { stage = [\"Localised\"], age = { from = 15, to = 99 } }",
            "use only these rows",
        );
        draft.missing(&roles);
        let default = "the default is the first in sorted order, or Stata's lowest code";
        draft.line("# reference = { stage = \"Localised\" }", default);
        Ok(roles)
    }

    /// The status column, and the values that the user gave for the event.
    fn status<'a>(
        &self,
        unclaimed: &mut Unclaimed<'a>,
    ) -> Result<(Option<&'a Column>, Vec<String>)> {
        let Some(EventColumn {
            column: name,
            values,
            ..
        }) = self.event
        else {
            let status = (unclaimed.claim(STATUS, |column| column.label_of_death().is_some()))
                .or_else(|| {
                    unclaimed.claim(STATUS, |column| {
                        !column.levels.is_empty() && !column.is_called(&["marital"])
                    })
                });
            return Ok((status, Vec::new()));
        };

        let status = unclaimed.take(name.trim()).ok_or_else(|| {
            let problem = format!("the data have no column {name:?}");
            let remedy = text!["write ", option_set("event", "status=1,2"), ", say"];
            refuse(option("event"), problem, remedy).coded(Code::BadOption)
        })?;
        Ok((Some(status), values.clone()))
    }
}
