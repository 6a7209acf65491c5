//! The error of the case mix: the patients are a sample, and an interval is for their population.
//!
//! Each draw counts every random batch of patients twice or not at all, which is a multiplier bootstrap.
//! That error and the parameters' are each of order 1 / √n, so their product is left out: the batches'
//! sums are needed only at the posterior's centre, and cost one more draw.

use crate::predict::evaluate::sums::{Place, Sums};
use crate::predict::population::coupling::Coupling;
use linalg::{Matrix, add_scaled};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::cohort::{BATCHES, Cohort};
use crate::design::Draws;
use crate::error::Result;
use crate::predict::evaluate::Evaluation;
use crate::predict::evaluate::selection::Sample;
use crate::predict::population::subjects::Cells;
use crate::predict::population::{Arms, Encoder, Piece};
use crate::predict::{Fitted, Question};

/// The spread within a cell is measured on about so many of its rows.
const MOST_ROWS: f64 = 4096.0;
/// Where gaps are modelled, the error goes with the draw as the scores of so many rows imply.
const COUPLED_ROWS: usize = 20_000;
/// In a draw that is nearer to a bound than this share of the centre's distance, the error shrinks with it.
const NEAR_BOUND: f64 = 0.5;
/// The error takes a sum at most this share of the way to a bound.
const FURTHEST: f64 = 0.9;

/// The patients, divided by cell and batch.
pub(crate) struct CaseMix {
    /// In the order of their cells.
    parts: Vec<Part>,
    pieces: Vec<Piece>,
    /// Under frequency weights, the same rows with their whole weights, which give each cell's mean.
    whole: Option<Vec<Piece>>,
    per_group: usize,
    /// The whole weight of each cell.
    totals: Vec<f64>,
    /// For each cell, its whole weight over that of the rows in use, times the root of their share.
    factors: Vec<f64>,
    coupling: Option<Coupling>,
}

/// One batch of one cell.
#[derive(Clone, Default)]
struct Part {
    cell: usize,
    batch: usize,
    /// Its rows' weight in the error, and in the mean.
    weight: f64,
    whole: f64,
}

impl CaseMix {
    /// `None` if no cell has patients to compare.
    pub fn new(
        population: &Encoder,
        cohort: &Cohort,
        question: &Question,
        arms: &dyn Arms,
    ) -> Result<Option<Self>> {
        let cells = Cells::new(population.subjects, question, true)?;
        let mut sizes = vec![0.0; cells.totals.len()];
        (cells.codes.iter()).for_each(|&cell| sizes[cell as usize] += 1.0);
        let fitted = population.fitted;
        let coupled = (population.subjects.whole).filter(|_| !fitted.design.gaps.is_empty());
        let least = coupled.map_or(0.0, |whole| COUPLED_ROWS as f64 / whole.exit.len() as f64);
        let share = |cell: usize| (MOST_ROWS / sizes[cell]).max(least).min(1.0);
        let lot = |row: usize| cohort.lot(row);
        let key = |row: usize| (cells.codes[row] as usize, cohort.batch(row));
        let is_used = |&row: &usize| {
            let (cell, lot) = (key(row).0, lot(row) as f64 / u64::MAX as f64);
            sizes[cell] > 1.0 && cells.weights[row] > 0.0 && lot <= share(cell)
        };
        let mut rows = Vec::from_iter((0..cells.codes.len()).filter(is_used));
        rows.sort_by_cached_key(|&row| key(row));
        let (mut parts, mut codes) = (Vec::new(), vec![0; cells.codes.len()]);
        let [mut weights, mut wholes] = [0, 1].map(|_| vec![0.0; codes.len()]);
        let mut used = vec![0.0; sizes.len()];
        // The errors of a row's w patients add up to √w times one's. Those need not cancel over the
        // cell, so each takes a random sign.
        let has_frequencies = rows.iter().any(|&row| cohort.weight_of(row) > 1.0);
        let patients_per_error = |cohort: &Cohort, row: usize| {
            let is_flipped = has_frequencies && cohort.lot(row) >> 32 & 1 == 1;
            cohort.weight_of(row).max(1.0).sqrt() * if is_flipped { -1.0 } else { 1.0 }
        };
        for rows in rows.chunk_by(|&a, &b| key(a) == key(b)) {
            let (cell, batch) = key(rows[0]);
            let mut part = Part {
                cell,
                batch,
                ..Part::default()
            };
            for &row in rows {
                let whole = cells.weights[row];
                (weights[row], wholes[row]) = (whole / patients_per_error(cohort, row), whole);
                (part.weight, part.whole) = (part.weight + weights[row], part.whole + whole);
                codes[row] = parts.len() as u32;
            }
            used[cell] += part.whole;
            parts.push(part);
        }
        if parts.is_empty() {
            return Ok(None);
        }
        let pieces_with = |weights| -> Result<_> {
            let divided = Encoder {
                groups: &codes,
                weights,
                ..*population
            };
            Ok(divided.pieces(arms)?.0)
        };
        let factor = |cell: usize| cells.totals[cell] / used[cell] * share(cell).sqrt();
        let coupling = coupled.map_or(Ok(None), |whole| {
            let sample = whole.subsample(COUPLED_ROWS, &[]);
            Coupling::new(fitted.design, fitted.draws, &sample, |row| {
                patients_per_error(&sample, row)
            })
        })?;
        Ok(Some(Self {
            coupling,
            parts,
            pieces: pieces_with(&weights)?,
            whole: (weights != wholes)
                .then(|| pieces_with(&wholes))
                .transpose()?,
            per_group: cells.per_group,
            factors: (0..sizes.len()).map(factor).collect(),
            totals: cells.totals,
        }))
    }

