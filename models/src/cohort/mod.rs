//! Patients and their follow-up.
//!
//! ```
//! use graunt_models::cohort::Cohort;
//! use graunt_models::spec::{DataSpec, EventColumn, Request, TimeColumn};
//! use survival::time::TimeUnit;
//! use tables::{Format, Table};
//!
//! let table = Table::from_bytes("trial.csv", b"months,status\n6,dead\n90,dead\n", &Format::default())?;
//! let time = TimeColumn::new("months", TimeUnit::Months);
//! let mut spec = DataSpec::new("trial.csv", time, EventColumn::new("status", ["dead"]));
//! spec.max_follow_up = Some(5.0);
//! let cohort = Cohort::from_table(&table, &spec, None, &Request::default())?;
//! assert_eq!((cohort.events(), cohort.person_time()), (1.0, 5.5));
//! # Ok::<(), tables::Error>(())
//! ```

mod background;
mod case_mix;
mod digest;
mod estimate;
mod frame;
mod observation;
mod persons;
mod standard;
#[cfg(test)]
mod tests;
mod totals;
mod weights;

pub use crate::formula::column_of;
pub use background::Background;
pub use background::expected::Expected;
pub(crate) use digest::mix;
pub use estimate::Estimates;
pub use frame::Frame;
pub use frame::covariate::{AGE, Covariate, LONGEST_LIFE};
pub use frame::groups::{Groups, MISSING_LABEL};
pub(crate) use frame::intervals::interval_name;
pub use frame::intervals::interval_of;

pub(crate) use frame::covariate::gather;
pub use observation::Gap;
pub(crate) use persons::{BATCHES, Episode};
pub use standard::Standard;
pub use tables::{Error, MISSING};
pub use totals::{LevelTotal, Ranges};

use crate::spec::DataSpec;
use std::borrow::Cow;
use std::sync::Arc;

use feedback::Diagnostic;
use survival::time::{Date, TimeUnit, reaches, round_off};

/// The patients of an analysis, after `keep`, `period` and `max_follow_up`. Each is observed in
/// (entry, exit], counted from diagnosis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cohort {
    /// Covariates and weights.
    pub frame: Frame,
    /// The unit of every time and rate here.
    pub unit: TimeUnit,
    /// When observation starts, unless it starts at 0 for everyone.
    pub entry: Option<Vec<f64>>,
    /// When observation ends.
    pub exit: Vec<f64>,
    /// Whether it ends in the event.
    pub event: Vec<bool>,
    /// The time after which an event is known to lie, or NaN where the exit is exact. It is absent
    /// when every exit is exact.
    pub event_after: Option<Vec<f64>>,
    /// The background hazard at exit.
    pub rate: Option<Vec<f64>>,
    /// The life table, if the background comes from one.
    pub background: Option<Background>,
    /// The life table, if it is only a floor under predicted hazards.
    pub floor: Option<Background>,
    /// A hash of the data file.
    pub fingerprint: u64,
    /// A hash of the life table's rates, whose last bits may differ between processors.
    pub rates_fingerprint: u64,
    /// How the file was read, and which rows were left out and why.
    pub diagnostics: Vec<Diagnostic>,
    /// The data file's own description of each column that has one.
    pub descriptions: Vec<(String, String)>,
    /// The keys by which it was read, with those that its values settled.
    pub data: Arc<DataSpec>,
    /// Each row's place among all the patients, which blank or unused rows of a file do not move.
    pub(crate) places: Vec<u32>,
    /// Whose each row is, if anyone has several.
    pub(crate) episodes: Option<Vec<Episode>>,
    /// Whether each row is one patient, whatever their weight.
    pub(crate) is_sample: bool,
    /// What multiplies each row's sampling weight in the likelihood, where groups' weights differ in scale.
    pub(crate) balance: Option<Vec<f64>>,
    /// The first and last day of a period analysis.
    pub(crate) window: Option<[Date; 2]>,
}

impl Cohort {
    /// The number of people. Here and below, only frequency weights count.
    pub fn patients(&self) -> f64 {
        self.total(|row| f64::from(self.is_first(row)))
    }

    /// The number of events.
    pub fn events(&self) -> f64 {
        self.total(|row| f64::from(self.event[row]))
    }

