//! What a life table's numbers are.

use std::fmt;

use serde::{Deserialize, Serialize};
use survival::time::DAYS_PER_YEAR;

/// What a life table's values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RateScale {
    /// Deaths per person-year.
    PerYear,
    /// Deaths per person-day.
    PerDay,
    /// Deaths per 1,000 person-years.
    #[serde(rename = "per-1000")]
    PerThousand,
    /// Deaths per 100,000 person-years.
    #[serde(rename = "per-100000")]
    PerHundredThousand,
    /// The probability of dying within one year.
    DeathProbability,
    /// The probability of dying before the end of the age band, as in an abridged table.
    BandDeathProbability,
    /// The probability of surviving one year.
    SurvivalProbability,
    /// Deaths per person-month.
    PerMonth,
}

impl RateScale {
    /// Deaths per person-year, or `None` for a value that cannot be on this scale.
    pub(crate) fn yearly_rate(self, value: f64, band_years: f64) -> Option<f64> {
        let rate = match self {
            Self::PerYear => value,
            Self::PerMonth => value * 12.0,
            Self::PerDay => value * DAYS_PER_YEAR,
            Self::PerThousand => value / 1e3,
            Self::PerHundredThousand => value / 1e5,
            Self::DeathProbability => -(-value).ln_1p(),
            Self::BandDeathProbability => -(-value).ln_1p() / band_years,
            Self::SurvivalProbability => -value.ln(),
        };
        (value.is_nan() || rate >= 0.0).then_some(rate + 0.0)
    }
}

impl fmt::Display for RateScale {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::PerYear => "deaths per person-year",
            Self::PerMonth => "deaths per person-month",
            Self::PerDay => "deaths per person-day",
            Self::PerThousand => "deaths per 1,000 person-years",
            Self::PerHundredThousand => "deaths per 100,000 person-years",
            Self::DeathProbability => "yearly probabilities of death",
            Self::BandDeathProbability => "probabilities of death within each age band",
            Self::SurvivalProbability => "yearly probabilities of survival",
        })
    }
}

/// What the bare numbers in a life table's column of ages are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AgeLabels {
    /// The age at which each band starts.
    Starts,
    /// The middle of each band.
    Midpoints,
}
