//! The `[data]` table of a model file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use survival::time::{Date, TimeUnit};
use tables::{Error, Format, Result};

use super::Filter;
use crate::label;

/// A column of durations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a column and its unit, such as { column = \"time\", unit = \"days\" }"
)]
#[non_exhaustive]
pub struct TimeColumn {
    /// The column's name. Of several, each row takes the first that is not empty.
    #[serde(
        rename = "column",
        serialize_with = "label::one_or_list",
        deserialize_with = "label::some"
    )]
    pub columns: Vec<String>,
    /// The unit of its numbers.
    pub unit: TimeUnit,
    /// Whether the numbers are completed units, so that 63 stands for 63.5 and 60-64 for 62.5.
    /// By default, whole years of age are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub completed: Option<bool>,
    /// The value that an open band such as `85+` stands for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub open: Option<f64>,
}

impl TimeColumn {
    /// A column whose numbers are in a unit.
    pub fn new(column: impl Into<String>, unit: TimeUnit) -> Self {
        Self {
            columns: vec![column.into()],
            unit,
            completed: None,
            open: None,
        }
    }

    /// The name of its first column.
    pub fn column(&self) -> &str {
        self.columns.first().map_or("", String::as_str)
    }

    pub(crate) fn is_completed(&self) -> bool {
        self.completed == Some(true)
    }
}

/// The column that tells the event from censoring.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a column and the values that mean the event, such as { column = \"status\", values = [1] }"
)]
#[non_exhaustive]
pub struct EventColumn {
    /// The column's name.
    pub column: String,
    /// The values that mean the event.
    #[serde(deserialize_with = "label::several")]
    pub values: Vec<String>,
    /// The values that mean censoring, if any other is to be refused. By default all others do.
    #[serde(
        default,
        deserialize_with = "label::several",
        skip_serializing_if = "Vec::is_empty"
    )]
    pub censored: Vec<String>,
}

impl EventColumn {
    /// A column in which these values mean the event.
    pub fn new(column: impl Into<String>, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self {
            column: column.into(),
            values: values.into_iter().map(|value| value.to_string()).collect(),
            censored: Vec::new(),
        }
    }
}

/// What a weight stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WeightKind {
    /// So many patients were seen, all alike.
    Frequency,
    /// One patient was seen, who stands for so many: a sampling, matching or propensity weight.
    Sampling,
}

/// Where the patients are, and what their columns mean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a table of keys that describe the data"
)]
#[non_exhaustive]
pub struct DataSpec {
    /// The file, with one row per patient unless there is an `id`.
    #[schemars(skip)]
    pub file: PathBuf,
    /// What the data file leaves ambiguous, such as `dates` or `separator`.
    #[serde(default, skip_serializing_if = "Format::is_empty")]
    #[schemars(with = "BTreeMap<String, String>", extend("format" = "keys"))]
    pub format: Format,
    /// The column of times from diagnosis to exit. Give this or `exit`.
    pub time: Option<TimeColumn>,
    /// A column of exit dates, which needs `diagnosis`.
    pub exit: Option<String>,
    /// The exit of the living where theirs is empty, as YYYY-MM-DD. It needs `diagnosis`.
    #[serde(default, deserialize_with = "label::optional")]
    pub end_of_follow_up: Option<String>,
    /// The column that tells the event from censoring, with the values that mean the event.
    pub event: EventColumn,
    /// For interval censoring: the event lies after this time and no later than the exit. A cell
    /// that is empty or equal to the exit means that the time is exact.
    pub event_after: Option<TimeColumn>,
    /// The column of ages at diagnosis. Formulas see it as `age`, in years.
    pub age: Option<TimeColumn>,
    /// A column of birth dates, in place of `age`. It needs `diagnosis`.
    pub birth: Option<String>,
    /// The column of dates, or decimal years, of diagnosis. Formulas see it as a decimal year.
    pub diagnosis: Option<String>,
    /// The columns of dates whose whole years stand for their middle; by default, all that hold only whole years.
    pub mid_year: Option<Vec<String>>,
    /// The column of times from diagnosis to coming under observation.
    pub entry: Option<TimeColumn>,
    /// For period analysis: only follow-up after the first date and up to the last counts. Each
    /// is YYYY-MM-DD. Whole years also do, and both are included.
    #[serde(default, deserialize_with = "label::pair")]
    pub period: Option<[String; 2]>,
    /// For a hybrid analysis: patients diagnosed in this year or later count from diagnosis, even
    /// before `period` opens.
    pub hybrid: Option<i32>,
    /// A column that gives the number of patients whom each row stands for.
    pub weight: Option<String>,
    /// What the weights stand for; by default, frequencies if all are whole numbers, and otherwise sampling weights.
    pub weight_kind: Option<WeightKind>,
    /// A column that tells which rows are one person's. Covariates may change between them.
    pub id: Option<String>,
    /// The column of a trial's arms. Only with it are contrasts between arms reported as gains.
    pub arm: Option<String>,
    /// For some columns, the values of the rows to use, or their range as `from` and `to`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(with = "BTreeMap<String, String>", extend("format" = "keys"))]
    pub keep: BTreeMap<String, Filter>,
    /// Each column's codes for an unknown value, beside empty cells, `NA` and `.`.
    #[serde(default, deserialize_with = "label::several_by_name")]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub missing: BTreeMap<String, Vec<String>>,
    /// The level of each categorical column with which the others are compared.
    #[serde(default, deserialize_with = "label::one_by_name")]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub reference: BTreeMap<String, String>,
    /// Follow-up is censored at this time, in the model's unit.
    pub max_follow_up: Option<f64>,
    /// Whether to leave out rows with missing values, which are otherwise refused.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub complete_cases: bool,
    /// Exits at time 0 move to this time, in the unit of `time`, or in days with `exit`.
    pub zero_time: Option<f64>,
}

