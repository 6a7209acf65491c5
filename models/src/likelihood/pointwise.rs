//! What a fitted model says of each patient: their log-likelihood and its slopes.

use std::collections::BTreeMap;

use engine::{Program, Tensor};
use feedback::{Counter, Progress};
use linalg::Matrix;
use rayon::prelude::*;
use survival::hazard::Family;

use super::bootstrap::{Person, people};
use super::curvature::{STEP, either_side};
use super::{Block, FollowUp};
use crate::cohort::Cohort;
use crate::design::{Coefficients, Design, Draws, Encoded};
use crate::error::Result;

/// The most values, rows times draws, that one thread holds.
const VALUES_AT_ONCE: usize = 1 << 22;
const MOST_ROWS: usize = 1 << 15;

/// A part of the log-likelihood, where gaps are modelled.
#[derive(Clone, Copy)]
enum Part {
    /// That of the outcome, given the levels that are known. Models with and without those levels share it.
    Outcome,
    Levels,
    Whole,
}

pub(super) struct Patients<'a> {
    pub design: &'a Design,
    pub data: Encoded,
    pub follow_up: FollowUp,
}

impl<'a> Patients<'a> {
    pub fn new(design: &'a Design, cohort: &Cohort) -> Result<Self> {
        Ok(Self {
            design,
            data: Encoded::whole(design, &cohort.frame)?,
            follow_up: FollowUp::of(cohort, design)?,
        })
    }

    /// Runs `output` for rows of one kind. The result holds each output's draws side by side.
    pub fn run(
        &self,
        rows: &[u32],
        draws: &Draws,
        output: impl Fn(&Block, &Coefficients) -> Tensor<1>,
    ) -> Result<Vec<f64>> {
        let program = Program::compile(self.design.slots, |device, draw| {
            let block = Block::new(self.design, &self.data, Some(&self.follow_up), rows, device);
            output(
                &block,
                &Coefficients::of_draw(self.design, &self.data, draw),
            )
        })?;
        let (mut runner, mut outputs) = (program.runner(), vec![0.0; program.outputs()]);
        let mut values = vec![0.0; outputs.len() * draws.len()];
        for (index, draw) in draws.iter().enumerate() {
            runner.run(draw, &mut outputs);
            outputs
                .iter()
                .enumerate()
                .for_each(|(at, &value)| values[at * draws.len() + index] = value);
        }
        Ok(values)
    }

    /// Summarises each person's term of the log-likelihood over the draws.
    fn person_by_person<T: Send>(
        &self,
        people: &[Person],
        part: Part,
        draws: &Draws,
        progress: &dyn Progress,
        summarise: impl Fn(&[f64]) -> T + Sync,
    ) -> Result<Vec<T>> {
        let chunks = people.par_chunks(rows_at_once(draws));
        let counter = Counter::begin(progress, "Each patient", chunks.len());
        let summaries = chunks.map(|people| {
            counter.advance(1)?;
            let mut kinds = BTreeMap::<_, (Vec<u32>, Vec<(usize, f64)>)>::new();
            for (place, person) in people.iter().enumerate() {
                for &(row, power) in &person.rows {
                    let kind = self.follow_up.kind(self.design, &self.data, row as usize);
                    kinds
                        .entry(kind)
                        .or_default()
                        .extend([(row, (place, power))]);
                }
            }
            let mut totals = vec![0.0; people.len() * draws.len()];
            for (rows, owners) in kinds.into_values() {
                let values = self.run(&rows, draws, |block, coefficients| {
                    let whole = || block.log_likelihood(self.design, coefficients, false);
                    let levels = || block.log_likelihood_of_levels(self.design, coefficients);
                    match part {
                        Part::Outcome if !self.design.gaps.is_empty() => whole() - levels(),
                        Part::Levels => levels(),
                        _ => whole(),
                    }
                })?;
                for ((place, power), values) in owners.into_iter().zip(values.chunks(draws.len())) {
                    (totals[place * draws.len()..].iter_mut().zip(values))
                        .for_each(|(total, value)| *total += power * value);
                }
            }
            Ok(totals.chunks(draws.len()).map(&summarise).collect())
        });
        Ok(summaries
            .collect::<Result<Vec<Vec<T>>>>()?
            .into_iter()
            .flatten()
            .collect())
    }
}

