//! The place of each patient in a life table, and their mortality from there on.

use feedback::Diagnostic;
use linalg::rows;
use survival::life_table::{self, LifeTable, Person, Segment};
use survival::time::{Date, TimeUnit};
use tables::{Error, Result};

use crate::cohort::frame::covariate::cross;
use crate::cohort::{AGE, Background, Frame, LONGEST_LIFE};

/// The population mortality of each row of a frame. Times are in the unit that it was made with.
#[derive(Clone, Debug)]
pub struct Expected {
    background: Background,
    /// For naming rows.
    frame: Frame,
    people: Vec<Person>,
    unit: TimeUnit,
    pub(crate) notices: Vec<Diagnostic>,
}

impl Background {
    /// Places each row in the table by the frame's current age, time of diagnosis and strata.
    pub fn expected(&self, frame: &Frame, unit: TimeUnit) -> Result<Expected> {
        let dated = self.is_dated();
        let strata = self
            .table()
            .factors()
            .iter()
            .map(|factor| factor.name.as_str());
        let mut needed = (!self.is_of_mix())
            .then_some(AGE)
            .into_iter()
            .chain(dated.then_some(frame.diagnosis.as_str()))
            .chain(strata);
        if let Some(name) = needed.find(|name| !frame.has(name)) {
            return Err(Error::new(
                frame.source(),
                format!("the life table needs {name:?}"),
                "give it a column or a value",
            ));
        }
        let ages = match self.is_of_mix() {
            true => &vec![0.0; frame.rows()][..],
            false => frame.numbers(AGE)?,
        };
        let impossible = rows::find(ages.len(), |row| !(0.0..=LONGEST_LIFE).contains(&ages[row]));
        if !impossible.is_empty() {
            return Err(frame.rows_error(&impossible, AGE, "this is not an age in years", ""));
        }
        let years = if dated {
            Some(frame.diagnosis()?)
        } else {
            frame.diagnosis().ok().filter(|_| !self.is_of_mix())
        };
        let undated = Date::new_year(self.table().years().first().copied().unwrap_or(2000));

        let mut notices = Vec::new();
        let (mut combinations, mut codes) = (vec![Vec::new()], vec![0_u32; frame.rows()]);
        for factor in self.table().factors() {
            let levels = self.match_levels(frame, factor, &mut notices)?;
            codes = cross(&mut combinations, &codes, &levels, |level| level);
        }
        let strata: Vec<_> = combinations
            .iter()
            .map(|levels| self.table().stratum(levels))
            .collect();

        let mut expected = Expected {
            background: self.clone(),
            frame: frame.clone(),
            people: Vec::new(),
            unit,
            notices,
        };
        let stratum = |row: usize| strata[codes[row] as usize].as_ref().copied();
        rows::try_map(codes.len(), |row| {
            stratum(row)
                .map(drop)
                .map_err(|error| expected.gap(row, error))
        })?;
        expected.people = rows::map(codes.len(), |row| {
            let diagnosis =
                (years.as_ref()).map_or(undated, |years| Date::from_decimal_year(years[row]));
            Person::new(
                stratum(row).expect("every row has a stratum"),
                ages[row],
                diagnosis,
            )
        });
        Ok(expected)
    }
}

impl Expected {
    /// Writes a row's cumulative hazard from diagnosis to each of `times`, which ascend, into `out`.
    pub fn cumulative_hazard(&self, row: usize, times: &[f64], out: &mut [f64]) -> Result<()> {
        let years = times.iter().map(|&time| self.years(time));
        self.table()
            .cumulative_hazard(self.people[row], years, out)
            .map_err(|error| self.gap(row, &error))
    }

    /// A row's hazard at a time, per unit of time.
    pub fn rate(&self, row: usize, time: f64) -> Result<f64> {
        let yearly = self.table().rate(self.people[row], self.years(time));
        Ok(yearly.map_err(|error| self.gap(row, &error))? * self.years(1.0))
    }

    /// The life left to a row's counterpart in the population who is alive at `time`.
    pub fn life_expectancy(&self, row: usize, time: f64) -> Result<f64> {
        let years = self
            .table()
            .life_expectancy(self.people[row], self.years(time));
        Ok(TimeUnit::Years.convert(years.map_err(|error| self.gap(row, &error))?, self.unit))
    }

    /// The cells that a row passes through from diagnosis until a time. The segments' times and
    /// rates are in this value's unit.
    pub fn path(&self, row: usize, until: f64) -> Result<Vec<Segment>> {
        let in_unit = |mut segment: Segment| {
            segment.start = TimeUnit::Years.convert(segment.start, self.unit);
            segment.end = TimeUnit::Years.convert(segment.end, self.unit);
            segment.rate *= self.years(1.0);
            segment
        };
        let path = self.table().path(self.people[row], 0.0, self.years(until));
        path.map(|segment| segment.map(in_unit).map_err(|error| self.gap(row, &error)))
            .collect()
    }

    /// Where each row stands in the table at diagnosis. Equal people have equal mortality.
    pub fn people(&self) -> &[Person] {
        &self.people
    }

    pub(crate) fn table(&self) -> &LifeTable {
        self.background.table()
    }

    pub(crate) fn years(&self, time: f64) -> f64 {
        self.unit.convert(time, TimeUnit::Years)
    }

    #[cold]
    pub(crate) fn gap(&self, row: usize, error: &life_table::Error) -> Error {
        Error::new(
            &self.background.source,
            format!(
                "{error}, which row {} of {} reaches",
                self.frame.row_number(row),
                self.frame.source()
            ),
            "fill in the cell, or end follow-up sooner",
        )
    }
}
