//! Drafts a commented model file from a data file's columns.

mod survey;

use std::path::{Path, PathBuf};

use feedback::{Code, option_set, text};
use serde::{Deserialize, Serialize};
use survey::{Column, Unclaimed};
use tables::{Format, Table};

use super::input::Input;
use super::work::{Work, task};
use crate::error::{Result, bad_option, reading, refuse};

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
const TIME: &[&str] = &[
    "time", "surv", "fu", "follow", "duration", "t", "days", "weeks", "months", "years", "stop",
];
const ENTRY: &[&str] = &["entry", "begin", "start", "t0"];
const RATE: &[&str] = &["rate", "haz", "bhaz"];
/// The columns that a first formula starts from.
const USUAL_TERMS: &[&str] = &["sex", "gender", "treat", "trt", "arm", "rx"];

/// The data to describe.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The patients.
    pub data: Input<Table>,
    /// The status column and its values that mean the event, which are never guessed.
    pub event: Option<(String, Vec<String>)>,
    /// A life table, for net survival.
    pub life_table: Option<PathBuf>,
    /// What the data file leaves ambiguous.
    pub format: Format,
    /// Write the draft to this new file.
    pub out: Option<PathBuf>,
}

// The result is the draft's text.
task!(Request => String);

/// The lines of a model file.
#[derive(Default)]
struct Draft(String);

impl Draft {
    /// Adds a line, with a comment unless that is empty.
    fn line(&mut self, text: impl AsRef<str>, comment: impl AsRef<str>) {
        let line = match (text.as_ref(), comment.as_ref()) {
            (text, "") => text.to_owned(),
            (text, comment) => format!("{text:<55} # {comment}"),
        };
        self.0 += &line.replace(char::is_control, " ");
        self.0.push('\n');
    }

    /// Adds a key that names a column of durations, which span at most about `most_years`.
    fn duration(&mut self, key: &str, column: &Column, most_years: f64, meaning: &str) {
        let (unit, named) = column.unit(most_years);
        let doubt = if named {
            ""
        } else {
            ". CHECK the unit: days, weeks, months or years"
        };
        self.line(
            format!(
                "{key} = {{ column = {}, unit = \"{unit}\" }}",
                quoted(&column.name)
            ),
            format!("{meaning}{doubt}"),
        );
    }
}

/// A TOML string on one line.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// A column as a formula spells it.
fn term(column: &Column) -> String {
    let plain = column.name.starts_with(char::is_alphabetic)
        && column
            .name
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '_');
    let name = if plain {
        column.name.clone()
    } else {
        format!("`{}`", column.name)
    };
    if column.is_duration() && !column.levels.is_empty() {
        format!("factor({name})")
    } else {
        name
    }
}

impl Request {
    fn perform(&self, work: &Work) -> Result<String> {
        if let Some(path) = self.out.as_ref().filter(|path| path.exists()) {
            return Err(refuse(
                Code::WouldOverwrite,
                path.display(),
                "this file exists",
                "choose another name, or remove it",
            ));
        }
        let table = work.table("data", &self.data, &self.format)?;
        let columns: Vec<Column> = table
            .names()
            .iter()
            .map(|name| Column::of(&table, name))
            .collect();
        let mut unclaimed = Unclaimed(columns.iter().collect());

        let mut draft = Draft::default();
        draft.line("# A draft, from the names and values of the columns. Settle each CHECK, then run `graunt check` on it.", "");
        draft.line(
            format!("# The file has {} rows, and these columns:", table.rows()),
            "",
        );
        for column in &columns {
            draft.line(format!("#   {}: {}", column.name, column.describe()), "");
        }
        let has_age = self.draft_data(&table, &mut draft, &mut unclaimed)?;
        let usable = |column: &Column| column.missing == 0 && column.levels.len() > 1;
        let terms: Vec<&Column> =
            std::iter::from_fn(|| unclaimed.claim(USUAL_TERMS, usable)).collect();
        self.draft_background(&mut draft, &mut unclaimed, &terms)?;

        let terms: Vec<String> = has_age
            .then(|| "s(age)".to_owned())
            .into_iter()
            .chain(terms.into_iter().map(term))
            .collect();
        let others: Vec<String> = unclaimed
            .0
            .into_iter()
            .filter(|column| column.levels.len() > 1)
            .take(12)
            .map(term)
            .collect();
        draft.line("", "");
        draft.line("[model]", "");
        draft.line(
            "# unit = \"months\"",
            "of max_follow_up, knots and results; the default is years",
        );
        draft.line(
            "baseline = \"thin-plate\"",
            "or piecewise, rcs, royston-parmar, weibull and others",
        );
        let formula = if terms.is_empty() {
            "1".to_owned()
        } else {
            terms.join(" + ")
        };
        draft.line(
            format!("formula = {}", quoted(&formula)),
            "s(x): a curve; tv(x): changes over follow-up; (1 | x): random effects",
        );
        if !others.is_empty() {
            draft.line(
                format!("# Other terms that the file offers: {}", others.join(", ")),
                "",
            );
        }

        work.write(self.out.as_ref(), &draft.0)?;
        Ok(draft.0)
    }