impl DataSpec {
    /// A file whose follow-up is a column of durations.
    pub fn new(file: impl Into<PathBuf>, time: TimeColumn, event: EventColumn) -> Self {
        Self {
            time: Some(time),
            ..Self::without_time(file.into(), event)
        }
    }

    /// A file whose follow-up runs between two columns of dates.
    pub fn with_dates(
        file: impl Into<PathBuf>,
        diagnosis: impl Into<String>,
        exit: impl Into<String>,
        event: EventColumn,
    ) -> Self {
        Self {
            diagnosis: Some(diagnosis.into()),
            exit: Some(exit.into()),
            ..Self::without_time(file.into(), event)
        }
    }

    fn without_time(file: PathBuf, event: EventColumn) -> Self {
        Self {
            file,
            format: Format::default(),
            time: None,
            exit: None,
            end_of_follow_up: None,
            event,
            event_after: None,
            age: None,
            birth: None,
            diagnosis: None,
            mid_year: None,
            entry: None,
            period: None,
            hybrid: None,
            weight: None,
            weight_kind: None,
            id: None,
            arm: None,
            keep: BTreeMap::new(),
            missing: BTreeMap::new(),
            reference: BTreeMap::new(),
            max_follow_up: None,
            complete_cases: false,
            zero_time: None,
        }
    }

    /// The same with nothing left for the values to settle: what is not stated is taken as it is written.
    #[doc(hidden)]
    #[must_use]
    pub fn as_written(&self) -> Self {
        let mut spec = self.clone();
        for time in spec.time.iter_mut().chain(&mut spec.age) {
            time.completed.get_or_insert(false);
        }
        spec.mid_year.get_or_insert_default();
        let counts = spec.weight.as_ref().map(|_| WeightKind::Frequency);
        spec.weight_kind = spec.weight_kind.or(counts);
        spec
    }

    /// Whether the years of diagnosis are known to stand for their middle.
    #[doc(hidden)]
    pub fn has_mid_years(&self) -> bool {
        (self.mid_year.iter().flatten()).any(|name| Some(name) == self.diagnosis.as_ref())
    }

    /// The reference level that the user chose for a column, as they wrote it.
    pub fn reference(&self, column: &str) -> Option<&str> {
        label::by_name(&self.reference, column).map(String::as_str)
    }

    pub(crate) fn missing_codes(&self, column: &str) -> &[String] {
        label::by_name(&self.missing, column).map_or(&[], Vec::as_slice)
    }

    /// The column that age comes from.
    pub(crate) fn age_column(&self) -> Option<&str> {
        self.age
            .as_ref()
            .map(TimeColumn::column)
            .or(self.birth.as_deref())
    }

    /// The column that the exit time comes from.
    pub(crate) fn exit_column(&self) -> &str {
        self.time
            .as_ref()
            .map(TimeColumn::column)
            .or(self.exit.as_deref())
            .unwrap_or_default()
    }

    /// The columns of ages and times.
    pub(crate) fn durations(&self) -> impl Iterator<Item = &TimeColumn> {
        [&self.time, &self.event_after, &self.age, &self.entry]
            .into_iter()
            .flatten()
    }

