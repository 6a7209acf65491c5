//! Units of time and calendar dates.

use chrono::{Datelike, NaiveDate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The length of a year in days.
pub const DAYS_PER_YEAR: f64 = 365.25;

/// A unit of time. A year is 365.25 days and a month a twelfth of that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TimeUnit {
    /// Days.
    Days,
    /// Weeks of seven days.
    Weeks,
    /// Twelfths of a year.
    Months,
    /// Years of 365.25 days.
    #[default]
    Years,
    /// One that is not stated. Whatever needs a real one is refused.
    Unknown,
}

impl TimeUnit {
    /// The length of one unit in days.
    pub fn days(self) -> f64 {
        match self {
            Self::Days => 1.0,
            Self::Weeks => 7.0,
            Self::Months => DAYS_PER_YEAR / 12.0,
            Self::Years | Self::Unknown => DAYS_PER_YEAR,
        }
    }

    /// The unit's name, in the plural.
    pub fn name(self) -> &'static str {
        match self {
            Self::Days => "days",
            Self::Weeks => "weeks",
            Self::Months => "months",
            Self::Years => "years",
            Self::Unknown => "time units",
        }
    }

    /// Expresses a duration given in this unit in another.
    ///
    /// Every unit is an exact binary fraction of a day, so 60 months are exactly 5 years.
    pub fn convert(self, duration: f64, to: Self) -> f64 {
        if self == to {
            duration
        } else {
            duration * self.days() / to.days()
        }
    }

    /// The length of one such unit in another, if that is stated.
    pub fn one_in(self, other: Self) -> Option<f64> {
        (other != Self::Unknown).then(|| self.convert(1.0, other))
    }
}

impl std::fmt::Display for TimeUnit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

/// Whether follow-up that ends at `last` reaches a time. Five years may have been cut at 1,825 or 1,826 days.
pub fn reaches(last: f64, time: f64) -> bool {
    time <= 1.001 * last
}

/// Times that differ by less than this are one time, as in R's `survival`. `scale` is a typical time.
pub fn round_off(scale: f64) -> f64 {
    f64::EPSILON.sqrt() * scale
}

/// A moment in the Gregorian calendar, held as days since the start of 1 January 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Date(f64);

impl Date {
    /// The moment that lies so many days after the start of 1 January 1970.
    pub fn from_days(days: f64) -> Self {
        Self(days)
    }

    /// The start of 1 January of a year.
    pub fn new_year(year: i32) -> Self {
        let year = year.clamp(NaiveDate::MIN.year(), NaiveDate::MAX.year());
        Self::of_day(NaiveDate::from_yo_opt(year, 1).unwrap_or_default())
    }

    fn of_day(day: NaiveDate) -> Self {
        Self(f64::from(day.to_epoch_days()))
    }

    /// The calendar's day that holds the moment, or else its nearest.
    fn day(self) -> NaiveDate {
        let nearest = if self.0 < 0.0 {
            NaiveDate::MIN
        } else {
            NaiveDate::MAX
        };
        NaiveDate::from_epoch_days(self.0.floor() as i32).unwrap_or(nearest)
    }

    /// The moment that a decimal year stands for: 2001.5 is halfway through 2001.
    pub fn from_decimal_year(year: f64) -> Self {
        let whole = year.floor() as i32;
        let start = Self::new_year(whole);
        let end = Self::new_year(whole.saturating_add(1));
        Self(start.0 + (year - year.floor()) * (end.0 - start.0))
    }

    /// Days since the start of 1 January 1970.
    pub fn days(self) -> f64 {
        self.0
    }

    /// The calendar year.
    pub fn year(self) -> i32 {
        self.day().year()
    }

    /// The year, plus the share of it that has passed.
    pub fn decimal_year(self) -> f64 {
        let year = self.year();
        let (start, end) = (Self::new_year(year).0, Self::new_year(year + 1).0);
        f64::from(year) + (self.0 - start) / (end - start)
    }

    /// The moment so many years of 365.25 days later.
    pub fn plus_years(self, years: f64) -> Self {
        Self(self.0 + years * DAYS_PER_YEAR)
    }
}

/// Writes the day as YYYY-MM-DD.
impl std::fmt::Display for Date {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Rounding must not turn midnight into the day before.
        Self(self.0 + 1e-6).day().fmt(formatter)
    }
}

/// Reads YYYY-MM-DD.
impl std::str::FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let day = text
            .trim()
            .parse()
            .ok()
            .filter(|_| text.trim().find('-') == Some(4));
        day.map(Self::of_day)
            .ok_or_else(|| format!("`{text}` is not a date of the form 2010-12-31"))
    }
}

#[cfg(test)]
mod tests {
    use super::{Date, TimeUnit::*};

    #[test]
    fn whole_numbers_of_one_unit_convert_exactly() {
        for years in 0..200 {
            let years = f64::from(years);
            assert_eq!(Months.convert(12.0 * years, Years), years);
            assert_eq!(Years.convert(years, Months), 12.0 * years);
            assert_eq!(Days.convert(365.25 * years, Years), years);
            assert_eq!(Days.convert(7.0 * years, Weeks), years);
        }
    }

    #[test]
    fn dates_have_their_known_day_numbers() {
        for (text, days) in [
            ("1970-01-01", 0.0),
            ("1960-01-01", -3653.0),
            ("1899-12-30", -25569.0),
            ("2000-03-01", 11017.0),
        ] {
            assert_eq!(text.parse::<Date>().unwrap().days(), days);
        }
        assert!("1900-02-29".parse::<Date>().is_err());
        assert!("01-02-2003".parse::<Date>().is_err());
    }

    #[test]
    fn every_day_survives_printing_and_decimal_years() {
        for days in -30_000..30_000 {
            let date = Date::from_days(f64::from(days));
            assert_eq!(date.to_string().parse(), Ok(date));
            assert!(
                (Date::from_decimal_year(date.decimal_year()).days() - date.days()).abs() < 1e-8
            );
        }
    }
}
