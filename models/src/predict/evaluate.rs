//! Streams patients through compiled tensor code, a chunk at a time, and adds up their sums.

use engine::Program;
use feedback::Counter;
use rayon::prelude::*;
use survival::hazard::Waning;

use super::Fitted;
use super::measure::{ExpectedCourse, Measure};
use super::population::{MissingLevelEvidence, Piece};
use super::tensors::Binding;
use crate::error::Result;

/// A chunk is read once for each draw, so it should stay in the processor's cache.
const MOST_PATTERNS: usize = 1 << 14;
const MOST_WEIGHTS: usize = 1 << 20;
const MOST_TERMS_TOGETHER: usize = 64;
/// A value added to every linear predictor, for one pass over the patients.
pub(super) struct Shift {
    pub fixed: f64,
    /// In standard deviations of the cluster terms that are averaged over.
    pub deviations: f64,
    pub weight: f64,
    /// Which copy of the sums the pass adds to.
    pub copy: usize,
}

pub(super) struct Evaluation<'a> {
    pub fitted: Fitted<'a>,
    pub measure: &'a Measure,
    pub clues: Option<&'a MissingLevelEvidence>,
    pub waning: Option<Waning>,
    /// The draws in use.
    pub draws: &'a [usize],
    pub shifts: &'a [Shift],
    /// The slots of the standard deviations that are averaged over.
    pub averaged: &'a [usize],
    pub arms: usize,
    pub groups: usize,
}

/// Sums by draw, copy, arm, group and output.
pub(super) struct Sums {
    values: Vec<f64>,
    shape: [usize; 4],
}

impl Sums {
    fn offset(&self, draw: usize, place: [usize; 3]) -> usize {
        place
            .iter()
            .zip(self.shape)
            .fold(draw, |offset, (at, size)| offset * size + at)
            * self.shape[3]
    }

    /// Turns each later arm's difference from the first into its own sums.
    pub fn add_first_arm(&mut self) {
        let [_, arms, groups, outputs] = self.shape;
        for of_copy in self.values.chunks_mut((arms * groups * outputs).max(1)) {
            let (first, later) = of_copy.split_at_mut(groups * outputs);
            later
                .iter_mut()
                .zip(first.iter().cycle())
                .for_each(|(sum, base)| *sum += base);
        }
    }

    pub fn get(&self, draw: usize, copy: usize, arm: usize, group: usize) -> &[f64] {
        &self.values[self.offset(draw, [copy, arm, group])..][..self.shape[3]]
    }
}

type Members<'a> = &'a [(u32, u32, u32)];

/// Some patterns of one piece.
pub(super) struct Chunk<'a> {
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
}

