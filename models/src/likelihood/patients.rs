//! Arranges patients so that their likelihood is cheap: identical rows merged, like rows together.

use std::collections::BTreeMap;

use crate::cohort::{Cohort, Expected};
use crate::design::{Design, Encoded, representatives};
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
        let mut follow_up = Self {
            entry: cohort.entry.clone(),
            exit: cohort.exit.clone(),
            event: cohort.event.clone(),
            event_after: cohort.event_after.clone(),
            background: None,
            survived: None,
        };
        let Some(mut background) = cohort.rate.clone() else {
            return Ok(follow_up);
        };
        let table = cohort
            .background
            .as_ref()
            .filter(|_| cohort.event_after.is_some() || design.multiplier().is_some());
        let expected = table
            .map(|table| table.expected(&cohort.frame, design.unit))
            .transpose()?;
        for (row, value) in background.iter_mut().enumerate() {
            let ends = [follow_up.last_seen_alive(row), follow_up.exit[row]];
            match (follow_up.outcome(row), &expected) {
                (Outcome::Censored, _) => *value = 0.0,
                (Outcome::Event, _) => {}
                (Outcome::Interval, None) => *value *= ends[1] - ends[0],
                (Outcome::Interval, Some(expected)) => *value = between(expected, row, ends)?,
            }
        }
        if let Some(expected) = expected.filter(|_| design.multiplier().is_some()) {
            let of_row = |row| {
                between(
                    &expected,
                    row,
                    [follow_up.entry(row), follow_up.last_seen_alive(row)],
                )
            };
            follow_up.survived = Some((0..background.len()).map(of_row).collect::<Result<_>>()?);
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
        weight: impl Fn(usize) -> f64,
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
        let repeats = (0..rows).filter(|&row| first[row] as usize != row).count();
        let merge = repeats as f64 >= WORTH_MERGING * rows as f64;
        let mut weights = vec![0.0; rows];
        for (row, &first) in first.iter().enumerate() {
            weights[if merge { first as usize } else { row }] += weight(row);
        }
        let mut batches = BTreeMap::new();
        for (row, &weight) in weights
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight > 0.0)
        {
            let empty = || Batch {
                rows: Vec::new(),
                weights: Vec::new(),
            };
            let batch = batches
                .entry(self.kind(design, data, row))
                .or_insert_with(empty);
            batch.rows.push(row as u32);
            batch.weights.push(weight);
        }
        batches.into_values().collect()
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
