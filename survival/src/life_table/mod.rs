//! Population mortality by age, calendar year and stratum.
//!
//! A row holds from its age to the next listed age, and from 1 January of its year to the next
//! listed year. The last age and year carry forward, and the first year carries back.
//!
//! ```
//! use graunt_survival::life_table::{Factor, LifeTable, Person};
//! use graunt_survival::time::Date;
//!
//! let mut builder = LifeTable::builder(vec![Factor::new("sex", ["female"])]);
//! builder.push(&[0], Some(2000), 60.0, 0.01)?;
//! builder.push(&[0], Some(2000), 65.0, 0.02)?;
//! let table = builder.build()?;
//! let woman = Person::new(table.stratum(&[0])?, 64.0, Date::new_year(2000));
//! assert_eq!(table.rate(woman, 1.0)?, 0.02);
//! # Ok::<(), graunt_survival::life_table::Error>(())
//! ```

mod builder;
mod counts;
mod derived;
mod path;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

pub use builder::Builder;
pub use counts::{Count, Subgroup, Weighting};
pub use path::{Carried, Path, Segment};

use crate::time::Date;

/// Times this close, in years, differ only by rounding: about a thirtieth of a second.
const ROUNDING: f64 = 1e-9;

/// Why a life table could not be built or used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The rows do not make a table.
    #[error("{0}")]
    Invalid(String),
    /// One cell was given two rates.
    #[error("{cell} has two rates, {first} and {second}")]
    Conflict {
        /// The cell's strata, year and age.
        cell: String,
        /// The rate that came first.
        first: f64,
        /// The other rate.
        second: f64,
    },
    /// Someone reached a cell that has no rate.
    #[error("the life table has no rate for {cell}")]
    Gap {
        /// The cell's strata, year and age.
        cell: String,
    },
}

/// A column other than age and year that divides the population, such as sex.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Factor {
    /// The name under which a cohort holds it.
    pub name: String,
    /// The label of each level.
    pub levels: Vec<String>,
    /// The number that stands behind each label, if the table came from a labelled Stata file.
    pub codes: Vec<Option<f64>>,
}

impl Factor {
    /// A factor whose levels have labels only.
    pub fn new(
        name: impl Into<String>,
        levels: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let levels: Vec<String> = levels.into_iter().map(Into::into).collect();
        Self {
            name: name.into(),
            codes: vec![None; levels.len()],
            levels,
        }
    }

    /// Adds the number behind each label.
    pub fn with_codes(mut self, codes: impl IntoIterator<Item = Option<f64>>) -> Self {
        self.codes = codes.into_iter().collect();
        self.codes.resize(self.levels.len(), None);
        self
    }
}

/// One combination of levels, valid for the table that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stratum(u32);

/// Where a person stands in a life table at diagnosis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Person {
    /// The person's part of the population.
    pub stratum: Stratum,
    /// Age at diagnosis, in years.
    pub age: f64,
    /// The date of diagnosis, which a table without years ignores.
    pub diagnosis: Date,
}

impl Person {
    /// A person diagnosed at an age, in years, on a date.
    pub fn new(stratum: Stratum, age: f64, diagnosis: Date) -> Self {
        Self {
            stratum,
            age,
            diagnosis,
        }
    }

    /// Numbers that only equal people share.
    pub fn key(self) -> [u64; 3] {
        [
            self.stratum.0.into(),
            self.age.to_bits(),
            self.diagnosis.days().to_bits(),
        ]
    }
}

/// Yearly death rates, constant within each cell of stratum, calendar period and age band.
#[derive(Clone, Debug)]
pub struct LifeTable {
    factors: Vec<Factor>,
    strata: HashMap<Vec<u32>, Stratum>,
    ages: Vec<f64>,
    years: Vec<i32>,
    year_starts: Vec<f64>,
    /// By stratum, then period, then band; NaN is a gap.
    rates: Vec<f64>,
    /// The open band of each stratum and period.
    last_bands: Vec<usize>,
}

impl LifeTable {
    /// Starts a table that is divided by the given factors, of which there may be none.
    pub fn builder(factors: Vec<Factor>) -> Builder {
        Builder::new(factors)
    }

