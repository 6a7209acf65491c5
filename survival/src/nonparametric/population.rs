//! Sums of expected mortality over every risk set, without visiting each patient at each time.
//!
//! Within one cell of the life table a patient's cumulative hazard Λ is linear in time, so exp Λ is
//! a power series in the distance from the middle of a short block of time. The series of a sum is
//! the sum of the series: a patient adds coefficients on entering a cell and takes them back on
//! leaving it, and one pass over the times evaluates the total. The work grows with person-years
//! plus times, not with their product.

use std::ops::Range;

use super::Error;
use super::risk_sets::{RiskSets, Sample, Stay};
use super::timeline::Timeline;
use crate::life_table::{LifeTable, Person};
use crate::time::TimeUnit;

/// Terms of the series. Within `SERIES_RADIUS`, the rest is below 10⁻¹² of the total.
const TERMS: usize = 12;
const SERIES_RADIUS: f64 = 0.5;
const BLOCK_YEARS: f64 = 1.0;
/// Bounds the memory that a block's coefficients take.
const BLOCK_TIMES: usize = 1 << 20;

/// The place of each patient of a sample in a life table.
#[derive(Clone, Copy, Debug)]
pub struct Population<'a> {
    table: &'a LifeTable,
    people: &'a [Person],
    unit: TimeUnit,
}

impl<'a> Population<'a> {
    /// `people` is in the sample's order, and `unit` is that of the sample's times.
    pub fn new(table: &'a LifeTable, people: &'a [Person], unit: TimeUnit) -> Self {
        Self {
            table,
            people,
            unit,
        }
    }
}

/// What is summed over patients.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Summand {
    InverseSurvival,
    CumulativeHazard,
}

impl Summand {
    #[inline]
    fn of(self, cumulative_hazard: f64) -> f64 {
        match self {
            Self::InverseSurvival => cumulative_hazard.exp(),
            Self::CumulativeHazard => cumulative_hazard,
        }
    }

    #[inline]
    fn series(self, weight: f64, cumulative_hazard: f64, rate: f64) -> [f64; TERMS] {
        let mut terms = [0.0; TERMS];
        terms[0] = weight * self.of(cumulative_hazard);
        match self {
            Self::InverseSurvival => {
                for power in 1..TERMS {
                    terms[power] = terms[power - 1] * (rate * (1.0 / power as f64));
                }
            }
            Self::CumulativeHazard => terms[1] = weight * rate,
        }
        terms
    }
}

/// Sums of the summand at one time.
#[derive(Clone, Copy, Debug, Default)]
struct Totals {
    /// Over those who are under observation, or enter or leave just then.
    present: f64,
    entering: f64,
    leaving: f64,
    dying: f64,
    dying_squares: f64,
}

impl Totals {
    fn leave(&mut self, weight: f64, value: f64, dies: bool) {
        self.leaving += weight * value;
        if dies {
            self.dying += weight * value;
            self.dying_squares += weight * value * value;
        }
    }
}

#[derive(Debug)]
pub(super) struct Sums(Vec<Totals>);

impl Sums {
    /// The sum over the risk set of a time, taken at the time before it and at that time.
    pub fn ends(&self, index: usize) -> (f64, f64) {
        let end = self.0[index].present - self.0[index].entering;
        match index.checked_sub(1) {
            Some(before) => (self.0[before].present - self.0[before].leaving, end),
            None => (end, end),
        }
    }

    /// The sums of the summand and of its square over those who die at a time.
    pub fn deaths(&self, index: usize) -> (f64, f64) {
        (self.0[index].dying, self.0[index].dying_squares)
    }
}