    /// Each part's sums at the posterior's centre.
    fn at_centre(
        &self,
        evaluation: Evaluation,
        pieces: &[Piece],
        are_changes: bool,
    ) -> Result<Sums> {
        let fitted = evaluation.fitted;
        let centre = Draws::new(fitted.design.slots, fitted.draws.centre()).around_the_first();
        let mut sums = Evaluation {
            fitted: Fitted {
                gpu: None,
                ..fitted.at(&centre)
            },
            draws: &[0],
            groups: self.parts.len(),
            ..evaluation
        }
        .run(&Sample::whole(pieces))?;
        if are_changes {
            sums.add_first_arm();
        }
        Ok(sums)
    }

    /// The `sums` of an evaluation, each with its draw's error. The groups weigh `totals`.
    pub fn add_errors(
        &self,
        evaluation: Evaluation,
        sums: &Sums,
        totals: &[f64],
        are_changes: bool,
    ) -> Result<Sums> {
        let of_parts = self.at_centre(evaluation, &self.pieces, are_changes)?;
        let whole = (self.whole.as_ref())
            .map(|pieces| self.at_centre(evaluation, pieces, are_changes))
            .transpose()?;
        let departures = |place: Place| {
            let first = |group: usize| {
                (self.parts).partition_point(|part| part.cell < group * self.per_group)
            };
            let parts = Vec::from_iter(first(place.group)..first(place.group + 1));
            let [weighted, whole] = [&of_parts, whole.as_ref().unwrap_or(&of_parts)]
                .map(|sums| move |group: usize| sums.get(0, Place { group, ..place }));
            self.departures(&parts, weighted, whole, evaluation.terms.outputs)
        };
        let places = Vec::from_iter(
            sums.places()
                .map(|place| (totals[place.group], departures(place))),
        );
        let is_share = evaluation.measure.shares();
        let signs = signs(evaluation.fitted, evaluation.draws, self.coupling.as_ref());
        let mut perturbed = sums.clone();
        (perturbed.par_draws_mut().enumerate()).for_each(|(draw, sums)| {
            let mut errors = vec![0.0; is_share.len()];
            for (sums, (total, departures)) in sums.chunks_mut(is_share.len().max(1)).zip(&places) {
                departures.errors(signs.row(draw), &mut errors);
                for (output, sum) in sums.iter_mut().enumerate() {
                    let most = if is_share[output] {
                        *total
                    } else {
                        f64::INFINITY
                    };
                    *sum += bounded(errors[output], *sum, departures.centre[output], most);
                }
            }
        });
        Ok(perturbed)
    }

