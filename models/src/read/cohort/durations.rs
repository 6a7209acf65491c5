//! Ages and times as registries record them: in completed units, in bands, or with their unit.

use feedback::{Code, Diagnostic};
use linalg::rows;
use rayon::prelude::*;
use survival::time::TimeUnit;
use tables::{Result, Span, SpanUnit};

use super::columns::{Columns, FEWEST_ROWS};
use crate::spec::TimeColumn;

/// The unit that a cell or its file states, if any.
pub fn stated_unit(span: Span) -> Option<TimeUnit> {
    span.unit.map(|unit| match unit {
        SpanUnit::Days => TimeUnit::Days,
        SpanUnit::Weeks => TimeUnit::Weeks,
        SpanUnit::Months => TimeUnit::Months,
        SpanUnit::Years => TimeUnit::Years,
    })
}

/// The unit that a cell states, or else the one that its column is said to have.
fn unit_of(span: Span, declared: TimeUnit) -> TimeUnit {
    stated_unit(span).unwrap_or(declared)
}

/// Why a cell gives no time, in the order in which they are reported.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Band,
    OpenBand,
    BelowOpenBand,
    NotWhole,
}

impl Fault {
    fn problem_and_remedy(self) -> (&'static str, &'static str) {
        match self {
            Self::Band => (
                "this is a band, not one value",
                "use a column of single values, or take each band's middle with completed = true beside `unit`",
            ),
            Self::OpenBand => (
                "this band has no end, so it has no middle",
                "state the value that it stands for beside `unit`, such as open = 88 for 85+; or leave \
                 these rows out with a range under `keep`",
            ),
            Self::BelowOpenBand => ("the value of `open` is not in this band", "raise it"),
            Self::NotWhole => (
                "completed = true is for whole numbers, and this is not one",
                "remove that key if the values are exact",
            ),
        }
    }
}

/// The time that a cell stands for, in the given unit. Completed values count whole `steps`, or else their own unit.
fn value_of(
    span: Span,
    time: &TimeColumn,
    steps: Option<TimeUnit>,
    unit: TimeUnit,
) -> Result<f64, Fault> {
    let stated = unit_of(span, time.unit);
    let names_its_step =
        span.from.fract() == 0.0 && matches!(stated, TimeUnit::Months | TimeUnit::Years);
    let value = match span.from {
        from if from.is_nan() => from,
        from if span.to.is_infinite() => {
            let open = time.unit.convert(time.open.ok_or(Fault::OpenBand)?, stated);
            (open >= from).then_some(open).ok_or(Fault::BelowOpenBand)?
        }
        from if let Some(step) =
            steps.filter(|step| *step != stated && !(names_its_step && span.unit.is_some())) =>
        {
            step.convert(stated.convert(from, step).round() + 0.5, stated)
        }
        from if time.is_completed() && from.fract() != 0.0 => return Err(Fault::NotWhole),
        // Whoever has completed 60 to 64 years is between 60 and 65.
        from if time.is_completed() => f64::midpoint(from, span.to + 1.0),
        from if from < span.to => return Err(Fault::Band),
        from => from,
    };
    Ok(stated.convert(value, unit))
}

