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

    /// Expresses a duration given in this unit in another.
    pub fn convert(self, duration: f64, to: Self) -> f64 {
        if self == to {
            duration
        } else {
            duration * self.days() / to.days()
        }
    }
}
