//! The cohort as deaths and person-time in a small table of covariate patterns by follow-up.
//!
//! Where an excess hazard may vanish, the log-likelihood levels off as log h falls, which no polynomial
//! follows. The table's Σ deaths × log(h + rate) − person-time × h does, at a cost that is the same for
//! any cohort. It only guides the sampler, which accepts or rejects each draw by the patients' own likelihood.

use std::ops::Range;

use engine::{Device, Tensor};
use linalg::{dot, mean, rows, variance};
use rayon::prelude::*;
use survival::hazard::Family;
use tables::MISSING;

use super::patients::{Batch, FollowUp, Outcome};
use crate::design::{Coefficients, Design, Encoded, Rows};

/// The patterns for each column of the linear predictor, which are doubled if its effect changes.
const PATTERNS_PER_COLUMN: usize = 2;
const MOST_PATTERNS: usize = 64;
/// The longest interval of follow-up, on the design's clock.
const LONGEST_INTERVAL: f64 = 0.6;
/// A pattern's columns are averaged over so many of its rows.
const ROWS_AVERAGED: usize = 128;

pub(super) struct LexisTable {
    /// Each pattern's mean of each column of the linear predictor.
    columns: Vec<Vec<f64>>,
    /// For each column, the slot of its constant effect and of its effect on each function of time.
    slots: Vec<Vec<Option<usize>>>,
    /// The middle of each interval.
    times: Vec<f64>,
    /// By pattern, then interval.
    cells: Vec<Cell>,
    /// The deaths that the life table expects, if its multiplier is estimated.
    expected: f64,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    deaths: f64,
    person_time: f64,
    /// Σ 1 / rate over the deaths. A small excess adds h times this to the log-likelihood.
    inverse_rates: f64,
}

/// Patterns are chosen among at most so many rows.
const ROWS_DIVIDED: usize = 20_000;

/// A tree that leads each row to its pattern. The first node is its root.
enum Node {
    /// Rows below the `middle` of a covariate go on to the node `low`, and the others to the one after it.
    Cut {
        axis: usize,
        middle: f64,
        low: usize,
    },
    Pattern(usize),
}

/// Divides the rows by halving, each time along the covariate that is most spread in some part.
/// Returns the rows of each pattern, and the way to tell any other row's.
fn patterns<'a>(
    data: &'a Encoded,
    everyone: Vec<u32>,
    wanted: usize,
) -> (Vec<Vec<u32>>, impl Fn(u32) -> usize + Sync + 'a) {
    let coordinates = data.coordinates();
    let axes = 0..coordinates.len();
    let value = move |axis: usize, row: &u32| match coordinates[axis](*row as usize) {
        code if code == f64::from(MISSING) => -1.0,
        value => value,
    };
    let moments = |members: &[u32], axis: usize| {
        let values = Vec::from_iter(members.iter().map(|member| value(axis, member)));
        let is_constant = values.iter().all(|value| *value == values[0]);
        (
            mean(&values),
            if is_constant { 0.0 } else { variance(&values) },
        )
    };
    let variances = Vec::from_iter(axes.clone().map(|axis| moments(&everyone, axis).1));
    // The cube root of its size lets the thin ends of a covariate, where the data say least, be divided too.
    let with_cut = |members: Vec<u32>, node: usize| {
        let cuts = axes.clone().filter_map(|axis| {
            let (middle, spread) = moments(&members, axis);
            let gain = (members.len() as f64).cbrt() * spread / variances[axis];
            (spread > 0.0).then_some((gain, axis, middle))
        });
        (cuts.max_by(|a, b| a.0.total_cmp(&b.0)), members, node)
    };
    let (mut parts, mut tree) = (vec![with_cut(everyone, 0)], vec![Node::Pattern(0)]);
    while parts.len() < wanted {
        let cuts = (parts.iter().enumerate()).filter_map(|(at, part)| Some((at, part.0?)));
        let Some((at, (_, axis, middle))) = cuts.max_by(|a, b| a.1.0.total_cmp(&b.1.0)) else {
            break;
        };
        let (_, members, node) = parts.swap_remove(at);
        let (low, high): (Vec<_>, Vec<_>) =
            (members.into_iter()).partition(|member| value(axis, member) < middle);
        if low.is_empty() || high.is_empty() {
            parts.push((None, [low, high].concat(), node));
            continue;
        }
        parts.extend([with_cut(low, tree.len()), with_cut(high, tree.len() + 1)]);
        tree[node] = Node::Cut {
            axis,
            middle,
            low: tree.len(),
        };
        tree.extend([Node::Pattern(0), Node::Pattern(0)]);
    }
    (parts.iter().enumerate()).for_each(|(pattern, part)| tree[part.2] = Node::Pattern(pattern));
    let pattern_of = move |row: u32| {
        let mut node = 0;
        loop {
            match tree[node] {
                Node::Cut { axis, middle, low } => {
                    node = low + usize::from(value(axis, &row) >= middle)
                }
                Node::Pattern(pattern) => return pattern,
            }
        }
    };
    (parts.into_iter().map(|part| part.1).collect(), pattern_of)
}