    /// Writes `[data]`, and returns whether it gives an age.
    fn draft_data(
        &self,
        table: &Table,
        draft: &mut Draft,
        unclaimed: &mut Unclaimed,
    ) -> Result<bool> {
        draft.line("", "");
        draft.line("[data]", "");
        draft.line(
            format!(
                "file = {}",
                self.path_in_draft(self.data.path().unwrap_or(Path::new(table.source())))?
            ),
            "relative to this file",
        );

        if let Some(format) = toml::Value::try_from(&self.format)
            .ok()
            .filter(|_| !self.format.is_empty())
        {
            draft.line(format!("format = {format}"), "");
        }

        let (status, values) = self.status(unclaimed)?;
        let age = unclaimed.claim(&["age"], |column| {
            column.is_duration() && !column.is_called(&["exit", "death", "agegr", "group"])
        });
        let birth = unclaimed.claim(BIRTH, Column::is_date);
        let dated = unclaimed.claim(DIAGNOSIS, Column::is_date);
        let exit = dated
            .and_then(|_| unclaimed.claim(EXIT, |column| column.is_date() && column.missing == 0));
        let diagnosis = dated.or_else(|| unclaimed.claim(DIAGNOSIS, Column::is_year));
        let entry = unclaimed.claim(ENTRY, Column::is_duration);
        match (exit, unclaimed.claim(TIME, Column::is_duration)) {
            (Some(exit), _) => draft.line(
                format!("exit = {}", quoted(&exit.name)),
                "the date of death or of last contact",
            ),
            (None, Some(time)) => draft.duration("time", time, 30.0, "from diagnosis to exit"),
            (None, None) => draft.line(
                "time = { column = \"\", unit = \"days\" }",
                "CHECK: name the time from diagnosis to exit, or give exit = \"date column\"",
            ),
        }
        let listed: Vec<String> = values.iter().map(|value| quoted(value)).collect();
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
        draft.line(
            format!(
                "event = {{ column = {name}, values = [{}] }}",
                listed.join(", ")
            ),
            comment,
        );

        let birth = birth.filter(|_| dated.is_some());
        match (birth, age) {
            (Some(birth), _) => draft.line(
                format!("birth = {}", quoted(&birth.name)),
                "formulas see `age`, in years",
            ),
            (None, Some(age)) => {
                // An age of 999 is a code for unknown, not a sign of months.
                let most_years =
                    if matches!(age.content, survey::Content::Numbers { high: ..1000.0, .. }) {
                        1000.0
                    } else {
                        125.0
                    };
                draft.duration(
                    "age",
                    age,
                    most_years,
                    "at diagnosis; formulas see `age`, in years",
                );
            }
            (None, None) => draft.line(
                "# age = { column = \"\", unit = \"years\" }",
                "at diagnosis; a life table needs it",
            ),
        }
        match diagnosis {
            Some(diagnosis) => draft.line(
                format!("diagnosis = {}", quoted(&diagnosis.name)),
                "a date, or a decimal year",
            ),
            None => draft.line(
                "# diagnosis = \"\"",
                "a date, or a decimal year; a life table needs it",
            ),
        }
        if let Some(entry) = entry {
            draft.duration(
                "# entry",
                entry,
                30.0,
                "if observation starts after diagnosis",
            );
        }
        draft.line("# max_follow_up = 5", "censor here");
        draft.line(
            "# keep = { stage = [\"Localised\"] }",
            "use only these rows",
        );
        draft.line(
            "# missing = { stage = [99] }",
            "codes for unknown, beside empty cells, NA and .",
        );
        draft.line(
            "# complete_cases = true",
            "leave out rows with missing values, which are otherwise refused",
        );
        draft.line(
            "# reference = { stage = \"Localised\" }",
            "the default is the first level in sorted order",
        );
        Ok(birth.or(age).is_some())
    }

    /// The status column, and the values that the user gave for the event.
    fn status<'a>(&self, unclaimed: &mut Unclaimed<'a>) -> Result<(Option<&'a Column>, Vec<&str>)> {
        let Some((name, values)) = &self.event else {
            return Ok((
                unclaimed.claim(STATUS, |column| !column.levels.is_empty()),
                Vec::new(),
            ));
        };

        let Some(position) = unclaimed
            .0
            .iter()
            .position(|column| column.name.eq_ignore_ascii_case(name.trim()))
        else {
            return Err(bad_option(
                "event",
                format!("the data have no column {name:?}"),
                text!["write ", option_set("event", "status=1,2"), ", say"],
            ));
        };
        Ok((
            Some(unclaimed.0.remove(position)),
            values.iter().map(String::as_str).collect(),
        ))
    }

    fn draft_background(
        &self,
        draft: &mut Draft,
        unclaimed: &mut Unclaimed,
        terms: &[&Column],
    ) -> Result<()> {
        let sex = terms
            .iter()
            .chain(&unclaimed.0)
            .find(|column| column.is_called(&["sex", "gender"]));
        let by = format!(
            "by = [{}]",
            sex.map(|column| quoted(&column.name)).unwrap_or_default()
        );
        let (mark, file) = match &self.life_table {
            Some(path) => ("", self.path_in_draft(path)?),
            None => ("# ", quoted("life-table.csv")),
        };
        draft.line("", "");
        draft.line(
            format!("{mark}[background]"),
            "with it, net survival; without it, survival from all causes",
        );
        draft.line(format!("{mark}life_table = {file}"), "");
        draft.line(
            format!("{mark}{by}"),
            "the columns by which the life table is divided",
        );
        if let Some(rate) = unclaimed.claim(RATE, Column::is_duration) {
            draft.line(
                format!("# rate = {}", quoted(&rate.name)),
                "in place of both: each patient's yearly rate at exit",
            );
        }
        Ok(())
    }

    /// A path as the draft must write it: from the draft's folder if it lies within, or else in full.
    fn path_in_draft(&self, path: &Path) -> Result<String> {
        let absolute =
            |path: &Path| std::path::absolute(path).map_err(|cause| reading(path, cause));
        let (full, draft) = (
            absolute(path)?,
            absolute(self.out.as_deref().unwrap_or(Path::new("model.toml")))?,
        );
        let within = draft
            .parent()
            .and_then(|folder| full.strip_prefix(folder).ok());
        Ok(quoted(&within.unwrap_or(&full).to_string_lossy()))
    }
}
