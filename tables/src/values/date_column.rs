//! A column as dates.

use std::ops::Range;

use feedback::{Code, Diagnostic};
use linalg::rows;

use super::date::{self, DateStyle, Written};
use super::{Votes, month};
use crate::column::{Cell, Column};
use crate::text::quote;
use crate::{Result, Table};

/// Numbers in this range are years, and no patient has a date outside it.
const YEARS: Range<f64> = 1800.0..2200.0;
/// The same range in days since 1970-01-01.
const DAYS: Range<f64> = -62_091.0..84_006.0;

/// Why a cell has no date.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    NotADate,
    NoDay,
    NotThePattern,
    UnknownOrder,
    OtherOrder,
    NoCentury,
    NoOrigin,
    Implausible,
}

impl Fault {
    fn problem_and_remedy(self) -> (&'static str, &'static str) {
        const CORRECT: &str =
            "correct it, or list it under `missing` if it stands for an unknown date";
        match self {
            Self::NotADate => (
                "not a date",
                "write it as 2001-12-31, list it under `missing`, or give a pattern such as \
                 format = { dates = \"%d/%m/%Y\" }",
            ),
            Self::NoDay => (
                "not a date, since it has no day and others in the column have one",
                "correct it, or take the middle of the month with format = { dates = \"%Y-%m\" }",
            ),
            Self::NotThePattern => ("not a date in the pattern of format.dates", CORRECT),
            Self::UnknownOrder => (
                "the order of day and month cannot be told",
                "state it with format = { dates = \"dmy\" } or format = { dates = \"mdy\" }",
            ),
            Self::OtherOrder => (
                "day and month are not in the order in which the column is read",
                "use one order throughout, and check format.dates if it is set",
            ),
            Self::NoCentury => (
                "the year has two digits, so its century cannot be told",
                "save the file with four-digit years, or give a pattern such as \
                 format = { dates = \"%d/%m/%y\" }",
            ),
            Self::NoOrigin => (
                "a number where a date is expected, and programs count days from different origins",
                "if these are day counts, state format = { dates = \"excel\" }, \"stata\", \"sas\" \
                 or \"r\"; otherwise correct it or list it under `missing`",
            ),
            Self::Implausible => ("a date outside the years 1800 to 2199", CORRECT),
        }
    }
}

/// What the numbers in a column of dates stand for.
#[derive(Clone, Copy)]
enum Numbers {
    DaysFrom(f64),
    Years,
    /// 19900131.
    Digits,
    /// 199001.
    MonthDigits,
    Unknown,
}

/// The pattern by which a user says that whole years stand for their middle.
const YEAR_ALONE: &str = "%Y";

/// A day, and how much of it the cell states.
#[derive(Clone, Copy)]
enum Day {
    Exact(f64),
    MidMonth(f64),
    /// The middle of a quarter, a half-year or a year.
    MidPeriod(f64),
}

/// A column of dates, and how it was read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Dates {
    /// Days since 1970-01-01, with NaN where missing.
    pub days: Vec<f64>,
    /// Whether some dates have no day, and stand for the middle of their month.
    pub lacks_days: bool,
    /// Whether the years have two digits. Each is then the last that is not in the future.
    pub lacks_centuries: bool,
    /// Whether they were whole years, and have been moved to their middle.
    pub are_mid_years: bool,
    /// What the user should know.
    pub diagnostics: Vec<Diagnostic>,
}

impl Table {
    /// A column as days since 1970-01-01, with NaN where it is missing. A time of day is dropped.
    ///
    /// Decimal years are accepted, with 1990.0 as the start of 1990. A month without a day stands
    /// for its 15th. Bare day counts are refused unless the file or
    /// [`Format::dates`](crate::Format::dates) states their origin.
    pub fn dates(&self, name: &str, missing: &[String]) -> Result<Vec<f64>> {
        Ok(self.read_dates(name, missing)?.days)
    }

