//! Streams patients through compiled tensor code, a chunk at a time, and adds up their sums.

pub(crate) mod binding;
pub(crate) mod curves;
pub(crate) mod floor;
pub(crate) mod over_draws;
pub(crate) mod selection;
pub(crate) mod sums;
pub(crate) mod tensors;

use feedback::Counter;
use rayon::prelude::*;
use sums::{Amount, Place, Scaled, Sums};
use survival::time::TimeUnit;

use super::Fitted;
use super::measure::{ExpectedCourse, Integrals};
use super::population::reweighting::Reweighting;
use super::population::{Piece, Records};
use crate::error::Result;
use floor::Floor;
use selection::{Pattern, Sample, Terms};

/// A chunk is read once for each draw, so it should stay in the processor's cache.
const MOST_PATTERNS: usize = 1 << 14;
const MOST_WEIGHTS: usize = 1 << 20;
/// A tangent reads its chunk once, and takes longer to record.
const TANGENT_CHUNKS: usize = 8;

/// What replaces a cluster's effect: a number, plus the draw's values of some slots.
#[derive(Clone, Default)]
pub(crate) struct Effect {
    pub fixed: f64,
    pub slots: Vec<usize>,
}

impl Effect {
    pub fn of(&self, draw: &[f64]) -> f64 {
        self.slots
            .iter()
            .fold(self.fixed, |sum, &slot| sum + draw[slot])
    }
}

/// A value added to every linear predictor, for one pass over the patients.
pub(crate) struct Shift {
    pub effect: Effect,
    /// In standard deviations of the cluster terms that are averaged over.
    pub deviations: f64,
    pub weight: f64,
    /// Which copy of the sums the pass adds to.
    pub copy: usize,
}

impl Shift {
    /// Its value in a draw, which has the standard deviations that are `averaged` over at those slots.
    pub fn of(&self, draw: &[f64], averaged: &[usize]) -> f64 {
        let variance: f64 = averaged.iter().map(|&slot| draw[slot].powi(2)).sum();
        self.effect.of(draw) + self.deviations * variance.sqrt()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Evaluation<'a> {
    pub fitted: Fitted<'a>,
    pub measure: &'a Integrals,
    pub terms: &'a Terms,
    pub records: Option<&'a Records>,
    pub reweighting: Option<&'a Reweighting<'a>>,
    pub changes: &'a super::Changes,
    /// The draws in use.
    pub draws: &'a [usize],
    pub shifts: &'a [Shift],
    /// The slots of the standard deviations that are averaged over.
    pub averaged: &'a [usize],
    pub arms: usize,
    pub groups: usize,
}

/// What a program puts out for one pass over a chunk.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    /// The sums by arm, output and group.
    Sums,
    /// The same, for one group, laid out to be differentiated.
    Tangent,
    /// For each term, every pattern's factor and then its cumulative hazard.
    Terms,
}

/// Some patterns of one piece.
pub(crate) struct Chunk<'a> {
    pub piece: &'a Piece,
    /// A row that stands for each pattern.
    pub rows: Vec<u32>,
    pub groups: Vec<u32>,
    /// Each pattern's place in `groups`.
    pub places: Vec<u32>,
    /// For each of the piece's arms, each term's weights by pattern. Without a life table one
    /// column serves all terms, times `factors`.
    pub weights: Vec<Vec<Vec<f64>>>,
    pub factors: Vec<f64>,
    pub floor: Option<Floor>,
}

