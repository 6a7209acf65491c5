//! One person's way through a life table, as age and the calendar advance together.

use super::{Error, LifeTable, Person};
use crate::time::{DAYS_PER_YEAR, Date};

/// A stretch of follow-up spent in one cell of the table. Times are years since diagnosis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// When the stretch starts.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The age at which the cell's band starts.
    pub age: f64,
    /// The cell's year, if the table has years.
    pub year: Option<i32>,
    /// Deaths per person-year.
    pub rate: f64,
}

/// Years of a person's follow-up that use the rates at a table's edge for want of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Carried {
    /// Years lived a year or more past the start of the last age band.
    pub past_last_age: f64,
    /// Years lived after the end of the last listed year.
    pub past_last_year: f64,
    /// Years lived before the first listed year.
    pub before_first_year: f64,
}

/// The [`Segment`]s of a person's follow-up, in order. It ends after the first gap.
#[derive(Clone, Debug)]
pub struct Path<'a> {
    table: &'a LifeTable,
    person: Person,
    time: f64,
    until: f64,
    /// `None` below the first age.
    band: Option<usize>,
    period: usize,
}

impl Path<'_> {
    /// Moves to the next cell. A gap has a NaN rate.
    #[inline]
    fn step(&mut self) -> Option<(Segment, usize)> {
        if self.time >= self.until || self.time.is_nan() {
            return None;
        }
        let (table, period) = (self.table, self.period);
        let next_band = self.band.map_or(0, |band| band + 1);
        let birthday = table
            .ages
            .get(next_band)
            .map_or(f64::INFINITY, |age| age - self.person.age);
        let new_year = (table.year_starts.get(period + 1)).map_or(f64::INFINITY, |day| {
            (day - self.person.diagnosis.days()) / DAYS_PER_YEAR
        });
        let end = birthday.min(new_year).min(self.until);
        // A boundary that only rounding puts before the end opens no further cell.
        let end = if end + super::ROUNDING >= self.until {
            self.until
        } else {
            end
        };
        let segment = Segment {
            start: self.time,
            end,
            age: self.band.map_or_else(
                || (self.person.age + self.time).floor(),
                |band| table.ages[band],
            ),
            year: table.years.get(period).copied(),
            rate: self.band.map_or(f64::NAN, |band| {
                table.schedule(self.person.stratum, period)[band]
            }),
        };
        self.time = end;
        if end.is_finite() {
            if birthday <= end + super::ROUNDING {
                self.band = Some(next_band);
            }
            self.period += usize::from(new_year <= end + super::ROUNDING);
        }
        Some((segment, period))
    }
}

impl Iterator for Path<'_> {
    type Item = Result<Segment, Error>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (segment, period) = self.step()?;
        if segment.rate.is_nan() {
            self.time = self.until;
            return Some(Err(self.table.gap(
                self.person.stratum,
                period,
                segment.age,
            )));
        }
        Some(Ok(segment))
    }
}

impl LifeTable {
    /// The cells that a person passes through between two times, in years since diagnosis.
    #[inline]
    pub fn path(&self, person: Person, from: f64, until: f64) -> Path<'_> {
        let (band, period) = self.locate(person, from);
        Path {
            table: self,
            person,
            time: from,
            until,
            band,
            period,
        }
    }

    /// Writes the cumulative hazard from diagnosis to each of `times`, which ascend, into `out`.
    pub fn cumulative_hazard(
        &self,
        person: Person,
        times: impl DoubleEndedIterator<Item = f64> + Clone,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let mut path = self.path(person, 0.0, times.clone().next_back().unwrap_or(0.0));
        let (mut start, mut end, mut rate, mut total) = (0.0, 0.0, 0.0, 0.0);
        for (time, out) in times.zip(out) {
            while time > end {
                let Some(segment) = path.next().transpose()? else {
                    break;
                };
                total += rate * (end - start);
                (start, end, rate) = (segment.start, segment.end, segment.rate);
            }
            *out = total + rate * (time - start);
        }
        Ok(())
    }

    /// The years of life left to a person who is alive at `time`: ∫ S(u) / S(time) du from there on.
    ///
    /// The integral runs through the oldest ages, where published tables have zeros and gaps because
    /// nobody was alive. Above the oldest positive rate of a year, that rate is used.
    pub fn life_expectancy(&self, person: Person, time: f64) -> Result<f64, Error> {
        let mut path = self.path(person, time, f64::INFINITY);
        let (mut survival, mut years) = (1.0, 0.0);
        while let Some((segment, period)) = path.step() {
            let mut rate = segment.rate;
            if rate.is_nan() || rate == 0.0 {
                let rates = self.schedule(person.stratum, period);
                match rates.iter().rposition(|&rate| rate > 0.0) {
                    Some(oldest)
                        if self.ages[oldest] < segment.age && self.ages[oldest] >= 85.0 =>
                    {
                        rate = rates[oldest];
                    }
                    _ if rate.is_nan() => {
                        return Err(self.gap(person.stratum, period, segment.age));
                    }
                    _ => {}
                }
            }
            let length = segment.end - segment.start;
            if rate == 0.0 {
                years += survival * length;
                continue;
            }
            let dying = -(-rate * length).exp_m1();
            years += survival * dying / rate;
            survival *= 1.0 - dying;
            if survival < 1e-12 {
                break;
            }
        }
        Ok(years)
    }

    /// How much of the follow-up between two times lies outside the table's ages and years.
    pub fn carried(&self, person: Person, from: f64, until: f64) -> Carried {
        let after = |edge: f64| (until - edge.max(from)).max(0.0);
        let since_diagnosis = |date: Date| (date.days() - person.diagnosis.days()) / DAYS_PER_YEAR;
        let last_band =
            self.last_bands[self.schedule_index(person.stratum, self.locate(person, until).1)];
        let mut carried = Carried {
            past_last_age: after(self.ages[last_band] + 1.0 - person.age),
            ..Carried::default()
        };
        if let (Some(&first), Some(&last)) = (self.years.first(), self.years.last()) {
            carried.past_last_year = after(since_diagnosis(Date::new_year(last.saturating_add(1))));
            carried.before_first_year =
                (since_diagnosis(Date::new_year(first)).min(until) - from).max(0.0);
        }
        carried
    }
}