    /// As [`dates`](Self::dates), with what was assumed.
    #[doc(hidden)]
    pub fn read_dates(&self, name: &str, missing: &[String]) -> Result<Dates> {
        let column = self.column(name)?;
        let (values, missing) = self.text_values(column, missing);
        let number = |cell| match cell {
            Cell::Number(value) => Some(value),
            Cell::Text(index) => values[index],
            Cell::Date(_) | Cell::Empty => None,
        };
        let present = || column.cells().filter(|&cell| !missing.has(cell));
        let numbers = self.meaning_of_numbers(column.len(), |row| {
            Some(column.cell(row))
                .filter(|&cell| !missing.has(cell))
                .map(number)
        });
        let day_first = self.day_first(column);
        // Where months are padded, 2007.1 is October that has been through a spreadsheet.
        let pads_months = column.texts().any(|text| text.contains(".0"));
        let of_text: Vec<_> = (column.texts().zip(&values))
            .map(|(text, value)| match *value {
                Some(value) if pads_months && text.ends_with(".1") => {
                    self.date_of_number(value, || format!("{text}0"), numbers)
                }
                Some(value) => self.date_of_number(value, || text.to_owned(), numbers),
                None => self.date_of_text(text, day_first),
            })
            .collect();
        let read = |cell| match cell {
            Cell::Empty => Ok(Day::Exact(f64::NAN)),
            Cell::Date(days) => Ok(middle_of_period(days.into(), column.period_months)),
            Cell::Number(value) => self.date_of_number(value, || as_typed(value), numbers),
            Cell::Text(index) => of_text[index],
        };
        // A few dates without a day are more often slips, unless the user expects them.
        let may_lack_days = self.pattern().is_some()
            || !present().any(|cell| matches!(read(cell), Ok(Day::Exact(_))));

        let day = |row: usize| match column.cell(row) {
            cell if missing.has(cell) => read(Cell::Empty),
            cell => read(cell),
        };
        let days = |row: usize| match day(row)? {
            Day::MidMonth(_) if !may_lack_days => Err(Fault::NoDay),
            Day::Exact(days) | Day::MidMonth(days) | Day::MidPeriod(days) => {
                let plausible = days.is_nan() || DAYS.contains(&days);
                plausible.then_some(days).ok_or(Fault::Implausible)
            }
        };
        let days = rows::try_map(column.len(), days).map_err(|fault| {
            let (problem, remedy) = fault.problem_and_remedy();
            let alike = rows::find(column.len(), |row| days(row) == Err(fault));
            self.rows_error(&alike, name, problem, remedy)
        })?;
        let [months, periods] = rows::sums(column.len(), |row| match day(row) {
            Ok(Day::MidMonth(_)) => [1.0, 0.0],
            Ok(Day::MidPeriod(_)) => [0.0, 1.0],
            _ => [0.0, 0.0],
        })
        .map(|count| count as usize);

        let mut dates = Dates {
            days,
            ..Dates::default()
        };
        dates.lacks_days = months > 0;
        dates.lacks_centuries = self
            .pattern()
            .is_some_and(|pattern| pattern.contains("%y") || pattern.contains("%D"));
        if dates.lacks_centuries {
            let now = std::time::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_secs_f64()
                / 86_400.0;
            let future = dates.days.iter_mut().filter(|days| **days > now + 1.0);
            future.for_each(|days| *days = date::century_before(*days));
        }
        let place = format!("{}, column {}", self.source, quote(name));
        for (count, reading) in [
            (months, "no day are taken to be on the 15th of their month"),
            (
                periods,
                "no month are taken to be in the middle of their period",
            ),
        ] {
            let words = format!("dates with {reading} ({count} of them)");
            let notice = Diagnostic::notice(Code::CoarseTimes, words).at(&place);
            dates.diagnostics.extend((count > 0).then_some(notice));
        }
        if matches!(numbers, Numbers::Years) && months == 0 && self.pattern() != Some(YEAR_ALONE) {
            let doubt = months_as_fractions(present().filter_map(number));
            dates.diagnostics.extend(doubt.map(|doubt| doubt.at(place)));
        }
        Ok(dates)
    }

    fn pattern(&self) -> Option<&str> {
        match &self.conventions.stated_dates {
            Some(DateStyle::Pattern(pattern)) => Some(pattern),
            _ => None,
        }
    }

    /// Decides from the `cell` of each row that has one, given as its number if it is one.
    fn meaning_of_numbers(
        &self,
        count: usize,
        cell: impl Fn(usize) -> Option<Option<f64>> + Sync,
    ) -> Numbers {
        let [present, years, digits, months, fractions] =
            rows::sums(count, |row| match cell(row) {
                None => [0.0; 5],
                Some(None) => [1.0, 0.0, 0.0, 0.0, 0.0],
                Some(Some(number)) => {
                    let is_year = |scale: f64| YEARS.contains(&(number / scale));
                    [
                        true,
                        is_year(1.0),
                        is_year(1e4),
                        is_year(1e2),
                        number.fract() != 0.0,
                    ]
                    .map(f64::from)
                }
            })
            .map(|count| count as usize);
        match self.conventions.stated_dates {
            _ if years == present && fractions > 0 => Numbers::Years,
            _ if 2 * digits > present => Numbers::Digits,
            Some(DateStyle::Origin(origin)) => Numbers::DaysFrom(origin),
            _ if 2 * years > present => Numbers::Years,
            _ if 2 * months > present => Numbers::MonthDigits,
            _ => Numbers::Unknown,
        }
    }

