//! Assembles a life table from its rows, in any order.

use std::collections::HashMap;

use super::{Error, Factor, LifeTable, Stratum};
use crate::time::Date;

/// The most cells that a table may span: strata × years × age bands.
const MAX_CELLS: usize = 100_000_000;

/// A stratum's year whose rows stop at this age or later ends in an open band. One that stops
/// sooner than the rest of the table has been cut short, and the missing ages are gaps.
const YOUNGEST_OPEN_BAND: f64 = 85.0;

/// Collects the rows of a [`LifeTable`].
#[derive(Clone, Debug)]
pub struct Builder {
    factors: Vec<Factor>,
    strata: HashMap<Vec<u32>, Stratum>,
    rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug)]
struct Row {
    stratum: Stratum,
    year: Option<i32>,
    age: f64,
    rate: f64,
}

impl Builder {
    pub(super) fn new(factors: Vec<Factor>) -> Self {
        Self {
            factors,
            strata: HashMap::new(),
            rows: Vec::new(),
        }
    }

    /// Adds one cell.
    ///
    /// `levels` has an index into each factor's levels. `year` is `None` throughout a table without
    /// years. `age` is where the band starts, in years. `rate` is deaths per person-year, or NaN
    /// for a gap.
    pub fn push(
        &mut self,
        levels: &[u32],
        year: Option<i32>,
        age: f64,
        rate: f64,
    ) -> Result<(), Error> {
        let known = |(level, factor): (&u32, &Factor)| (*level as usize) < factor.levels.len();
        let problem =
            if levels.len() != self.factors.len() || !levels.iter().zip(&self.factors).all(known) {
                Some("a row needs one known level of each factor".to_owned())
            } else if !(0.0..=200.0).contains(&age) {
                Some(format!("{age} is not an age in years"))
            } else if rate < 0.0 || rate.is_infinite() {
                Some(format!("{rate} is not a death rate"))
            } else if self
                .rows
                .first()
                .is_some_and(|first| first.year.is_some() != year.is_some())
            {
                Some("some rows have a year and others have none".to_owned())
            } else {
                None
            };
        if let Some(problem) = problem {
            return Err(Error::Invalid(problem));
        }
        let stratum = match self.strata.get(levels) {
            Some(&stratum) => stratum,
            None => {
                let stratum = Stratum(self.strata.len() as u32);
                self.strata.insert(levels.to_vec(), stratum);
                stratum
            }
        };
        // Adding zero turns an age of -0 into 0.
        self.rows.push(Row {
            stratum,
            year,
            age: age + 0.0,
            rate,
        });
        Ok(())
    }

    /// Builds the table. A cell that no row gave is a gap, and a cell given two rates is an error.
    pub fn build(self) -> Result<LifeTable, Error> {
        if self.rows.iter().all(|row| row.rate.is_nan()) {
            return Err(Error::Invalid("there are no rates".to_owned()));
        }
        let mut ages: Vec<f64> = self.rows.iter().map(|row| row.age).collect();
        ages.sort_unstable_by(f64::total_cmp);
        ages.dedup();
        let mut years: Vec<i32> = self.rows.iter().filter_map(|row| row.year).collect();
        years.sort_unstable();
        years.dedup();

        let schedules = self.strata.len().saturating_mul(years.len().max(1));
        if schedules.saturating_mul(ages.len()) > MAX_CELLS {
            return Err(Error::Invalid(format!(
                "{} strata, {} years and {} ages make more than {MAX_CELLS} cells",
                self.strata.len(),
                years.len(),
                ages.len()
            )));
        }
        let mut table = LifeTable {
            factors: self.factors,
            strata: self.strata,
            rates: vec![f64::NAN; schedules * ages.len()],
            last_bands: vec![0; schedules],
            year_starts: years
                .iter()
                .map(|&year| Date::new_year(year).days())
                .collect(),
            ages,
            years,
        };
        for row in &self.rows {
            table.fill(row)?;
        }
        table.open_last_bands();
        Ok(table)
    }
}

impl LifeTable {
    fn fill(&mut self, row: &Row) -> Result<(), Error> {
        let band = self.ages.partition_point(|&age| age < row.age);
        let period = self.years.partition_point(|&year| Some(year) < row.year);
        let schedule = self.schedule_index(row.stratum, period);
        self.last_bands[schedule] = self.last_bands[schedule].max(band);
        let cell = &mut self.rates[schedule * self.ages.len() + band];
        if cell.is_nan() {
            *cell = row.rate;
        } else if !row.rate.is_nan() && *cell != row.rate {
            let first = *cell;
            return Err(Error::Conflict {
                cell: self.name_cell(row.stratum, period, row.age),
                first,
                second: row.rate,
            });
        }
        Ok(())
    }

    fn open_last_bands(&mut self) {
        let bands = self.ages.len();
        for (rates, last) in self.rates.chunks_mut(bands).zip(&mut self.last_bands) {
            if self.ages[*last] >= YOUNGEST_OPEN_BAND {
                let rate = rates[*last];
                rates[*last..].fill(rate);
            } else {
                *last = bands - 1;
            }
        }
    }
}
