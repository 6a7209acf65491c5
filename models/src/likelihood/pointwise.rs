//! What a fitted model says of each patient: their log-likelihood, and their missing levels.

use std::collections::BTreeMap;

use engine::{Program, Tensor};
use feedback::{Counter, Progress};
use linalg::Matrix;
use rayon::prelude::*;
use survival::hazard::Family;

use super::bootstrap::{Person, people};
use super::curvature::{STEP, either_side};
use super::{Block, FollowUp, completions};
use crate::cohort::Cohort;
use crate::design::{Coefficients, Design, Draws, Encoded};
use crate::error::Result;

/// The most values, rows times draws, that one thread holds.
const VALUES_AT_ONCE: usize = 1 << 22;
const MOST_ROWS: usize = 1 << 15;

struct Patients<'a> {
    design: &'a Design,
    data: Encoded,
    follow_up: FollowUp,
}

impl<'a> Patients<'a> {
    fn new(design: &'a Design, cohort: &Cohort) -> Result<Self> {
        Ok(Self {
            design,
            data: Encoded::whole(design, &cohort.frame)?,
            follow_up: FollowUp::of(cohort, design)?,
        })
    }

    /// Runs `output` for rows of one kind. The result holds each output's draws side by side.
    fn run(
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
                    block.log_likelihood(self.design, coefficients, false)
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
    let scores = Patients::new(design, cohort)?.person_by_person(&people, &ends, &(), slopes)?;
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

fn rows_at_once(draws: &Draws) -> usize {
    (VALUES_AT_ONCE / draws.len().max(1)).clamp(1, MOST_ROWS)
}

/// Summarises each person's log-likelihood over the draws, and pairs the result with their frequency.
pub fn pointwise_log_likelihood<T: Send>(
    design: &Design,
    cohort: &Cohort,
    draws: &Draws,
    progress: &dyn Progress,
    summarise: impl Fn(&[f64]) -> T + Sync,
) -> Result<Vec<(f64, T)>> {
    let (patients, people) = (Patients::new(design, cohort)?, people(cohort));
    let summaries = patients.person_by_person(&people, draws, progress, summarise)?;
    let frequencies = people.iter().map(|person| person.frequency);
    Ok(frequencies.zip(summaries).collect())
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
    Patients::new(design, cohort)?.person_by_person(&rows, draws, progress, summarise)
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

/// The posterior probability that a patient with a gap has one level.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LevelProbability {
    /// The patient's row, as the user sees it in the data file.
    pub row: usize,
    /// The column with the gap.
    pub column: String,
    /// The level.
    pub level: String,
    /// Its probability, given the patient's covariates and outcome.
    pub probability: f64,
}

/// The probability of each level of each missing value, in the order of the data file.
pub fn level_probabilities(
    design: &Design,
    cohort: &Cohort,
    draws: &Draws,
    progress: &dyn Progress,
) -> Result<Vec<LevelProbability>> {
    let patients = Patients::new(design, cohort)?;
    let kind = |row: &u32| {
        patients
            .follow_up
            .kind(design, &patients.data, *row as usize)
    };
    let gaps = |row: &u32| patients.data.gaps(design, *row as usize);
    let mut rows: Vec<u32> = (0..cohort.exit.len() as u32)
        .filter(|row| gaps(row) != 0)
        .collect();
    rows.sort_by_cached_key(kind);
    let mut found = Vec::new();
    let counter = Counter::begin(progress, "Each patient", rows.len());
    for rows in rows
        .chunk_by(|a, b| kind(a) == kind(b))
        .flat_map(|rows| rows.chunks(rows_at_once(draws)))
    {
        let values = patients.run(rows, draws, |block, coefficients| {
            Tensor::cat(block.probabilities(design, coefficients), 0)
        })?;
        counter.advance(rows.len())?;
        let means: Vec<f64> = values
            .chunks(draws.len())
            .map(|draws| draws.iter().sum::<f64>() / draws.len() as f64)
            .collect();
        let ways = completions(design, gaps(&rows[0]));
        for (place, (column, _)) in ways[0].iter().enumerate() {
            for (code, level) in (0..).zip(&design.levels[column]) {
                let holding: Vec<usize> = (0..ways.len())
                    .filter(|&way| ways[way][place].1 == code)
                    .collect();
                found.extend(rows.iter().enumerate().map(|(at, &row)| LevelProbability {
                    row: cohort.frame.row_number(row as usize),
                    column: column.clone(),
                    level: level.clone(),
                    probability: holding.iter().map(|way| means[way * rows.len() + at]).sum(),
                }));
            }
        }
    }
    found.sort_by_key(|entry| entry.row);
    Ok(found)
}