    fn date_of_number(
        &self,
        number: f64,
        text: impl Fn() -> String,
        numbers: Numbers,
    ) -> Result<Day, Fault> {
        match (self.pattern(), numbers) {
            (Some(YEAR_ALONE), Numbers::Years) if number.fract() == 0.0 => {
                let middle = date::days(number as u32, 7, 1);
                middle.map(Day::MidPeriod).ok_or(Fault::Implausible)
            }
            (Some(pattern @ ("%Y.%m" | "%Y,%m")), Numbers::Years) if number.fract() != 0.0 => {
                by_pattern(&text().replace(['.', ','], &pattern[2..3]), pattern)
            }
            (_, Numbers::Years) if YEARS.contains(&number) => {
                let days = date::from_decimal_year(number);
                days.map(Day::Exact).ok_or(Fault::Implausible)
            }
            (_, Numbers::Years) | (None, Numbers::Unknown) => Err(Fault::NoOrigin),
            (Some(pattern), _) => {
                // A spreadsheet drops the leading zero of 01121990.
                let text = text();
                let is_cut = text.len() % 2 == 1 && text.bytes().all(|byte| byte.is_ascii_digit());
                by_pattern(&if is_cut { format!("0{text}") } else { text }, pattern)
            }
            (None, Numbers::DaysFrom(origin)) => Ok(Day::Exact(origin + number.floor())),
            (None, Numbers::Digits) => {
                (date::from_digits(number).map(Day::Exact)).ok_or(Fault::NotADate)
            }
            (None, Numbers::MonthDigits) => {
                (month::from_digits(number).map(Day::MidMonth)).ok_or(Fault::NotADate)
            }
        }
    }

    fn date_of_text(&self, text: &str, day_first: Option<bool>) -> Result<Day, Fault> {
        let written = Written::of(text);
        let month_alone = || month::from_text(text).map(Day::MidMonth);
        if let Some(pattern) = self.pattern() {
            let certain = written.filter(|date| matches!(date, Written::Certain { .. }));
            let certain = certain.and_then(|date| date.days(None)).map(Day::Exact);
            let expects_no_day = !pattern.contains(['d', 'e', 'F', 'D', 'j']);
            return by_pattern(text, pattern).or_else(|fault| {
                (certain.or_else(|| month_alone().filter(|_| expects_no_day))).ok_or(fault)
            });
        }
        let Some(written) = written else {
            return month_alone().ok_or(Fault::NotADate);
        };
        written
            .days(day_first)
            .map(Day::Exact)
            .ok_or_else(|| match (written, day_first) {
                (Written::NoCentury, _) => Fault::NoCentury,
                _ if written
                    .days(Some(true))
                    .or(written.days(Some(false)))
                    .is_none() =>
                {
                    Fault::NotADate
                }
                (_, None) => Fault::UnknownOrder,
                (_, Some(_)) => Fault::OtherOrder,
            })
    }

    /// The user's word comes first, then the column's own dates, then the rest of the file. Dots
    /// are used only where the day comes first.
    fn day_first(&self, column: &Column) -> Option<bool> {
        if let Some(DateStyle::DayFirst(stated)) = self.conventions.stated_dates {
            return Some(stated);
        }
        let written = || column.texts().filter_map(Written::of);
        let votes: Votes = written().filter_map(Written::proves_day_first).collect();
        let undotted = |date| matches!(date, Written::YearLast { dotted: false, .. });
        votes
            .majority()
            .or_else(|| (!written().any(undotted)).then_some(true))
            .or(self.conventions.day_orders.unanimous())
    }
}

fn by_pattern(text: &str, pattern: &str) -> Result<Day, Fault> {
    let exact = date::by_pattern(text, pattern).map(Day::Exact);
    let month_alone = || month::by_pattern(text, pattern).map(Day::MidMonth);
    exact.or_else(month_alone).ok_or(Fault::NotThePattern)
}

/// A stored number as it was typed, with the zero that October loses in 2007.10.
fn as_typed(number: f64) -> String {
    match month::after_the_point(number) {
        Some(_) => format!("{number:.2}"),
        None => number.to_string(),
    }
}

/// The day that stands for a period of some months, given its first.
fn middle_of_period(first: f64, months: Option<u8>) -> Day {
    match months {
        None => Day::Exact(first),
        Some(1) => Day::MidMonth(first + 14.0),
        Some(months) => Day::MidPeriod(first + 15.0 * f64::from(months)),
    }
}

/// An error for decimal years whose fractions are all among .01 to .12.
fn months_as_fractions(years: impl Iterator<Item = f64>) -> Option<Diagnostic> {
    // One or two such fractions could be chance.
    const FEWEST_MONTHS: u32 = 3;
    let (mut months, mut example) = (0_u16, 0.0);
    for year in years {
        months |= 1 << month::after_the_point(year)?;
        example = year;
    }
    (months.count_ones() >= FEWEST_MONTHS).then(|| {
        let problem = format!(
            "values such as {example:.2} may be years and months: as decimal years, every date falls in January or February"
        );
        let remedy = "state format = { dates = \"%Y.%m\" } for years and months, or \"%Y\" for decimal years";
        Diagnostic::error(Code::DoubtfulReading, problem).with_remedy(remedy)
    })
}