impl<'a> Columns<'a> {
    fn spans(self, name: &str) -> Result<impl Fn(usize) -> Span + Sync + use<'a>> {
        let mut missing = self.spec.missing_codes(name).to_vec();
        // An interval without an end may be written as one that ends at infinity.
        if self.spec.event_after.is_some() && name == self.spec.exit_column() {
            missing.extend(
                [
                    "inf", "Inf", "INF", "+inf", "+Inf", "Infinity", "infinity", "∞",
                ]
                .map(String::from),
            );
        }
        self.table.spans(name, &missing)
    }

    /// Ages or times in the given unit, with NaN where every one of their columns is empty.
    pub fn durations(
        self,
        time: &TimeColumn,
        unit: TimeUnit,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Vec<f64>> {
        let steps = time.is_completed().then(|| self.whole_unit(time)).flatten();
        let mut values = self.durations_in(time.column(), time, steps, unit, notices)?;
        for name in &time.columns[1..] {
            let others = self.durations_in(name, time, steps, unit, notices)?;
            let gaps = values.iter_mut().zip(others).filter(|pair| pair.0.is_nan());
            gaps.for_each(|(value, other)| *value = other);
        }
        Ok(values)
    }

    fn durations_in(
        self,
        name: &str,
        time: &TimeColumn,
        steps: Option<TimeUnit>,
        unit: TimeUnit,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Vec<f64>> {
        let (span, count) = (self.spans(name)?, self.table.rows());
        let value = |row: usize| value_of(span(row), time, steps, unit);
        let values = rows::try_map(count, value).map_err(|fault| {
            let faults = (0..count).filter_map(|row| value(row).err());
            let first = faults.min_by_key(|&fault| fault as u8).unwrap_or(fault);
            let (problem, remedy) = first.problem_and_remedy();
            let alike = rows::find(count, |row| value(row) == Err(first));
            self.table.rows_error(&alike, name, problem, remedy)
        })?;
        let units = rows::each(count).map(|row| unit_of(span(row), time.unit));
        let other_unit = units.find_first(|&stated| stated != time.unit);
        if let Some(stated) = other_unit.filter(|_| time.unit == TimeUnit::Unknown) {
            let problem = format!("its values are in {stated}, and the model's unit is not stated");
            return Err(self.table.rows_error(&[], name, problem, "state `unit`"));
        }
        notices.extend(other_unit.map(|stated| {
            let words = format!(
                "Values of {name:?} that the data give in {stated} are read so, not in {}.",
                time.unit
            );
            Diagnostic::notice(Code::FileReading, words)
        }));
        Ok(values)
    }

    /// Whether a column has values, and all are whole numbers.
    pub fn is_whole(self, name: &str) -> bool {
        self.spans(name).is_ok_and(|span| {
            let mut known = (0..self.table.rows())
                .map(span)
                .filter(|span| !span.from.is_nan())
                .peekable();
            known.peek().is_some() && known.all(|span| span.from.fract() == 0.0)
        })
    }

    /// Years or months, if every value is a whole number of them, in whatever unit it is written.
    pub fn whole_unit(self, time: &TimeColumn) -> Option<TimeUnit> {
        /// Twelfths of a year may have been rounded to two decimals.
        const SLACK_DAYS: f64 = 1.9;
        let columns = Vec::from_iter(time.columns.iter().flat_map(|name| self.spans(name)));
        let spans = || (columns.iter()).flat_map(|span| (0..self.table.rows()).map(span));
        let known = || spans().filter(|span| !span.from.is_nan());
        let own = unit_of(known().next()?, time.unit);
        let is_whole = known().all(|span| span.from.fract() == 0.0);
        if is_whole && matches!(own, TimeUnit::Months | TimeUnit::Years) {
            return Some(own);
        }
        let is_near = |step: TimeUnit, span: Span| {
            let count = unit_of(span, time.unit).convert(span.from, step);
            (count - count.round()).abs() * step.days() < SLACK_DAYS
        };
        let is_telling = known().nth(FEWEST_ROWS - 1).is_some() || time.is_completed() && !is_whole;
        let mut steps = [TimeUnit::Years, TimeUnit::Months].into_iter();
        steps.find(|&step| is_telling && known().all(|span| is_near(step, span)))
    }

    /// An error if the times are all whole months or years, and nothing says whether those are completed.
    pub fn unstated_completion(self) -> Option<Diagnostic> {
        let (spec, are_many) = (self.spec, self.table.rows() >= FEWEST_ROWS);
        let time = (spec.time.as_ref()).filter(|time| time.completed.is_none())?;
        let unit = self
            .whole_unit(time)
            .filter(|_| are_many && spec.event_after.is_none())?;
        let problem = format!(
            "every time is a whole number of {unit}. Completed {unit} that are taken as exact make survival too low"
        );
        let remedy = format!(
            "give `time` the key completed = true if they are completed {unit}, as registries' usually are, or completed = false if they are exact or rounded"
        );
        Some(
            self.table
                .rows_error(&[], time.column(), problem, remedy)
                .coded(Code::CoarseTimes),
        )
    }

    /// Whether each value, as it is written, is in a range. `as_age` takes the spec's age, in years.
    pub fn spans_within(self, name: &str, [from, to]: [f64; 2], as_age: bool) -> Result<Vec<bool>> {
        let spec = self.spec;
        let age = spec.age.as_ref().filter(|_| as_age);
        let time = age.or_else(|| {
            spec.durations()
                .find(|time| time.column().eq_ignore_ascii_case(name))
        });
        let name = time.map_or(name, TimeColumn::column);
        let mut cut = Vec::new();
        let is_within = |(row, span): (usize, Span)| {
            let convert = |value| match time {
                Some(time) => unit_of(span, time.unit)
                    .convert(value, age.map_or(time.unit, |_| TimeUnit::Years)),
                None => value,
            };
            let (first, last) = (convert(span.from), convert(span.to));
            let overlaps = first <= to && last >= from;
            if last.is_infinite() {
                // Until `open` is stated the row stays, so that the user is asked for it.
                let open = time.and_then(|time| time.open).map(convert);
                return open.map_or(overlaps, |open| (from..=to).contains(&open));
            }
            cut.extend((overlaps && (first < from || last > to)).then_some(row));
            overlaps
        };
        let passes = (0..self.table.rows())
            .map(self.spans(name)?)
            .enumerate()
            .map(is_within)
            .collect();
        let problem = "the range under `keep` cuts this band";
        self.refuse(
            cut.into_iter(),
            name,
            problem,
            "end the range where a band ends",
        )?;
        Ok(passes)
    }
}