/// Each person's first row, and the slopes of their log-likelihood along some `directions` from a `centre`.
pub(crate) fn scores(
    design: &Design,
    cohort: &Cohort,
    centre: &[f64],
    directions: &Matrix,
) -> Result<(Vec<usize>, Matrix)> {
    let ends = either_side(centre, directions);
    let people = people(cohort);
    let slopes = |values: &[f64]| {
        Vec::from_iter(
            values
                .chunks(2)
                .map(|pair| (pair[0] - pair[1]) / (2.0 * STEP)),
        )
    };
    let scores = Patients::new(design, cohort)?.person_by_person(
        &people,
        Part::Whole,
        &ends,
        &(),
        slopes,
    )?;
    let rows = people
        .iter()
        .map(|person| person.rows[0].0 as usize)
        .collect();
    Ok((
        rows,
        Matrix::from_fn(scores.len(), directions.columns(), |person, along| {
            scores[person][along]
        }),
    ))
}

pub(super) fn rows_at_once(draws: &Draws) -> usize {
    (VALUES_AT_ONCE / draws.len().max(1)).clamp(1, MOST_ROWS)
}

/// Summarises the log-likelihood of each person's outcome over the draws, and pairs the result with their frequency.
pub fn pointwise_log_likelihood<T: Send>(
    design: &Design,
    cohort: &Cohort,
    draws: &Draws,
    progress: &dyn Progress,
    summarise: impl Fn(&[f64]) -> T + Sync,
) -> Result<Vec<(f64, T)>> {
    let (patients, people) = (Patients::new(design, cohort)?, people(cohort));
    let summaries =
        patients.person_by_person(&people, Part::Outcome, draws, progress, summarise)?;
    let frequencies = people.iter().map(|person| person.frequency);
    Ok(frequencies.zip(summaries).collect())
}

/// The log-likelihood of the outcomes alone at a maximum, and the number of parameters that serve them.
pub(crate) fn of_outcomes(
    design: &Design,
    cohort: &Cohort,
    draw: &[f64],
    (whole, parameters): (f64, usize),
) -> Result<(f64, usize)> {
    if design.gaps.is_empty() {
        return Ok((whole, parameters));
    }
    let (people, draws) = (people(cohort), Draws::new(design.slots, draw.to_vec()));
    let levels = Patients::new(design, cohort)?.person_by_person(
        &people,
        Part::Levels,
        &draws,
        &(),
        |values| values[0],
    )?;
    let levels: f64 = (people.iter().zip(levels))
        .map(|(person, value)| person.frequency * value)
        .sum();
    Ok((whole - levels, parameters - design.slots_of_gaps().len()))
}

/// Summarises each row's log-likelihood over the draws, in the order of the rows and without their weights.
pub(crate) fn row_by_row<T: Send>(
    design: &Design,
    cohort: &Cohort,
    draws: &Draws,
    progress: &dyn Progress,
    summarise: impl Fn(&[f64]) -> T + Sync,
) -> Result<Vec<T>> {
    let alone = |row: u32| Person {
        rows: vec![(row, 1.0)],
        frequency: 1.0,
    };
    let rows = Vec::from_iter((0..cohort.exit.len() as u32).map(alone));
    Patients::new(design, cohort)?.person_by_person(
        &rows,
        Part::Outcome,
        draws,
        progress,
        summarise,
    )
}

/// How much the log-likelihood at `draw` changes with three times as many quadrature nodes.
/// `None` if the model needs no quadrature.
pub fn quadrature_error(design: &Design, cohort: &Cohort, draw: &[f64]) -> Result<Option<f64>> {
    let mut finer = design.clone();
    let Family::Rcs { nodes, .. } = &mut finer.family else {
        return Ok(None);
    };
    *nodes = (*nodes * 3).min(96);
    let draws = Draws::new(design.slots, draw.to_vec());
    let total = |design| -> Result<f64> {
        let patients = pointwise_log_likelihood(design, cohort, &draws, &(), |values| values[0])?;
        Ok(patients.iter().map(|(weight, value)| weight * value).sum())
    };
    Ok(Some((total(design)? - total(&finer)?).abs()))
}
