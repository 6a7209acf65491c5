//! The keys that a model file may leave to its data, and those that the data cannot settle.

use feedback::{Code, Diagnostic};
use survival::time::{Date, TimeUnit};
use tables::{Dates, Error, Result};

use super::columns::Columns;
use crate::cohort::LONGEST_LIFE;
use crate::spec::{BackgroundSpec, DataSpec, WeightKind};

/// Patients are rarely younger than this many years, and a whole cohort never this many days or weeks.
const YOUNGEST: f64 = 15.0;

impl Columns<'_> {
    /// The spec, with each key that it leaves out and that the values settle.
    pub fn settled(
        self,
        diagnosis: Option<&Dates>,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<DataSpec> {
        let mut spec = self.spec.clone();
        if let Some(age) = spec.age.as_mut().filter(|age| age.completed.is_none()) {
            let name = age.column().to_owned();
            if self.whole_unit(age) == Some(TimeUnit::Years) {
                let words =
                    format!("The ages in {name:?} are whole years, so each stands for its middle");
                let remedy = "if they are exact, give `age` the key completed = false";
                notices.push(Diagnostic::notice(Code::CoarseTimes, words).with_remedy(remedy));
                age.completed = Some(true);
            }
        }
        notices.extend(self.years_in_another_unit());
        let mut mid_year = Vec::from_iter(
            spec.diagnosis
                .clone()
                .filter(|_| diagnosis.is_some_and(|dates| dates.are_mid_years)),
        );
        for name in spec.birth.iter().chain(&spec.exit) {
            if self.dates(name)?.are_mid_years {
                mid_year.push(name.clone());
            }
        }
        if spec.mid_year.is_none() && !mid_year.is_empty() {
            spec.mid_year = Some(mid_year);
        }
        if let Some(name) = spec.weight.as_ref().filter(|_| spec.weight_kind.is_none()) {
            // A fraction is no count of people.
            let has_fractions =
                (self.numbers(name)?.iter()).any(|weight| weight.fract().abs() > 0.0);
            spec.weight_kind = has_fractions.then_some(WeightKind::Sampling);
        }
        Ok(spec)
    }

    /// An error if ages that are said to be in days or weeks can only be adults' years.
    fn years_in_another_unit(self) -> Option<Diagnostic> {
        let age = (self.spec.age.as_ref())
            .filter(|age| matches!(age.unit, TimeUnit::Days | TimeUnit::Weeks))?;
        let values = self.numbers(age.column()).ok()?;
        let is_adult = |value: &f64| value.is_nan() || (YOUNGEST..=LONGEST_LIFE).contains(value);
        values.iter().all(is_adult).then(|| {
            let problem = format!(
                "every age is from {YOUNGEST} to {LONGEST_LIFE} {}",
                age.unit
            );
            let error = self.table.rows_error(
                &[],
                age.column(),
                problem,
                "if they are years, correct the unit of `age`",
            );
            error.coded(Code::DoubtfulUnit)
        })
    }
}

/// The first and last year among some dates.
pub(crate) fn years(dates: &Dates) -> Option<[i32; 2]> {
    let known = || dates.days.iter().copied().filter(|days| !days.is_nan());
    let ends = [known().reduce(f64::min)?, known().reduce(f64::max)?];
    Some(ends.map(|days| Date::from_days(days).year()))
}

/// Refuses whatever ties follow-up to the calendar or to another unit, if its own is not stated.
pub(crate) fn check_unit(
    spec: &DataSpec,
    background: Option<&BackgroundSpec>,
    unit: TimeUnit,
) -> Result<()> {
    let times = [&spec.time, &spec.entry, &spec.event_after];
    let units = Vec::from_iter(
        times
            .into_iter()
            .flatten()
            .map(|time| time.unit)
            .chain([unit]),
    );
    let is_unknown = |unit: &TimeUnit| *unit == TimeUnit::Unknown;
    let needs = [
        (background.is_some(), "background mortality"),
        (spec.period.is_some(), "a period analysis"),
        (
            spec.exit.is_some() || spec.end_of_follow_up.is_some(),
            "a date of exit",
        ),
        (!units.iter().all(is_unknown), "a column in another unit"),
    ];
    match needs
        .into_iter()
        .find(|need| need.0 && units.iter().any(is_unknown))
    {
        Some((_, what)) => Err(no_unit(what)),
        None => Ok(()),
    }
}

/// The error of something that needs a unit of time, where none is stated.
pub fn no_unit(what: &str) -> Error {
    let problem = format!("The times have no stated unit, and {what} needs one");
    Error::error(Code::DoubtfulUnit, problem)
        .with_remedy("fit with `unit` as days, weeks, months or years")
}