    /// The number under observation at a time; at 0, those who are observed from diagnosis.
    pub fn at_risk(&self, time: f64) -> f64 {
        let last = self.last_time();
        let time = if reaches(last, time) {
            time.min(last)
        } else {
            time
        };
        let time = time - round_off(time);
        self.total(|row| {
            let entry = self.entry_of(row);
            f64::from((entry < time || entry == 0.0) && time <= self.exit[row])
        })
    }

    /// The number of events up to a time.
    pub fn events_by(&self, time: f64) -> f64 {
        self.total(|row| f64::from(self.event[row] && self.exit[row] <= time + round_off(time)))
    }

    /// Each group's labels and patients.
    pub fn split(&self, by: &[String]) -> Result<Vec<(Vec<String>, Self)>, Error> {
        let groups = self.frame.groups(by)?;
        let members = groups.members();
        Ok(groups
            .labels
            .into_iter()
            .zip(members.iter().map(|rows| self.select(rows)))
            .collect())
    }

    /// The end of the longest follow-up.
    pub fn last_time(&self) -> f64 {
        self.exit.iter().copied().fold(0.0, f64::max)
    }

    /// Whether it has this column, as categories.
    pub fn is_categorical(&self, name: &str) -> bool {
        matches!(self.frame.get(name), Ok(Covariate::Categorical { .. }))
    }

    /// Each row's place in the life table, if there is one.
    pub(crate) fn expected(&self) -> Result<Option<Expected>, Error> {
        self.background
            .as_ref()
            .map(|table| table.expected(&self.frame, self.unit))
            .transpose()
    }

    /// The same patients, with their background mortality multiplied.
    pub(crate) fn under_multiplier(&self, ratio: f64) -> Cow<'_, Self> {
        if ratio == 1.0 {
            return Cow::Borrowed(self);
        }
        let mut cohort = self.clone();
        cohort.background = self
            .background
            .as_ref()
            .map(|table| table.multiplied(ratio));
        cohort
            .rate
            .iter_mut()
            .flatten()
            .for_each(|rate| *rate *= ratio);
        Cow::Owned(cohort)
    }

    /// The time under observation.
    pub fn person_time(&self) -> f64 {
        self.total(|row| self.exit[row] - self.entry_of(row))
    }

    /// The given rows, in the given order. A row may be given more than once.
    pub fn select(&self, rows: &[usize]) -> Self {
        let select = |values: &Option<Vec<f64>>| values.as_ref().map(|values| gather(values, rows));
        Self {
            frame: self.frame.select(rows),
            unit: self.unit,
            entry: select(&self.entry),
            exit: gather(&self.exit, rows),
            event: gather(&self.event, rows),
            event_after: select(&self.event_after),
            rate: select(&self.rate),
            background: self.background.clone(),
            floor: self.floor.clone(),
            fingerprint: self.fingerprint,
            rates_fingerprint: self.rates_fingerprint,
            diagnostics: self.diagnostics.clone(),
            descriptions: self.descriptions.clone(),
            data: self.data.clone(),
            balance: select(&self.balance),
            places: gather(&self.places, rows),
            episodes: self
                .episodes
                .as_ref()
                .map(|episodes| gather(episodes, rows)),
            is_sample: self.is_sample,
            window: self.window,
        }
    }

    /// Names the events at time 0, which a hazard on the scale of log time cannot fit.
    pub fn require_positive_times(&self) -> Result<(), Error> {
        let rows: Vec<usize> = (0..self.exit.len())
            .filter(|&row| self.event[row] && self.exit[row] == 0.0)
            .collect();
        if rows.is_empty() {
            return Ok(());
        }
        Err(self.frame.rows_error(
            &rows,
            self.data.exit_column(),
            "the event is at time 0, where this baseline's hazard is zero or infinite",
            "move such exits with zero_time under [data], in this column's unit (zero_time = 0.5 for half a day), \
             or use the thin-plate or piecewise baseline",
        ))
    }

    fn total(&self, term: impl Fn(usize) -> f64 + Sync) -> f64 {
        linalg::rows::sum(self.exit.len(), |row| self.weight_of(row) * term(row))
    }

    /// How many times a row was observed.
    pub(crate) fn weight_of(&self, row: usize) -> f64 {
        let frequencies = self.frame.weights().filter(|_| !self.is_sample);
        frequencies.map_or(1.0, |weights| weights[row])
    }

    pub(crate) fn entry_of(&self, row: usize) -> f64 {
        self.entry.as_ref().map_or(0.0, |entry| entry[row])
    }
}