impl Evaluation<'_> {
    /// How many copies, arms and groups have sums.
    pub fn places(&self) -> [usize; 3] {
        let copies = self.shifts.iter().map(|shift| shift.copy + 1).max();
        [copies.unwrap_or(1), self.arms, self.groups]
    }

    pub fn zeros<T: Amount>(&self) -> Sums<T> {
        let [copies, arms, groups] = self.places();
        Sums::zeros(self.draws.len(), [copies, arms, groups, self.terms.outputs])
    }

    pub fn run(&self, sample: &Sample) -> Result<Sums> {
        self.run_as(sample, Layout::Sums)
    }

    /// The sums to first order about the posterior's centre.
    pub fn run_tangent(&self, sample: &Sample) -> Result<Sums> {
        self.run_as(sample, Layout::Tangent)
    }

    fn run_as(&self, sample: &Sample, layout: Layout) -> Result<Sums> {
        self.add_up(sample, layout, |_, sums, weight, output| {
            linalg::add_scaled(sums, weight, output)
        })
    }

    /// The same sums, patient by patient and so far more slowly, in numbers that cannot underflow.
    pub fn run_scaled(&self, sample: &Sample) -> Result<Sums<Scaled>> {
        let add = |chunk: &Chunk, sums: &mut [Scaled], weight: f64, output: &[f64]| {
            let (patterns, groups) = (chunk.rows.len(), chunk.groups.len());
            let arms = sums.chunks_mut(self.terms.outputs * groups);
            for (sums, columns) in arms.zip(&chunk.weights) {
                for (index, values) in output.chunks(2 * patterns).enumerate() {
                    let sums = &mut sums[self.terms.list[index].output * groups..];
                    let column = &columns[index % columns.len()];
                    for pattern in (0..patterns).filter(|&pattern| column[pattern] != 0.0) {
                        let (factor, cumulative) = (values[pattern], values[patterns + pattern]);
                        let weight = weight * column[pattern] * chunk.factors[index];
                        sums[chunk.places[pattern] as usize] +=
                            Scaled { factor, cumulative } * weight;
                    }
                }
            }
        };
        self.add_up(sample, Layout::Terms, add)
    }

    fn add_up<T: Amount>(
        &self,
        sample: &Sample,
        layout: Layout,
        add: impl Fn(&Chunk, &mut [T], f64, &[f64]) + Sync,
    ) -> Result<Sums<T>> {
        let ([copies, ..], mut sums) = (self.places(), self.zeros());
        if self.terms.list.is_empty() {
            return Ok(sums);
        }
        let work: Vec<(&Piece, &[Pattern])> = sample
            .0
            .iter()
            .flat_map(|(piece, patterns)| {
                let columns = if piece.expected.is_some() || piece.floor.is_some() {
                    self.terms.list.len() * piece.weights.len()
                } else {
                    1
                };
                let is_tangent = layout == Layout::Tangent;
                let most = (MOST_WEIGHTS / columns).clamp(256, MOST_PATTERNS)
                    * if is_tangent { TANGENT_CHUNKS } else { 1 };
                patterns
                    .chunk_by(move |a, b| !is_tangent || a.group() == b.group())
                    .flat_map(move |patterns| patterns.chunks(most))
                    .map(move |patterns| (*piece, patterns))
            })
            .collect();
        let counter = Counter::begin(
            self.fitted.progress,
            "Predicting",
            work.len() * self.draws.len(),
        );
        // Chunks are added in order, so the result does not depend on the number of threads.
        for batch in work.chunks(2 * rayon::current_num_threads()) {
            let results = batch.par_iter().map(|&(piece, patterns)| {
                let chunk = self.chunk(piece, patterns)?;
                Ok((
                    self.over_draws(&chunk, layout, &add, &counter)?,
                    chunk.groups,
                ))
            });
            for ((values, groups), (piece, _)) in
                results.collect::<Result<Vec<_>>>()?.into_iter().zip(batch)
            {
                let mut values = values.chunks_exact(groups.len());
                for (draw, copy) in
                    (0..self.draws.len()).flat_map(|draw| (0..copies).map(move |copy| (draw, copy)))
                {
                    for &(arm, _) in &piece.weights {
                        for (output, by_group) in
                            values.by_ref().take(self.terms.outputs).enumerate()
                        {
                            for (&group, value) in groups.iter().zip(by_group) {
                                let group = group as usize;
                                sums.get_mut(draw, Place { copy, arm, group })[output] += *value;
                            }
                        }
                    }
                }
            }
        }
        Ok(sums)
    }

    fn chunk<'a>(&self, piece: &'a Piece, patterns: &[Pattern]) -> Result<Chunk<'a>> {
        let mut groups: Vec<u32> = patterns.iter().map(Pattern::group).collect();
        groups.dedup();
        let (mut life, mut of_terms) = (ExpectedCourse::default(), Vec::new());
        let mut weigh_terms = |patient, weights: &mut Vec<f64>| -> Result<()> {
            self.measure.follow(patient, &mut life)?;
            of_terms.clear();
            self.measure
                .each_term(&life, |_, weight| of_terms.push(weight));
            weights.clear();
            weights.extend(self.terms.places.iter().map(|&place| of_terms[place]));
            Ok(())
        };
        let (mut factors, mut of_patient) = (vec![1.0; self.terms.list.len()], vec![1.0]);
        let columns = match piece.expected {
            Some(_) => factors.len(),
            None => weigh_terms(None, &mut factors).map(|()| 1)?,
        };
        let mut weights = vec![vec![vec![0.0; patterns.len()]; columns]; piece.weights.len()];
        // Under a stated mix everyone is one person to the life table.
        let mut weighed = None;
        for (at, pattern) in patterns.iter().enumerate() {
            for row in pattern.members.iter().map(|member| member.row as usize) {
                if let Some(expected) = &piece.expected
                    && weighed.replace(expected.people()[row]) != Some(expected.people()[row])
                {
                    weigh_terms(Some((expected, row)), &mut of_patient)?;
                }
                for (columns, (_, by_row)) in weights.iter_mut().zip(&piece.weights) {
                    let row_weight = by_row[row] * pattern.stands_for;
                    (columns.iter_mut().zip(&of_patient))
                        .for_each(|(column, weight)| column[at] += row_weight * weight);
                }
            }
        }
        let place =
            |pattern: &Pattern| groups.partition_point(|group| *group < pattern.group()) as u32;
        let rows = Vec::from_iter(patterns.iter().map(Pattern::typical_row));
        let times = self.terms.list.iter().map(|term| term.time);
        let year = TimeUnit::Years.convert(1.0, self.fitted.design.unit);
        Ok(Chunk {
            piece,
            floor: (piece.floor.as_ref())
                .map(|floor| Floor::new(floor, &rows, times, year))
                .transpose()?,
            rows,
            places: patterns.iter().map(place).collect(),
            groups,
            weights,
            factors,
        })
    }
}