    /// Those of the `parts` of one group, from their `weighted` sums and those at their `whole` weights.
    fn departures<'s>(
        &self,
        parts: &[usize],
        weighted: impl Fn(usize) -> &'s [f64],
        whole: impl Fn(usize) -> &'s [f64],
        outputs: usize,
    ) -> Departures {
        let mut batches = Vec::from_iter(parts.iter().map(|&part| self.parts[part].batch));
        batches.sort_unstable();
        batches.dedup();
        let (mut sizes, mut centre) = (Matrix::zeros(outputs, batches.len()), vec![0.0; outputs]);
        for parts in parts.chunk_by(|&a, &b| self.parts[a].cell == self.parts[b].cell) {
            let used: f64 = parts.iter().map(|&part| self.parts[part].whole).sum();
            let (factor, mut mean) = (self.factors[self.parts[parts[0]].cell], vec![0.0; outputs]);
            (parts.iter()).for_each(|&part| add_scaled(&mut mean, 1.0 / used, whole(part)));
            for &at in parts {
                let part = &self.parts[at];
                let column = batches.partition_point(|batch| *batch < part.batch);
                for (output, sum) in weighted(at).iter().enumerate() {
                    sizes[(output, column)] += factor * (sum - part.weight * mean[output]);
                }
            }
            add_scaled(&mut centre, self.totals[self.parts[parts[0]].cell], &mean);
        }
        Departures {
            batches,
            sizes,
            centre,
        }
    }
}

/// How far each batch of one group lies from the mean of its cells.
struct Departures {
    batches: Vec<usize>,
    /// By output, then batch.
    sizes: Matrix,
    /// The group's sums.
    centre: Vec<f64>,
}

impl Departures {
    fn errors(&self, signs: &[f64], errors: &mut [f64]) {
        errors.fill(0.0);
        match self.batches.len() {
            0 => {}
            BATCHES => self.sizes.multiply_add(1.0, signs, errors),
            _ => {
                let signs = Vec::from_iter(self.batches.iter().map(|&batch| signs[batch]));
                self.sizes.multiply_add(1.0, &signs, errors);
            }
        }
    }
}

/// For each of some draws, ±1 for each batch, less their mean so that no posterior mean moves.
fn signs(fitted: Fitted, draws: &[usize], coupling: Option<&Coupling>) -> Matrix {
    let first = usize::from(fitted.draws.estimate_first && draws.first() == Some(&0));
    let (mut signs, mut mean) = (Matrix::zeros(draws.len(), BATCHES), vec![0.0; BATCHES]);
    for (at, &draw) in draws.iter().enumerate().skip(first) {
        for (word, signs) in signs.row_mut(at).chunks_mut(64).enumerate() {
            let bits = xxh3_64_with_seed(&(draw as u64).to_le_bytes(), word as u64);
            for (bit, sign) in signs.iter_mut().enumerate() {
                *sign = (bits >> bit & 1) as f64 * 2.0 - 1.0;
            }
        }
        coupling.inspect(|coupling| coupling.condition(fitted.draws.get(draw), signs.row_mut(at)));
        (signs.row_mut(at).iter_mut()).for_each(|sign| *sign *= fitted.nearness);
        add_scaled(&mut mean, 1.0 / (draws.len() - first) as f64, signs.row(at));
    }
    (first..draws.len()).for_each(|at| add_scaled(signs.row_mut(at), -1.0, &mean));
    signs
}

/// An `error` that was found at the `centre`, for a `sum` that lies between 0 and `most`.
fn bounded(error: f64, sum: f64, centre: f64, most: f64) -> f64 {
    let distance = |value: f64| value.abs().min(most - value).max(0.0);
    let scaled = error * (distance(sum) / (NEAR_BOUND * distance(centre))).min(1.0);
    match scaled.is_finite() && sum.is_finite() {
        true => scaled
            .max(-FURTHEST * sum.abs())
            .min(FURTHEST * (most - sum).max(0.0)),
        false => 0.0,
    }
}

/// Gives some `draws` the mean that they have for a `fixed` case mix. Only what is not linear in the
/// sums needs it, and moves by far less than its Monte Carlo error.
pub(crate) fn keep_mean(draws: &mut [f64], fixed: &[f64], most: f64) {
    let [found, wanted] = [&*draws, fixed].map(linalg::mean);
    // Scaling the distance from the nearer bound keeps every draw within it.
    let bound = if wanted > most / 2.0 { most } else { 0.0 };
    let factor = (wanted - bound) / (found - bound);
    if factor.is_finite() && (factor - 1.0).abs() > 1e-13 {
        (draws.iter_mut())
            .for_each(|draw| *draw = (bound + factor * (*draw - bound)).clamp(0.0, most));
    }
}