/// The ends of the intervals, from 0. Each lies within one piece of the hazard.
fn interval_ends(design: &Design) -> Vec<f64> {
    let (clock, mut ends) = (design.clock(), vec![0.0]);
    let knots = design.knots().into_iter();
    for end in (knots.filter(|knot| 0.0 < *knot && *knot < clock.end)).chain([clock.end]) {
        let [from, to] = [ends[ends.len() - 1], end].map(|time| clock.read(time));
        let count = ((to - from) / LONGEST_INTERVAL).ceil();
        let inner = (1..count as usize).map(|step| from + (to - from) * step as f64 / count);
        ends.extend(inner.map(|reading| clock.time_at(reading)).chain([end]));
    }
    ends
}

impl LexisTable {
    /// `None` unless the log hazard is linear in its coefficients. Clusters rule it out too: their effects
    /// trade against the intercept, along which a table without them would err at third order.
    pub fn new(
        design: &Design,
        data: &Encoded,
        follow_up: &FollowUp,
        batches: &[Batch],
    ) -> Option<Self> {
        let is_log_linear = matches!(
            design.family,
            Family::ThinPlate { .. } | Family::Piecewise { .. } | Family::Rcs { .. }
        );
        let is_exact =
            |batch: &Batch| follow_up.outcome(batch.rows[0] as usize) != Outcome::Interval;
        if !is_log_linear
            || design.cure.is_some()
            || !design.clusters.is_empty()
            || !batches.iter().all(is_exact)
        {
            return None;
        }
        let columns = (design.hazard.features[1..].iter())
            .map(|feature| feature.cells() << usize::from(!feature.varying.is_empty()));
        let wanted = (PATTERNS_PER_COLUMN * columns.sum::<usize>()).min(MOST_PATTERNS);
        let rows: usize = batches.iter().map(|batch| batch.rows.len()).sum();
        let spaced = (batches.iter().flat_map(|batch| &batch.rows))
            .step_by(rows.div_ceil(ROWS_DIVIDED).max(1));
        let (patterns, pattern_of) = patterns(data, spaced.copied().collect(), wanted);
        let ends = interval_ends(design);
        let mut table = Self {
            columns: vec![Vec::new(); patterns.len()],
            slots: Vec::new(),
            times: Vec::from_iter(ends.windows(2).map(|ends| ends[0].midpoint(ends[1]))),
            cells: tally(batches, follow_up, &ends, patterns.len(), pattern_of),
            expected: (batches.iter())
                .map(|Batch { rows, weights }| {
                    rows::sum(rows.len(), |at| {
                        weights[at] * follow_up.survived(rows[at] as usize)
                    })
                })
                .sum(),
        };
        for (members, columns) in patterns.iter().zip(&mut table.columns) {
            let spaced = members
                .iter()
                .step_by(members.len().div_ceil(ROWS_AVERAGED));
            let rows = Vec::from_iter(spaced.copied());
            for feature in &design.hazard.features {
                let (cells, values) = feature.evaluate(Rows::new(data, &rows));
                let mut sums = vec![0.0; 1 + feature.cells()];
                (cells.iter().zip(values)).for_each(|(&cell, value)| sums[cell as usize] += value);
                columns.extend(sums[1..].iter().map(|sum| sum / rows.len() as f64));
            }
        }
        for feature in &design.hazard.features {
            table.slots.extend((0..feature.cells()).map(|cell| {
                let varying = (0..design.time_basis.len()).map(|function| {
                    let place = function.checked_sub(feature.first_function)?;
                    feature.varying.get(place).copied()
                });
                let firsts = std::iter::once(feature.constant).chain(varying);
                firsts.map(|first| Some(first? + cell)).collect()
            }));
        }
        Some(table)
    }