    /// The day on which follow-up closed. A whole year stands for its last.
    pub(crate) fn closing_date(&self) -> Result<Option<Date>> {
        let read = |text: &String| match text.parse::<i32>() {
            Ok(year @ 1800..2200) => Ok(Date::from_days(Date::new_year(year + 1).days() - 1.0)),
            _ => (text.parse()).map_err(|problem| Error::new("data.end_of_follow_up", problem, "")),
        };
        self.end_of_follow_up.as_ref().map(read).transpose()
    }

    /// Every column that a key gives a meaning.
    #[doc(hidden)]
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        let plain = [
            &self.exit,
            &self.birth,
            &self.diagnosis,
            &self.weight,
            &self.id,
            &self.arm,
        ]
        .into_iter()
        .flatten();
        let named = self
            .durations()
            .flat_map(|time| &time.columns)
            .chain(plain)
            .chain([&self.event.column]);
        named.chain(self.keep.keys()).map(String::as_str)
    }

    /// The moments between which follow-up counts.
    pub(crate) fn window(&self) -> Result<Option<[Date; 2]>> {
        let Some([first, last]) = &self.period else {
            return Ok(None);
        };
        let read = |text: &str, years_on: i32| match text.parse::<i32>() {
            Ok(year @ 1800..2200) => Ok(Date::from_days(
                Date::new_year(year + years_on).days() - 1.0,
            )),
            _ => text
                .parse::<Date>()
                .map_err(|problem| Error::new("data.period", problem, "")),
        };
        let window = [read(first, 0)?, read(last, 1)?];
        if window[0] >= window[1] {
            return Err(Error::new(
                "data.period",
                format!("{last} is not after {first}"),
                "give the first date, then the last",
            ));
        }
        Ok(Some(window))
    }

    /// The moments between which patients are followed from their diagnosis.
    pub(crate) fn window_of_diagnoses(&self) -> Result<Option<[Date; 2]>> {
        match (self.window()?, self.hybrid) {
            (window, None) => Ok(window),
            (Some([first, last]), Some(year @ 1800..2200)) => {
                let start = Date::new_year(year).days() - 1.0;
                Ok(Some([Date::from_days(start.min(first.days())), last]))
            }
            _ => Err(Error::new(
                "data.hybrid",
                "it needs a year, and a period",
                "write period = [2016, 2018] and hybrid = 2015, say",
            )),
        }
    }

    /// Refuses keys that contradict each other or lack a partner.
    pub(crate) fn check(&self) -> Result<()> {
        if self.time.is_some() == self.exit.is_some() {
            return Err(Error::new(
                "[data]",
                "follow-up needs one of `time` and `exit`",
                "give time = { column = \"...\", unit = \"days\" }, or exit = \"...\" for a column of dates",
            ));
        }
        if self.age.is_some() && self.birth.is_some() {
            return Err(Error::new(
                "[data]",
                "`age` and `birth` both give the age",
                "keep one",
            ));
        }
        for (key, given) in [
            ("exit", self.exit.is_some()),
            ("birth", self.birth.is_some()),
            ("period", self.period.is_some()),
            ("end_of_follow_up", self.end_of_follow_up.is_some()),
        ] {
            if given && self.diagnosis.is_none() {
                return Err(Error::new(
                    format!("data.{key}"),
                    "this needs the date of diagnosis",
                    "name its column with diagnosis = \"...\"",
                ));
            }
        }
        for (key, value) in [
            ("max_follow_up", self.max_follow_up),
            ("zero_time", self.zero_time),
        ] {
            if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 0.0)) {
                return Err(Error::new(
                    format!("data.{key}"),
                    format!("{value} is not a positive time"),
                    "",
                ));
            }
        }
        if self.weight_kind.is_some() && self.weight.is_none() {
            return Err(Error::new(
                "data.weight_kind",
                "there are no weights",
                "name their column with weight = \"...\"",
            ));
        }
        if self.event.values.is_empty() {
            return Err(Error::new(
                "data.event",
                "`values` is empty",
                "list the values that mean the event",
            ));
        }
        if let Some(after) = &self.event_after
            && (after.is_completed() || self.time.iter().any(TimeColumn::is_completed))
        {
            return Err(Error::new(
                "data.event_after",
                "an interval's ends are exact, so they cannot be completed units",
                "remove completed = true from `time` and `event_after`",
            ));
        }
        if let Some(time) = self
            .durations()
            .find(|time| time.open.is_some_and(|open| !open.is_finite()))
        {
            let problem = format!("`open` is not a number for column {:?}", time.column());
            return Err(Error::new("[data]", problem, ""));
        }
        self.closing_date()?;
        self.window().map(|_| ())
    }
}
