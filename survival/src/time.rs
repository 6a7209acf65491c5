//! Units of time and calendar dates.

use serde::{Deserialize, Serialize};

/// The length of a year in days.
pub const DAYS_PER_YEAR: f64 = 365.25;

/// A unit of time. A year is 365.25 days and a month a twelfth of that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
}

impl TimeUnit {
    /// The length of one unit in days.
    pub fn days(self) -> f64 {
        match self {
            Self::Days => 1.0,
            Self::Weeks => 7.0,
            Self::Months => DAYS_PER_YEAR / 12.0,
            Self::Years => DAYS_PER_YEAR,
        }
    }

    /// The unit's name, in the plural.
    pub fn name(self) -> &'static str {
        match self {
            Self::Days => "days",
            Self::Weeks => "weeks",
            Self::Months => "months",
            Self::Years => "years",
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
}

impl std::fmt::Display for TimeUnit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

impl std::str::FromStr for TimeUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        [Self::Days, Self::Weeks, Self::Months, Self::Years]
            .into_iter()
            .find(|unit| unit.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| format!("`{text}` is not a unit: use days, weeks, months or years"))
    }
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
        let before = i64::from(year) - 1;
        let leap_days = before.div_euclid(4) - before.div_euclid(100) + before.div_euclid(400);
        Self((365 * before + leap_days - 719_162) as f64)
    }

    /// The start of a day, if the calendar has it.
    pub fn from_calendar(year: i32, month: u32, day: u32) -> Option<Self> {
        let lengths = month_lengths(year);
        let month = (month as usize).checked_sub(1)?;
        (1..=*lengths.get(month)?).contains(&day).then(|| {
            let elapsed = lengths[..month].iter().sum::<u32>() + day - 1;
            Self(Self::new_year(year).0 + f64::from(elapsed))
        })
    }

    /// The moment that a decimal year stands for: 2001.5 is halfway through 2001.
    pub fn from_decimal_year(year: f64) -> Self {
        let whole = year.floor() as i32;
        let (start, end) = (
            Self::new_year(whole),
            Self::new_year(whole.saturating_add(1)),
        );
        Self(start.0 + (year - year.floor()) * (end.0 - start.0))
    }

    /// Days since the start of 1 January 1970.
    pub fn days(self) -> f64 {
        self.0
    }

    /// The calendar year.
    pub fn year(self) -> i32 {
        // The mean Gregorian year is never more than two days out.
        let guess = (1970.0 + self.0 / 365.2425).floor().clamp(-1e6, 1e6) as i32;
        guess - i32::from(self < Self::new_year(guess))
            + i32::from(self >= Self::new_year(guess + 1))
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

fn month_lengths(year: i32) -> [u32; 12] {
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    [
        31,
        28 + u32::from(leap),
        31,
        30,
        31,
        30,
        31,
        31,
        30,
        31,
        30,
        31,
    ]
}

/// Writes the day as YYYY-MM-DD.
impl std::fmt::Display for Date {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // Rounding must not turn midnight into the day before.
        let date = Self((self.0 + 1e-6).floor());
        let year = date.year();
        let mut day = (date.0 - Self::new_year(year).0) as u32;
        let mut month = 1;
        for length in month_lengths(year).into_iter().take(11) {
            if day < length {
                break;
            }
            day -= length;
            month += 1;
        }
        write!(
            formatter,
            "{year:04}-{month:02}-{:02}",
            day.saturating_add(1)
        )
    }
}

/// Reads YYYY-MM-DD.
impl std::str::FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let read = || match text.trim().split('-').collect::<Vec<_>>()[..] {
            [year, month, day] if year.len() == 4 => {
                Self::from_calendar(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)
            }
            _ => None,
        };
        read().ok_or_else(|| format!("`{text}` is not a date of the form 2010-12-31"))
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
