//! Ages and durations as listings print them: `63 years`, `0089`, `60-64 years`, `85+`, `1264 days`.

use linalg::rows;

use super::number::{Mark, Spelling};
use crate::column::Cell;
use crate::{Result, Table};

/// A unit that a cell or a file states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum SpanUnit {
    Days,
    Weeks,
    Months,
    Years,
}

/// An age or a duration, or a band of them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Span {
    /// The number, or the first of a band. NaN where it is missing.
    pub from: f64,
    /// The same number, or the last whole one of a band. Infinite for an open band.
    pub to: f64,
    /// The unit, if the file states it.
    pub unit: Option<SpanUnit>,
}

const UNITS: [(SpanUnit, &[&str]); 4] = [
    (SpanUnit::Days, &["days", "day", "d"]),
    (SpanUnit::Weeks, &["weeks", "week", "wks", "wk", "w"]),
    (SpanUnit::Months, &["months", "month", "mos", "mo"]),
    (SpanUnit::Years, &["years", "year", "yrs", "yr", "y"]),
];
const OPEN_ENDS: [&str; 7] = [
    "+", "plus", "andover", "orover", "andolder", "orolder", "ormore",
];

impl Span {
    fn exact(number: f64, unit: Option<SpanUnit>) -> Self {
        Self {
            from: number,
            to: number,
            unit,
        }
    }

    pub(crate) fn parse(text: &str, mark: Option<Mark>) -> Option<Self> {
        const LONGEST: usize = 40;
        if text.len() > LONGEST || !text.contains(|letter: char| letter.is_ascii_digit()) {
            return None;
        }
        let number = |text: &str| Spelling::of(text).value(mark);
        if let Some((days, clock)) = text.split_once(" days ")
            && let Some(fraction) = fraction_of_a_day(clock)
        {
            return Some(Self::exact(number(days)? + fraction, Some(SpanUnit::Days)));
        }

        let lower = text.to_lowercase().replace('–', "-");
        let mut rest: String = lower.split_whitespace().collect();
        let strip_open = |rest: &mut String| {
            let end = OPEN_ENDS.iter().find(|end| rest.ends_with(**end));
            end.map(|end| rest.truncate(rest.len() - end.len()))
                .is_some()
        };
        // The unit stands before or after the words for an open end.
        let mut open = strip_open(&mut rest);
        let unit = UNITS.iter().find_map(|(unit, words)| {
            let word = words.iter().find(|word| rest.ends_with(**word))?;
            Some((*unit, word.len()))
        });
        rest.truncate(rest.len() - unit.map_or(0, |(_, letters)| letters));
        open |= strip_open(&mut rest);
        let unit = unit.map(|(unit, _)| unit);

        let whole = |text: &str| text.parse::<u16>().ok().map(f64::from);
        let at_least = rest.strip_prefix(">=").or_else(|| rest.strip_prefix('≥'));
        let (from, to) = if open || at_least.is_some() {
            (whole(at_least.unwrap_or(&rest))?, f64::INFINITY)
        } else if let Some(end) = rest.strip_prefix('<') {
            (0.0, whole(end)? - 1.0)
        } else if let Some((first, last)) = rest.split_once('-').filter(|ends| !ends.0.is_empty()) {
            (whole(first)?, whole(last)?)
        } else {
            // Without a unit, "1 2" would become 12.
            let one_number = lower.split_whitespace().count() <= 2 && unit.is_some();
            let number = number(&rest).filter(|_| one_number)?;
            (number, number)
        };
        (from <= to).then_some(Self { from, to, unit })
    }
}

/// Reads the `12:00:00` that pandas writes after a number of days.
fn fraction_of_a_day(clock: &str) -> Option<f64> {
    let parts: Vec<f64> =
        (clock.split(':').map(|part| part.parse().ok())).collect::<Option<_>>()?;
    let [hours, minutes, seconds] = parts[..] else {
        return None;
    };
    Some((hours + (minutes + seconds / 60.0) / 60.0) / 24.0).filter(|day| (0.0..1.0).contains(day))
}

impl Table {
    /// A column of ages or durations, as the span in each row. Plain numbers read as in [`numbers`](Self::numbers).
    #[doc(hidden)]
    pub fn spans<'a>(
        &'a self,
        name: &str,
        missing: &[String],
    ) -> Result<impl Fn(usize) -> Span + Sync + use<'a>> {
        let column = self.column(name)?;
        let (values, missing) = self.text_values(column, missing);
        let (mark, own_unit) = (self.decimal_mark(column), column.unit);
        let of_text: Vec<Option<Span>> = (column.texts().zip(values))
            .map(|(text, value)| match value {
                Some(value) => Some(Span::exact(value, own_unit)),
                None => Span::parse(text, mark),
            })
            .collect();
        let read = move |row| match column.cell(row) {
            cell if missing.has(cell) => Some(Span::exact(f64::NAN, None)),
            Cell::Number(value) => Some(Span::exact(value, own_unit)),
            Cell::Text(index) => of_text[index],
            Cell::Date(_) | Cell::Empty => None,
        };
        let unread = rows::find(column.len(), |row| read(row).is_none());
        if unread.is_empty() {
            return Ok(move |row| read(row).expect("every cell has been read"));
        }
        let remedy = "correct it, or list it under `missing` if it stands for an unknown value";
        Err(self.not_numbers(name, column, &unread, remedy))
    }
}