    /// The columns that divide the population.
    pub fn factors(&self) -> &[Factor] {
        &self.factors
    }

    /// Where each age band starts, ascending. The last band is open.
    pub fn ages(&self) -> &[f64] {
        &self.ages
    }

    /// The listed years, ascending; empty if the rates hold for all time.
    pub fn years(&self) -> &[i32] {
        &self.years
    }

    /// The stratum that has the given level of each factor.
    pub fn stratum(&self, levels: &[u32]) -> Result<Stratum, Error> {
        (self.strata.get(levels).copied()).ok_or_else(|| Error::Gap {
            cell: self.name_levels(levels).join(", "),
        })
    }

    /// A year for each set of [`rates`](Self::rates): those listed, or any one if they always hold.
    pub fn schedule_years(&self) -> &[i32] {
        match self.years() {
            [] => &[0],
            years => years,
        }
    }

    /// Every stratum that has rows, with its levels, in the order of the levels.
    pub fn strata(&self) -> Vec<(&[u32], Stratum)> {
        let mut strata: Vec<_> = self
            .strata
            .iter()
            .map(|(levels, &stratum)| (&levels[..], stratum))
            .collect();
        strata.sort_unstable_by_key(|&(levels, _)| levels);
        strata
    }

    /// The rates of each age band that hold in a year, with NaN for a gap.
    pub fn rates(&self, stratum: Stratum, year: i32) -> &[f64] {
        self.schedule(stratum, self.period_of(year))
    }

    fn period_of(&self, year: i32) -> usize {
        self.years
            .partition_point(|&listed| listed <= year)
            .saturating_sub(1)
    }

    /// The yearly rate for a person's completed age and calendar year, `time` years after diagnosis.
    #[inline]
    pub fn rate(&self, person: Person, time: f64) -> Result<f64, Error> {
        let (band, period) = self.locate(person, time);
        let rate = band.map_or(f64::NAN, |band| self.schedule(person.stratum, period)[band]);
        if rate.is_nan() {
            let age = band.map_or((person.age + time).floor(), |band| self.ages[band]);
            return Err(self.gap(person.stratum, period, age));
        }
        Ok(rate)
    }

    /// The age band, which is `None` below the first age, and the calendar period.
    #[inline]
    fn locate(&self, person: Person, time: f64) -> (Option<usize>, usize) {
        let age = person.age + time + ROUNDING;
        let day = person.diagnosis.plus_years(time + ROUNDING).days();
        (
            self.ages
                .partition_point(|&start| start <= age)
                .checked_sub(1),
            self.year_starts
                .partition_point(|&start| start <= day)
                .saturating_sub(1),
        )
    }

    #[inline]
    fn schedule_index(&self, stratum: Stratum, period: usize) -> usize {
        stratum.0 as usize * self.years.len().max(1) + period
    }

    #[inline]
    fn schedule(&self, stratum: Stratum, period: usize) -> &[f64] {
        &self.rates[self.schedule_index(stratum, period) * self.ages.len()..][..self.ages.len()]
    }

    #[cold]
    fn gap(&self, stratum: Stratum, period: usize, age: f64) -> Error {
        Error::Gap {
            cell: self.name_cell(stratum, period, age),
        }
    }

    fn name_levels(&self, levels: &[u32]) -> Vec<String> {
        let name = |(factor, &level): (&Factor, &u32)| {
            let label = factor
                .levels
                .get(level as usize)
                .map_or("?", String::as_str);
            format!("{} {label}", factor.name)
        };
        self.factors.iter().zip(levels).map(name).collect()
    }

    fn name_cell(&self, stratum: Stratum, period: usize, age: f64) -> String {
        let levels = self.strata.iter().find(|&(_, &other)| other == stratum);
        let mut parts = levels.map_or_else(Vec::new, |(levels, _)| self.name_levels(levels));
        parts.extend(self.years.get(period).map(|year| format!("year {year}")));
        parts.push(format!("age {age}"));
        parts.join(", ")
    }
}
