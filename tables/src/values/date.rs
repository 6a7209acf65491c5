//! Dates as people write them.

use chrono::format::{Item, StrftimeItems};
use chrono::{Datelike, NaiveDate};

/// 1960-01-01, day 0 of Stata and SAS, in days since 1970-01-01.
pub(crate) const STATA_ORIGIN: f64 = -3653.0;
/// 1899-12-30, in effect day 0 of Excel, in days since 1970-01-01.
pub(crate) const EXCEL_ORIGIN: f64 = -25569.0;
/// 1904-01-01, day 0 of workbooks that began on a Macintosh.
pub(crate) const EXCEL_1904_ORIGIN: f64 = -24107.0;

pub(super) const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// What a user may state about dates.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum DateStyle {
    DayFirst(bool),
    YearFirst,
    Pattern(String),
    /// Numbers count days from this day, itself in days since 1970-01-01.
    Origin(f64),
}

impl DateStyle {
    pub fn parse(text: &str) -> Option<Self> {
        Some(match text.to_lowercase().as_str() {
            "dmy" => Self::DayFirst(true),
            "mdy" => Self::DayFirst(false),
            "ymd" => Self::YearFirst,
            "r" => Self::Origin(0.0),
            "stata" | "sas" => Self::Origin(STATA_ORIGIN),
            "excel" => Self::Origin(EXCEL_ORIGIN),
            "excel-1904" => Self::Origin(EXCEL_1904_ORIGIN),
            _ if text.contains('%') && StrftimeItems::new(text).all(|item| item != Item::Error) => {
                Self::Pattern(text.to_owned())
            }
            _ => return None,
        })
    }
}

/// The parts of a text that has the shape of a date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Written {
    /// The year comes first or the month is a word.
    Certain { year: u32, month: u32, day: u32 },
    /// Day and month in an unknown order, then the year.
    YearLast {
        first: u32,
        second: u32,
        year: u32,
        dotted: bool,
    },
    /// The year has two digits.
    NoCentury,
}

#[derive(Clone, Copy)]
enum Part {
    Short(u32),
    Year(u32),
    Month(u32),
}

impl Written {
    pub fn of(text: &str) -> Option<Self> {
        use Part::{Month, Short, Year};
        let (parts, rest) = three_parts(text)?;
        if !is_time_of_day(rest) {
            return None;
        }
        match parts {
            [Year(year), Short(month) | Month(month), Short(day)]
            | [Short(day), Month(month), Year(year)]
            | [Month(month), Short(day), Year(year)] => Some(Self::Certain { year, month, day }),
            [Short(first), Short(second), Year(year)] => {
                let dotted = text[..text.len() - rest.len()].contains('.');
                Some(Self::YearLast {
                    first,
                    second,
                    year,
                    dotted,
                })
            }
            [Short(_), Short(_) | Month(_), Short(_)] | [Month(_), Short(_), Short(_)] => {
                Some(Self::NoCentury)
            }
            _ => None,
        }
    }

    /// Whether the day comes first, if only one order makes this a date.
    pub fn proves_day_first(self) -> Option<bool> {
        let day_first = self.days(Some(true)).is_some();
        (day_first != self.days(Some(false)).is_some()).then_some(day_first)
    }

    /// Days since 1970-01-01, if this is a day of the calendar in the given order.
    pub fn days(self, day_first: Option<bool>) -> Option<f64> {
        match self {
            Self::Certain { year, month, day } => days(year, month, day),
            Self::YearLast {
                first,
                second,
                year,
                ..
            } => {
                if day_first.or((first == second).then_some(true))? {
                    days(year, second, first)
                } else {
                    days(year, first, second)
                }
            }
            Self::NoCentury => None,
        }
    }
}

/// Splits off the first three numbers or month names, passing over a weekday and "th".
fn three_parts(text: &str) -> Option<([Part; 3], &str)> {
    let mut parts = [Part::Short(0); 3];
    let mut count = 0;
    let mut rest = text;
    while count < 3 {
        let numeric = rest.starts_with(|c: char| c.is_ascii_digit());
        let belongs = |c: char| {
            if numeric {
                c.is_ascii_digit()
            } else {
                c.is_ascii_alphabetic()
            }
        };
        let (word, after) = rest.split_at(rest.find(|c| !belongs(c)).unwrap_or(rest.len()));
        let part = match word.len() {
            1 | 2 if numeric => Some(Part::Short(word.parse().ok()?)),
            4 if numeric => Some(Part::Year(word.parse().ok()?)),
            _ if count == 0 && abbreviates(word, &WEEKDAYS).is_some() => None,
            _ if count > 0 && ["st", "nd", "rd", "th"].contains(&word) => None,
            _ => Some(Part::Month(abbreviates(word, &MONTHS)? as u32 + 1)),
        };
        if let Some(part) = part {
            parts[count] = part;
            count += 1;
        }
        rest = if count < 3 {
            after.trim_start_matches([' ', '\u{a0}', '-', '/', '.', ','])
        } else {
            after
        };
    }
    Some((parts, rest))
}

pub(super) fn abbreviates(word: &str, names: &[&str]) -> Option<usize> {
    let matches = |name: &&str| {
        name.get(..word.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    names.iter().position(matches).filter(|_| word.len() >= 3)
}

/// Whether what follows a date is nothing, or a time such as `T08:30:00Z` or ` 8:30 AM`.
fn is_time_of_day(rest: &str) -> bool {
    let time = rest.trim_start_matches([' ', 'T', ',', ':']);
    let hour = |hour: &str| hour.len() <= 2 && hour.parse::<u8>().is_ok_and(|hour| hour <= 24);
    matches!(rest, "" | "." | "Z") || time.split_once(':').is_some_and(|(start, _)| hour(start))
}

pub(crate) fn days(year: u32, month: u32, day: u32) -> Option<f64> {
    NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)
        .map(|date| date.to_epoch_days().into())
}

/// Reads a date by a `strftime` pattern. `%Y` must find a year of four digits.
pub(crate) fn by_pattern(text: &str, pattern: &str) -> Option<f64> {
    let date = NaiveDate::parse_from_str(text, pattern).ok()?;
    (date.year() >= 1000).then(|| date.to_epoch_days().into())
}

/// 1990.0 is the start of 1 January 1990, and the fraction is a share of that year's own days.
pub(crate) fn from_decimal_year(year: f64) -> Option<f64> {
    let start = days(year as u32, 1, 1)?;
    let end = days(year as u32 + 1, 1, 1)?;
    Some(start + year.fract() * (end - start))
}

/// Reads 19900131 as 31 January 1990.
pub(crate) fn from_digits(number: f64) -> Option<f64> {
    let digits = number as u32;
    days(digits / 10_000, digits / 100 % 100, digits % 100).filter(|_| number.fract() == 0.0)
}

pub(crate) fn iso(days: i32) -> String {
    NaiveDate::from_epoch_days(days).map_or_else(|| format!("day {days}"), |date| date.to_string())
}

/// The same day of the calendar, a hundred years earlier.
pub fn century_before(days: f64) -> f64 {
    let date = NaiveDate::from_epoch_days(days as i32);
    let earlier = date.and_then(|date| date.checked_sub_months(chrono::Months::new(1200)));
    earlier.map_or(days, |date| date.to_epoch_days().into())
}
