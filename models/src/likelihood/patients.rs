//! Arranges patients so that their likelihood is cheap: identical rows merged, like rows together.

use linalg::rows;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::cohort::{Cohort, Expected};
use crate::design::{Design, Encoded, Rows, representatives};
use crate::error::Result;

/// Merging costs a column of weights, so it must save at least this share of the rows.
const WORTH_MERGING: f64 = 0.1;
/// A family of this relative cost has a batch for each of its shapes, if they are few.
const COSTLY: usize = 10;
const FEW_SHAPES: usize = 4;

/// What was seen of each patient.
pub(crate) struct FollowUp {
    entry: Option<Vec<f64>>,
    pub exit: Vec<f64>,
    event: Vec<bool>,
    event_after: Option<Vec<f64>>,
    /// The background hazard at an event, or its integral over the interval that holds the event.
    background: Option<Vec<f64>>,
    /// Its integral over the time that was survived, if its multiplier is estimated.
    survived: Option<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    Censored,
    Event,
    Interval,
}

/// Patients of one kind share their tensor code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Kind {
    gaps: u32,
    outcome: Outcome,
    delayed: bool,
    /// The piece of the hazard in which follow-up ends. Later pieces are never computed.
    piece: usize,
    /// The level whose shape the rows have, where the work on one shape is worth sharing.
    shape: u32,
}

/// Rows of one kind, and how many patients each stands for.
#[derive(Clone)]
pub(crate) struct Batch {
    pub rows: Vec<u32>,
    pub weights: Vec<f64>,
}

/// A row's background hazard, integrated between two times.
fn between(expected: &Expected, row: usize, ends: [f64; 2]) -> Result<f64> {
    let mut cumulative = [0.0; 2];
    expected.cumulative_hazard(row, &ends, &mut cumulative)?;
    Ok(cumulative[1] - cumulative[0])
}

impl FollowUp {
    pub fn of(cohort: &Cohort, design: &Design) -> Result<Self> {
        let copy = |values: &[f64]| rows::map(values.len(), |row| values[row]);
        let mut follow_up = Self {
            entry: cohort.entry.as_deref().map(copy),
            exit: copy(&cohort.exit),
            event: cohort.event.clone(),
            event_after: cohort.event_after.clone(),
            background: None,
            survived: None,
        };
        let Some(rates) = &cohort.rate else {
            return Ok(follow_up);
        };
        let table = cohort
            .background
            .as_ref()
            .filter(|_| cohort.event_after.is_some() || design.multiplier().is_some());
        let expected = table
            .map(|table| table.expected(&cohort.frame, design.unit))
            .transpose()?;
        let background = rows::try_map(rates.len(), |row| {
            let ends = [follow_up.last_seen_alive(row), follow_up.exit[row]];
            match (follow_up.outcome(row), &expected) {
                (Outcome::Censored, _) => Ok(0.0),
                (Outcome::Event, _) => Ok(rates[row]),
                (Outcome::Interval, None) => Ok(rates[row] * (ends[1] - ends[0])),
                (Outcome::Interval, Some(expected)) => between(expected, row, ends),
            }
        })?;
        if let Some(expected) = expected.filter(|_| design.multiplier().is_some()) {
            let of_row = |row| {
                between(
                    &expected,
                    row,
                    [follow_up.entry(row), follow_up.last_seen_alive(row)],
                )
            };
            follow_up.survived = Some(rows::try_map(background.len(), of_row)?);
        }
        follow_up.background = Some(background);
        Ok(follow_up)
    }

    pub fn entry(&self, row: usize) -> f64 {
        self.entry.as_ref().map_or(0.0, |entry| entry[row])
    }

    pub fn background(&self, row: usize) -> f64 {
        self.background
            .as_ref()
            .map_or(0.0, |background| background[row])
    }

    pub fn survived(&self, row: usize) -> f64 {
        self.survived.as_ref().map_or(0.0, |survived| survived[row])
    }

    pub fn last_seen_alive(&self, row: usize) -> f64 {
        match self.event_after.as_ref().map(|after| after[row]) {
            Some(after) if self.event[row] && after < self.exit[row] => after.max(self.entry(row)),
            _ => self.exit[row],
        }
    }

    pub fn outcome(&self, row: usize) -> Outcome {
        match self.event[row] {
            false => Outcome::Censored,
            true if self.last_seen_alive(row) < self.exit[row] => Outcome::Interval,
            true => Outcome::Event,
        }
    }

    pub fn kind(&self, design: &Design, data: &Encoded, row: usize) -> Kind {
        Kind {
            gaps: data.gaps(design, row),
            outcome: self.outcome(row),
            delayed: self.entry(row) > 0.0,
            piece: design.family.piece(self.exit[row]),
            shape: (design.shapes.by.as_ref())
                .filter(|_| {
                    design.family.relative_cost() >= COSTLY
                        && design.shapes.slots[0].len() <= FEW_SHAPES
                })
                .map_or(0, |by| data.codes(by)[row]),
        }
    }

    /// The patients in batches of one kind each, with identical rows merged.
    pub fn batches(
        &self,
        design: &Design,
        data: &Encoded,
        weight: impl Fn(usize) -> f64 + Sync,
    ) -> Vec<Batch> {
        let rows = self.exit.len();
        let describe = data.describer();
        let first = representatives(rows, |row, key| {
            describe(row, key);
            let times = [
                self.entry(row),
                self.last_seen_alive(row),
                self.exit[row],
                self.background(row),
                self.survived(row),
            ];
            key.extend(times.map(f64::to_bits));
            key.push(u64::from(self.event[row]));
        });
        let repeats = rows::find(rows, |row| first[row] as usize != row);
        let mut weights = rows::map(rows, &weight);
        if repeats.len() as f64 >= WORTH_MERGING * rows as f64 {
            for row in repeats {
                weights[first[row] as usize] += std::mem::take(&mut weights[row]);
            }
        }
        let of_block = |block: Range<usize>| {
            let mut kinds = BTreeMap::<_, Vec<u32>>::new();
            for row in block.filter(|&row| weights[row] > 0.0) {
                kinds
                    .entry(self.kind(design, data, row))
                    .or_default()
                    .push(row as u32);
            }
            kinds
        };
        let mut kinds = BTreeMap::<_, Vec<Vec<u32>>>::new();
        for (kind, rows) in rows::blocks(rows)
            .map(of_block)
            .collect::<Vec<_>>()
            .into_iter()
            .flatten()
        {
            kinds.entry(kind).or_default().push(rows);
        }
        let batch = |parts: Vec<Vec<u32>>| {
            let rows = parts.concat();
            let weights = Rows::new(data, &rows).each(|row| weights[row]);
            Batch { rows, weights }
        };
        Vec::from_iter(kinds.into_values().map(batch))
    }
}

/// Every way of filling the gaps whose bits are set, with the first factor changing slowest.
pub(crate) fn completions(design: &Design, gaps: u32) -> Vec<Vec<(String, u32)>> {
    let open = design
        .gaps
        .iter()
        .enumerate()
        .filter(|(bit, _)| gaps >> bit & 1 == 1);
    open.fold(vec![Vec::new()], |ways, (_, gap)| {
        let extend = |way: Vec<(String, u32)>| {
            (0..=gap.log_odds.len() as u32)
                .map(move |level| [&way[..], &[(gap.variable.clone(), level)]].concat())
        };
        ways.into_iter().flat_map(extend).collect()
    })
}