impl Evaluation<'_> {
    pub fn run(&self, pieces: &[Piece]) -> Result<Sums> {
        let copies = self
            .shifts
            .iter()
            .map(|shift| shift.copy + 1)
            .max()
            .unwrap_or(1);
        let shape = [copies, self.arms, self.groups, self.measure.outputs()];
        let mut sums = Sums {
            values: vec![0.0; self.draws.len() * shape.iter().product::<usize>()],
            shape,
        };
        if self.measure.terms.is_empty() {
            return Ok(sums);
        }
        let patterns: Vec<Vec<Members>> = pieces
            .iter()
            .map(|piece| piece.patterns().collect())
            .collect();
        let work: Vec<(&Piece, &[Members])> = pieces
            .iter()
            .zip(&patterns)
            .flat_map(|(piece, patterns)| {
                let columns = if piece.expected.is_some() {
                    self.measure.terms.len() * piece.weights.len()
                } else {
                    1
                };
                patterns
                    .chunks((MOST_WEIGHTS / columns).clamp(256, MOST_PATTERNS))
                    .map(move |patterns| (piece, patterns))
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
                Ok((self.over_draws(&chunk, copies, &counter)?, chunk.groups))
            });
            for ((values, groups), (piece, _)) in
                results.collect::<Result<Vec<_>>>()?.into_iter().zip(batch)
            {
                let mut values = values.chunks_exact(groups.len());
                for (draw, copy) in
                    (0..self.draws.len()).flat_map(|draw| (0..copies).map(move |copy| (draw, copy)))
                {
                    for &(arm, _) in &piece.weights {
                        for (output, by_group) in values.by_ref().take(shape[3]).enumerate() {
                            for (&group, value) in groups.iter().zip(by_group) {
                                let offset = sums.offset(draw, [copy, arm, group as usize]);
                                sums.values[offset + output] += value;
                            }
                        }
                    }
                }
            }
        }
        Ok(sums)
    }

    fn chunk<'a>(&self, piece: &'a Piece, patterns: &[Members]) -> Result<Chunk<'a>> {
        let mut groups: Vec<u32> = patterns.iter().map(|members| members[0].0).collect();
        groups.dedup();
        let mut life = ExpectedCourse::default();
        let mut factors = Vec::new();
        self.measure.follow(None, &mut life)?;
        self.measure.each_term(&life, |_, weight| {
            factors.push(if piece.expected.is_some() {
                1.0
            } else {
                weight
            })
        });
        let columns = if piece.expected.is_some() {
            factors.len()
        } else {
            1
        };
        let mut weights = vec![vec![vec![0.0; patterns.len()]; columns]; piece.weights.len()];
        let mut of_patient = vec![1.0];
        for (pattern, members) in patterns.iter().enumerate() {
            for row in members.iter().map(|member| member.2 as usize) {
                if let Some(expected) = &piece.expected {
                    self.measure.follow(Some((expected, row)), &mut life)?;
                    of_patient.clear();
                    self.measure
                        .each_term(&life, |_, weight| of_patient.push(weight));
                }
                for (columns, (_, by_row)) in weights.iter_mut().zip(&piece.weights) {
                    columns
                        .iter_mut()
                        .zip(&of_patient)
                        .for_each(|(column, weight)| column[pattern] += by_row[row] * weight);
                }
            }
        }
        Ok(Chunk {
            piece,
            rows: patterns.iter().map(|members| members[0].1).collect(),
            places: patterns
                .iter()
                .map(|members| groups.partition_point(|group| *group < members[0].0) as u32)
                .collect(),
            groups,
            weights,
            factors,
        })
    }

    /// A chunk's sums by draw, copy, arm, output and group.
    fn over_draws(&self, chunk: &Chunk, copies: usize, counter: &Counter) -> Result<Vec<f64>> {
        let Fitted {
            design,
            draws,
            overall,
            ..
        } = self.fitted;
        let piece = chunk.piece;
        let own = |data| Binding {
            design,
            draws,
            data,
        };
        let bindings = [
            Some(own(&piece.data)),
            piece.untreated.as_ref().map(own),
            overall
                .zip(piece.overall.as_ref())
                .map(|((design, draws), data)| Binding {
                    design,
                    draws,
                    data,
                }),
            self.clues
                .filter(|_| piece.completion.is_some())
                .map(|clues| own(&clues.data)),
        ];
        // Shifts that are recorded together share all that they do not change, but take longer to record.
        let together = if self.shifts.len() * self.measure.terms.len() <= MOST_TERMS_TOGETHER {
            self.shifts.len()
        } else {
            1
        };
        let inputs = together + bindings.iter().flatten().map(Binding::size).sum::<usize>();
        let program = Program::compile(inputs, |device, input| {
            self.record(chunk, &bindings, together, input, device)
        })?;
        let size = program.outputs() / together;
        let mut values = vec![0.0; self.draws.len() * copies * size];
        let workspace = || (program.runner(), Vec::new(), vec![0.0; together * size]);
        let draws_in_use = values
            .par_chunks_mut(copies * size)
            .zip(self.draws)
            .with_min_len(16);
        draws_in_use.try_for_each_init(
            workspace,
            |(runner, input, output), (values, &index)| {
                input.clear();
                input.resize(together, 0.0);
                bindings
                    .iter()
                    .flatten()
                    .for_each(|binding| binding.write(index, input));
                let spread = self
                    .averaged
                    .iter()
                    .map(|&slot| draws.get(index)[slot].powi(2))
                    .sum::<f64>()
                    .sqrt();
                for shifts in self.shifts.chunks(together) {
                    for (entry, shift) in input.iter_mut().zip(shifts) {
                        *entry = shift.fixed + shift.deviations * spread;
                    }
                    runner.run(input, output);
                    for (shift, output) in shifts.iter().zip(output.chunks(size)) {
                        values[shift.copy * size..]
                            .iter_mut()
                            .zip(output)
                            .for_each(|(sum, value)| *sum += shift.weight * value);
                    }
                }
                counter.advance(1)
            },
        )?;
        Ok(values)
    }
}
