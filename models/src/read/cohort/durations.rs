//! Ages and times as registries record them: in completed units, in bands, or with their unit.

use feedback::{Code, Diagnostic};
use survival::time::TimeUnit;
use tables::{Result, Span, SpanUnit};

use super::columns::Columns;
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

/// The time that a cell stands for, in the given unit.
fn value_of(span: Span, time: &TimeColumn, unit: TimeUnit) -> Result<f64, Fault> {
    let stated = unit_of(span, time.unit);
    let value = match span.from {
        from if from.is_nan() => from,
        from if span.to.is_infinite() => {
            let open = time.unit.convert(time.open.ok_or(Fault::OpenBand)?, stated);
            (open >= from).then_some(open).ok_or(Fault::BelowOpenBand)?
        }
        from if time.completed && from.fract() != 0.0 => return Err(Fault::NotWhole),
        // Whoever has completed 60 to 64 years is between 60 and 65.
        from if time.completed => f64::midpoint(from, span.to + 1.0),
        from if from < span.to => return Err(Fault::Band),
        from => from,
    };
    Ok(stated.convert(value, unit))
}

impl<'a> Columns<'a> {
    fn spans(self, name: &'a str) -> Result<impl Iterator<Item = Span>> {
        self.table.spans(name, self.spec.missing_codes(name))
    }

    /// A column of ages or times in the given unit, with NaN where missing.
    pub fn durations(
        self,
        time: &TimeColumn,
        unit: TimeUnit,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.table.rows());
        let (mut faults, mut other_unit) = (Vec::new(), None);
        for (row, span) in self.spans(&time.column)?.enumerate() {
            other_unit =
                other_unit.or(Some(unit_of(span, time.unit)).filter(|&stated| stated != time.unit));
            match value_of(span, time, unit) {
                Ok(value) => values.push(value),
                Err(fault) => faults.push((row, fault)),
            }
        }
        if let Some(first) = faults
            .iter()
            .map(|&(_, fault)| fault)
            .min_by_key(|&fault| fault as u8)
        {
            let rows = faults
                .iter()
                .filter(|(_, fault)| *fault == first)
                .map(|&(row, _)| row);
            let (problem, remedy) = first.problem_and_remedy();
            self.refuse(rows, &time.column, problem, remedy)?;
        }
        notices.extend(other_unit.map(|stated| {
            let words = format!(
                "Values of {:?} that the data give in {stated} are read so, not in {}.",
                time.column, time.unit
            );
            Diagnostic::notice(Code::FileReading, words)
        }));
        Ok(values)
    }

    /// Whether a column has values, and all are whole numbers.
    pub fn is_whole(self, name: &str) -> bool {
        self.spans(name).is_ok_and(|spans| {
            let mut known = spans.filter(|span| !span.from.is_nan()).peekable();
            known.peek().is_some() && known.all(|span| span.from.fract() == 0.0)
        })
    }

    /// Notes that whole months or years, which are usually completed ones, were taken as exact.
    pub fn note_whole(self, key: &str, time: &TimeColumn) -> Option<Diagnostic> {
        let is_coarse = matches!(time.unit, TimeUnit::Months | TimeUnit::Years);
        (is_coarse && !time.completed && self.is_whole(&time.column)).then(|| {
            let problem = format!(
                "Every value of {:?} is a whole number of {}, and is taken to be exact",
                time.column, time.unit
            );
            let remedy = format!(
                "if they are completed {}, add completed = true to `{key}`, which takes the middle of each",
                time.unit
            );
            Diagnostic::notice(Code::CoarseTimes, problem).with_remedy(remedy)
        })
    }

    /// Whether each value, as it is written, is in a range. `as_age` takes the spec's age, in years.
    pub fn spans_within(self, name: &str, [from, to]: [f64; 2], as_age: bool) -> Result<Vec<bool>> {
        let spec = self.spec;
        let age = spec.age.as_ref().filter(|_| as_age);
        let time = age.or_else(|| {
            spec.durations()
                .find(|time| time.column.eq_ignore_ascii_case(name))
        });
        let name = time.map_or(name, |time| &time.column);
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
        let passes = self.spans(name)?.enumerate().map(is_within).collect();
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
