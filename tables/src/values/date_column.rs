//! A column as dates.

use std::ops::Range;

use super::Votes;
use super::date::{self, DateStyle, Written};
use crate::column::{Cell, Column};
use crate::{Result, Table};

/// Numbers in this range are years, and no patient has a date outside it.
const YEARS: Range<f64> = 1800.0..2200.0;
/// The same range in days since 1970-01-01.
const DAYS: Range<f64> = -62_091.0..84_006.0;

/// Why a cell has no date.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    NotADate,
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
                 format = { dates = \"%d/%m/%y\" }, which reads years as 1970 to 2069",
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
    Unknown,
}

impl Table {
    /// A column as days since 1970-01-01, with NaN where it is missing. A time of day is dropped.
    ///
    /// Decimal years are accepted, with 1990.0 as the start of 1990. Bare day counts are refused
    /// unless the file or [`Format::dates`](crate::Format::dates) states their origin.
    pub fn dates(&self, name: &str, missing: &[String]) -> Result<Vec<f64>> {
        let column = self.column(name)?;
        let (values, missing) = self.text_values(column, missing);
        let number = |cell| match cell {
            Cell::Number(value) => Some(value),
            Cell::Text(index) => values[index],
            Cell::Date(_) | Cell::Empty => None,
        };
        let present = column.cells().filter(|&cell| !missing.has(cell));
        let numbers = self.meaning_of_numbers(present.map(number));
        let day_first = self.day_first(column);
        let of_text: Vec<_> = (column.texts().zip(&values))
            .map(|(text, value)| match *value {
                Some(value) => self.date_of_number(value, || text.to_owned(), numbers),
                None => self.date_of_text(text, day_first),
            })
            .collect();

        let mut dates = Vec::with_capacity(column.len());
        let (mut first_fault, mut rows) = (None, Vec::new());
        for (row, cell) in column.cells().enumerate() {
            let date = match cell {
                _ if missing.has(cell) => Ok(f64::NAN),
                Cell::Empty => Ok(f64::NAN),
                Cell::Date(days) => Ok(days.into()),
                Cell::Number(value) => self.date_of_number(value, || value.to_string(), numbers),
                Cell::Text(index) => of_text[index],
            };
            let plausible = |days: f64| days.is_nan() || DAYS.contains(&days);
            match date.and_then(|days| plausible(days).then_some(days).ok_or(Fault::Implausible)) {
                Ok(days) => dates.push(days),
                Err(fault) if *first_fault.get_or_insert(fault) == fault => rows.push(row),
                Err(_) => {}
            }
        }
        match first_fault.map(Fault::problem_and_remedy) {
            None => Ok(dates),
            Some((problem, remedy)) => Err(self.rows_error(&rows, name, problem, remedy)),
        }
    }

    /// Decides from all the cells that are present, each given as its number if it is one.
    fn meaning_of_numbers(&self, cells: impl Iterator<Item = Option<f64>>) -> Numbers {
        let (mut present, mut years, mut digits, mut fractions) = (0_usize, 0, 0, 0);
        for number in cells {
            present += 1;
            if let Some(number) = number {
                years += usize::from(YEARS.contains(&number));
                digits += usize::from(YEARS.contains(&(number / 1e4)));
                fractions += usize::from(number.fract() != 0.0);
            }
        }
        match self.conventions.stated_dates {
            _ if years == present && fractions > 0 => Numbers::Years,
            _ if 2 * digits > present => Numbers::Digits,
            Some(DateStyle::Origin(origin)) => Numbers::DaysFrom(origin),
            _ if 2 * years > present => Numbers::Years,
            _ => Numbers::Unknown,
        }
    }

    fn date_of_number(
        &self,
        number: f64,
        text: impl Fn() -> String,
        numbers: Numbers,
    ) -> Result<f64, Fault> {
        if let Some(DateStyle::Pattern(pattern)) = &self.conventions.stated_dates
            && !matches!(numbers, Numbers::Years)
        {
            // A spreadsheet drops the leading zero of 01121990.
            let text = text();
            let padded = if text.len() % 2 == 1 {
                format!("0{text}")
            } else {
                text
            };
            return date::by_pattern(&padded, pattern).ok_or(Fault::NotThePattern);
        }
        match numbers {
            Numbers::DaysFrom(origin) => Ok(origin + number.floor()),
            Numbers::Years if YEARS.contains(&number) => {
                date::from_decimal_year(number).ok_or(Fault::Implausible)
            }
            Numbers::Digits => date::from_digits(number).ok_or(Fault::NotADate),
            Numbers::Years | Numbers::Unknown => Err(Fault::NoOrigin),
        }
    }

    fn date_of_text(&self, text: &str, day_first: Option<bool>) -> Result<f64, Fault> {
        let written = Written::of(text);
        if let Some(DateStyle::Pattern(pattern)) = &self.conventions.stated_dates {
            let certain = || written.filter(|date| matches!(date, Written::Certain { .. }));
            return date::by_pattern(text, pattern)
                .or_else(|| certain()?.days(None))
                .ok_or(Fault::NotThePattern);
        }
        let written = written.ok_or(Fault::NotADate)?;
        written
            .days(day_first)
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
