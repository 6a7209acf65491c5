//! The scale of a life table's values, and whether the result is the mortality of human beings.

use std::fmt;

use serde::{Deserialize, Serialize};
use survival::life_table::LifeTable;
use survival::time::DAYS_PER_YEAR;

/// Adult death rates double every eight years or so.
const AGEING: f64 = 0.09;
/// The rate at age 60 of a typical population, whose life expectancy at birth is 78.
const TYPICAL_AT_60: f64 = 0.01;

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
}

impl RateScale {
    /// Deaths per person-year, or `None` for a value that cannot be on this scale.
    pub(crate) fn yearly_rate(self, value: f64, band_years: f64) -> Option<f64> {
        let rate = match self {
            Self::PerYear => value,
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
            Self::PerDay => "deaths per person-day",
            Self::PerThousand => "deaths per 1,000 person-years",
            Self::PerHundredThousand => "deaths per 100,000 person-years",
            Self::DeathProbability => "yearly probabilities of death",
            Self::BandDeathProbability => "probabilities of death within each age band",
            Self::SurvivalProbability => "yearly probabilities of survival",
        })
    }
}

/// What a column's name says about its values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quantity {
    Rate,
    Death,
    DeathInBand,
    Survival,
    Probability,
}

impl Quantity {
    /// The scales that such a column may have, starting with the one that its name suggests.
    pub fn scales(self) -> &'static [RateScale] {
        use RateScale::*;
        match self {
            Self::Rate => &[
                PerYear,
                PerDay,
                PerThousand,
                PerHundredThousand,
                SurvivalProbability,
            ],
            Self::Death => &[DeathProbability],
            Self::DeathInBand => &[BandDeathProbability],
            Self::Survival => &[SurvivalProbability],
            Self::Probability => &[SurvivalProbability, DeathProbability],
        }
    }

    pub fn may_be(self, scale: RateScale) -> bool {
        match scale {
            RateScale::SurvivalProbability => matches!(self, Self::Survival | Self::Probability),
            RateScale::DeathProbability | RateScale::BandDeathProbability => {
                matches!(self, Self::Death | Self::DeathInBand | Self::Probability)
            }
            _ => self == Self::Rate,
        }
    }
}

/// Life expectancy at one of a table's ages: each stratum's median over the years, at its extremes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expectancy {
    pub age: f64,
    pub shortest: f64,
    pub longest: f64,
}

impl Expectancy {
    /// At the first age; `None` if no rate is above zero.
    pub fn of(table: &LifeTable) -> Option<Self> {
        Self::at(table, 0)
    }

    fn at(table: &LifeTable, band: usize) -> Option<Self> {
        let ages = &table.ages()[band..];
        let years = if table.years().is_empty() {
            &[0]
        } else {
            table.years()
        };
        let median = |&(_, stratum): &(&[u32], _)| {
            let schedules = years.iter().map(|&year| table.rates(stratum, year));
            let mut all: Vec<f64> = schedules
                .filter_map(|rates| years_left(ages, &rates[band..]))
                .collect();
            all.sort_by(f64::total_cmp);
            all.get(all.len() / 2).copied()
        };
        let medians: Vec<f64> = table.strata().iter().filter_map(median).collect();
        Some(Self {
            age: *ages.first()?,
            shortest: medians.iter().copied().reduce(f64::min)?,
            longest: medians.iter().copied().reduce(f64::max)?,
        })
    }

    /// An age and an expectancy that no population has had: at birth under 16 or over 101, or at
    /// 60 under 5.
    pub fn absurd(table: &LifeTable) -> Option<(f64, f64)> {
        let first = Self::of(table)?;
        if first.shortest < first.typical(1.0) / 5.0 {
            return Some((first.age, first.shortest));
        }
        if first.longest > first.typical(0.12) {
            return Some((first.age, first.longest));
        }
        let old = Self::at(table, table.ages().partition_point(|&age| age < 60.0))?;
        (old.shortest < old.typical(15.0)).then_some((old.age, old.shortest))
    }

    /// Whether it is ordinary enough to prove a scale: at birth, 64 to 91.
    pub fn is_ordinary(self) -> bool {
        self.shortest >= self.typical(3.5) && self.longest <= self.typical(0.3)
    }

    /// The expectancy of a population with this multiple of the typical rates.
    fn typical(self, multiple: f64) -> f64 {
        ageing_from(multiple * TYPICAL_AT_60 * (AGEING * (self.age - 60.0)).exp())
    }
}

/// A gap takes the rate of the nearest band before it, and past the last age people age as usual,
/// so that a table of children alone is judged fairly.
fn years_left(ages: &[f64], rates: &[f64]) -> Option<f64> {
    let last = rates.iter().rposition(|&rate| rate > 0.0)?;
    let (mut years, mut alive, mut rate) = (0.0, 1.0, 0.0);
    for (band, &listed) in ages[..=last].windows(2).zip(rates) {
        rate = if listed.is_nan() { rate } else { listed };
        let width = band[1] - band[0];
        years += alive
            * if rate > 0.0 {
                -(-rate * width).exp_m1() / rate
            } else {
                width
            };
        alive *= (-rate * width).exp();
    }
    Some(years + alive * ageing_from(rates[last]))
}

/// Life expectancy under Gompertz's law from this rate, summed over short steps.
fn ageing_from(mut rate: f64) -> f64 {
    const STEP: f64 = 0.5;
    let growth = (AGEING * STEP).exp();
    let (mut years, mut alive) = (0.0, 1.0);
    rate = rate.max(1e-30) * growth.sqrt();
    while alive > 1e-4 {
        let dying = -(-rate * STEP).exp_m1();
        years += alive * dying / rate;
        alive *= 1.0 - dying;
        rate *= growth;
    }
    years
}