    /// The number of plain rows whose gradient costs as much.
    pub fn cost(&self) -> usize {
        self.cells.len() * (20 + self.slots.len()) / 50
    }

    pub fn log_likelihood(
        &self,
        design: &Design,
        coefficients: &Coefficients,
        device: &Device,
    ) -> Tensor<1> {
        let (columns, functions) = (self.slots.len(), 1 + design.time_basis.len());
        let effect = |slot: &Option<usize>| match *slot {
            Some(slot) => coefficients.get(slot..slot + 1),
            None => coefficients.zero(),
        };
        let effects = Tensor::cat(self.slots.iter().flatten().map(effect).collect(), 0);
        let bases = Vec::from_iter(self.times.iter().map(|&time| design.family.basis(time)));
        let values = design.time_basis.iter().flat_map(|function| {
            (bases.iter()).map(|basis| function.constant + dot(&function.weights, basis))
        });
        let over_time = Vec::from_iter(std::iter::repeat_n(1.0, bases.len()).chain(values));
        let matrix = |values: &[f64], rows: usize| -> Tensor<2> {
            engine::column(values, device).reshape([rows, values.len() / rows])
        };
        let curves = (effects.reshape([columns, functions])).matmul(matrix(&over_time, functions));
        let log_hazard = matrix(&self.columns.concat(), self.columns.len())
            .matmul(curves)
            .reshape([self.cells.len()]);
        let each = |value: fn(&Cell) -> f64| {
            engine::column(&Vec::from_iter(self.cells.iter().map(value)), device)
        };
        let hazard = log_hazard.clone().exp();
        let multiplier =
            (coefficients.multiplier(design)).unwrap_or_else(|| coefficients.zero() + 1.0);
        let log_total = match design.excess {
            true => (hazard.clone() + each(Cell::rate) * multiplier.clone()).log(),
            false => log_hazard,
        };
        (log_total * each(|cell| cell.deaths) - hazard * each(|cell| cell.person_time)).sum()
            - multiplier * self.expected
    }
}

impl Cell {
    /// The harmonic mean of the deaths' background rates.
    fn rate(&self) -> f64 {
        match self.deaths > 0.0 {
            true => self.deaths / self.inverse_rates,
            false => 1.0,
        }
    }
}

/// The cells of so many `patterns`.
fn tally(
    batches: &[Batch],
    follow_up: &FollowUp,
    ends: &[f64],
    patterns: usize,
    pattern_of: impl Fn(u32) -> usize + Sync,
) -> Vec<Cell> {
    let intervals = ends.len() - 1;
    let of_block = |batch: &Batch, block: Range<usize>| {
        let mut table = vec![Cell::default(); patterns * intervals];
        for (&row, &weight) in batch.rows[block.clone()].iter().zip(&batch.weights[block]) {
            let (cells, row) = (&mut table[pattern_of(row) * intervals..], row as usize);
            let (entry, exit) = (follow_up.entry(row), follow_up.exit[row]);
            let last = ends[1..].partition_point(|end| *end < exit);
            for (cell, ends) in cells[..=last].iter_mut().zip(ends.windows(2)) {
                cell.person_time += weight * (exit.min(ends[1]) - entry.max(ends[0])).max(0.0);
            }
            if follow_up.outcome(row) == Outcome::Event {
                cells[last].deaths += weight;
                cells[last].inverse_rates += weight / follow_up.background(row);
            }
        }
        table
    };
    let mut table = vec![Cell::default(); patterns * intervals];
    for batch in batches {
        let blocks = rows::blocks(batch.rows.len()).map(|block| of_block(batch, block));
        for part in blocks.collect::<Vec<_>>() {
            for (cell, own) in table.iter_mut().zip(part) {
                cell.deaths += own.deaths;
                cell.person_time += own.person_time;
                cell.inverse_rates += own.inverse_rates;
            }
        }
    }
    table
}