pub(super) fn sums(
    sample: &Sample,
    population: &Population,
    sets: &RiskSets,
    summand: Summand,
) -> Result<Sums, Error> {
    if population.people.len() != sample.exit.len() {
        return Err(Error::Input(
            "the sample and its population differ in length".to_owned(),
        ));
    }
    let in_years = |&time: &f64| population.unit.convert(time, TimeUnit::Years);
    let years = Timeline::new(sets.times.iter().map(in_years).collect());
    let mut totals = vec![Totals::default(); years.len()];
    for stay in sets.stays.iter().filter(|stay| stay.first == 0) {
        let (weight, value) = (sample.weight(stay.row), summand.of(0.0));
        totals[0].present += weight * value;
        if stay.last == 0 {
            totals[0].leave(weight, value, sample.event[stay.row]);
        }
    }

    let patient = |&stay: &Stay| Patient {
        stay,
        person: population.people[stay.row],
        weight: sample.weight(stay.row),
        dies: sample.event[stay.row],
        cumulative_hazard: 0.0,
    };
    let mut remaining: Vec<Patient> = sets.stays.iter().map(patient).collect();
    let mut start = 1;
    while start < years.len() {
        let length = years[start..].partition_point(|&time| time <= years[start] + BLOCK_YEARS);
        let times = start..start + length.min(BLOCK_TIMES);
        let mut block = Block {
            centre: years[times.start].midpoint(years[times.end - 1]),
            changes: vec![[0.0; TERMS]; times.len() + 1],
            times,
            years: &years,
            totals: &mut totals,
            summand,
        };
        remaining.retain(|patient| patient.stay.last >= start);
        for patient in &mut remaining {
            block.add(population.table, patient)?;
        }
        start = block.finish();
    }
    Ok(Sums(totals))
}

/// Someone who has yet to leave, with their cumulative hazard at the start of the next block.
#[derive(Clone, Copy)]
struct Patient {
    stay: Stay,
    person: Person,
    weight: f64,
    dies: bool,
    cumulative_hazard: f64,
}

/// A run of times that share the centre of their series.
struct Block<'a> {
    times: Range<usize>,
    centre: f64,
    /// The change in the coefficients at each time of the block.
    changes: Vec<[f64; TERMS]>,
    years: &'a Timeline,
    totals: &'a mut [Totals],
    summand: Summand,
}

impl Block<'_> {
    fn add(&mut self, table: &LifeTable, patient: &mut Patient) -> Result<(), Error> {
        let Patient {
            stay,
            person,
            weight,
            dies,
            ..
        } = *patient;
        let (years, summand, offset) = (self.years, self.summand, self.times.start);
        let radius = self.centre - years[offset];
        let stop = self.times.end.min(stay.last + 1);
        let until = years[stop - 1];
        let mut next = offset.max(stay.first);
        for segment in table.path(person, years[offset - 1], until) {
            let segment = segment.map_err(|source| Error::LifeTable {
                row: stay.row,
                source,
            })?;
            let before = patient.cumulative_hazard;
            let hazard_at = |time: f64| before + segment.rate * (time - segment.start);
            patient.cumulative_hazard = hazard_at(segment.end);
            if next >= stop {
                continue;
            }
            let end = if segment.end >= until {
                stop
            } else {
                years.count_before(segment.end).clamp(next, stop)
            };
            let covered = next..end;
            next = end;

            let value_at = |index: usize| summand.of(hazard_at(years[index]));
            if covered.contains(&stay.first) {
                self.totals[stay.first].entering += weight * value_at(stay.first);
            }
            if covered.contains(&stay.last) {
                self.totals[stay.last].leave(weight, value_at(stay.last), dies);
            }
            if segment.rate * radius > SERIES_RADIUS || covered.len() < 2 {
                for index in covered {
                    self.totals[index].present += weight * value_at(index);
                }
            } else {
                let terms = summand.series(weight, hazard_at(self.centre), segment.rate);
                for (index, sign) in [(covered.start, 1.0), (covered.end, -1.0)] {
                    for (change, term) in self.changes[index - offset].iter_mut().zip(terms) {
                        *change += sign * term;
                    }
                }
            }
        }
        Ok(())
    }

    /// Evaluates the series at each time, and returns where the next block starts.
    fn finish(self) -> usize {
        let mut terms = [0.0; TERMS];
        for (index, changes) in self.times.clone().zip(self.changes) {
            for (term, change) in terms.iter_mut().zip(changes) {
                *term += change;
            }
            let distance = self.years[index] - self.centre;
            self.totals[index].present += terms
                .iter()
                .rev()
                .fold(0.0, |sum, term| sum * distance + term);
        }
        self.times.end
    }
}
