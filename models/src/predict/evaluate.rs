//! Streams patients through compiled tensor code, a chunk at a time, and adds up their sums.

use std::collections::BTreeMap;

use engine::{Device, Program, Tensor};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use rayon::prelude::*;
use survival::hazard::{Curve, Point, Waning, compact};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::measure::{Life, Measure, Term, Value};
use super::population::{Clues, Piece};
use super::{Draws, Fitted};
use crate::design::{Coefficients, Covariates, Design, Encoded, Rows};
use crate::error::Result;
use crate::likelihood::{Block, add_at};

/// A chunk is read once for each draw, so it should stay in the processor's cache.
const MOST_PATTERNS: usize = 1 << 14;
const MOST_WEIGHTS: usize = 1 << 20;
/// With this few patterns, times make longer columns than patients do.
const FEW_PATTERNS: usize = 32;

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
    pub clues: Option<&'a Clues>,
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

    pub fn get(&self, draw: usize, copy: usize, arm: usize, group: usize) -> &[f64] {
        &self.values[self.offset(draw, [copy, arm, group])..][..self.shape[3]]
    }
}

type Members<'a> = &'a [(u32, u32, u32)];

/// Some patterns of one piece.
struct Chunk<'a> {
    piece: &'a Piece,
    /// A row that stands for each pattern.
    rows: Vec<u32>,
    groups: Vec<u32>,
    /// Each pattern's place in `groups`.
    places: Vec<u32>,
    /// For each of the piece's arms, each term's weights by pattern. Without a life table one
    /// column serves all terms, times `factors`.
    weights: Vec<Vec<Vec<f64>>>,
    factors: Vec<f64>,
}

/// The part of a program's input that holds one draw for one encoding of the patients.
struct Binding<'a> {
    design: &'a Design,
    draws: &'a Draws,
    data: &'a Encoded,
}

impl Binding<'_> {
    fn size(&self) -> usize {
        self.design.slots + self.data.new_clusters.iter().map(Vec::len).sum::<usize>()
    }

    /// A new cluster's effect depends on its name and the draw alone, so every chunk agrees on it.
    fn write(&self, index: usize, input: &mut Vec<f64>) {
        let draw = self.draws.get(index);
        input.extend_from_slice(draw);
        for (cluster, labels) in self.design.clusters.iter().zip(&self.data.new_clusters) {
            for label in labels {
                let mut random = ChaCha8Rng::seed_from_u64(xxh3_64_with_seed(
                    label.as_bytes(),
                    cluster.first_slot as u64,
                ));
                random.set_stream(index as u64);
                let deviations: f64 = StandardNormal.sample(&mut random);
                let is_estimate = self.draws.estimate_first && index == 0;
                input.push(if is_estimate {
                    0.0
                } else {
                    deviations * draw[cluster.sd_slot]
                });
            }
        }
    }
}

/// The curves of some rows: their own, the untreated one for waning, and the all-cause model's.
struct Curves<'a> {
    own: (&'a Design, Curve<'a>),
    waning: Option<(Waning, Curve<'a>)>,
    overall: Option<(&'a Design, Curve<'a>)>,
}

impl Curves<'_> {
    fn value(&mut self, value: Value, times: &[f64], device: &Device) -> Tensor<1> {
        let (design, curve) = &mut self.own;
        let mut own = || -> Point {
            match &mut self.waning {
                Some((waning, untreated)) => {
                    waning.until(&design.family, [curve, untreated], times, device)
                }
                None => curve.over(&design.family.until(times, device)),
            }
        };
        let overall = self
            .overall
            .as_mut()
            .filter(|_| matches!(value, Value::Overall | Value::CancerDensity));
        let overall = overall
            .map(|(design, curve)| curve.over(&design.family.until(times, device)).cumulative);
        let exponent = match (value, overall) {
            (Value::Overall, Some(cumulative)) => -cumulative,
            (Value::CancerDensity, Some(cumulative)) => own().log_hazard - cumulative,
            (Value::Survival, _) => -own().cumulative,
            _ => {
                let point = own();
                point.log_hazard - point.cumulative
            }
        };
        exponent.exp()
    }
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
        // Chunks are added in order, so the result does not depend on the number of threads.
        for batch in work.chunks(2 * rayon::current_num_threads()) {
            let results = batch.par_iter().map(|&(piece, patterns)| {
                let chunk = self.chunk(piece, patterns)?;
                Ok((self.over_draws(&chunk, copies)?, chunk.groups))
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
        let mut life = Life::default();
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
    fn over_draws(&self, chunk: &Chunk, copies: usize) -> Result<Vec<f64>> {
        let Fitted {
            design,
            draws,
            overall,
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
        let inputs = 1 + bindings.iter().flatten().map(Binding::size).sum::<usize>();
        let program = Program::compile(inputs, |device, input| {
            self.record(chunk, &bindings, input, device)
        })?;
        let size = program.outputs();
        let mut values = vec![0.0; self.draws.len() * copies * size];
        let workspace = || (program.runner(), Vec::new(), vec![0.0; size]);
        let draws_in_use = values
            .par_chunks_mut(copies * size)
            .zip(self.draws)
            .with_min_len(16);
        draws_in_use.for_each_init(workspace, |(runner, input, output), (values, &index)| {
            input.clear();
            input.push(0.0);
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
            for shift in self.shifts {
                input[0] = shift.fixed + shift.deviations * spread;
                runner.run(input, output);
                values[shift.copy * size..]
                    .iter_mut()
                    .zip(&*output)
                    .for_each(|(sum, value)| *sum += shift.weight * value);
            }
        });
        Ok(values)
    }

    fn record(
        &self,
        chunk: &Chunk,
        bindings: &[Option<Binding>; 4],
        input: Tensor<1>,
        device: &Device,
    ) -> Tensor<1> {
        let mut next = 1;
        let [own, untreated, overall, clues] = bindings.each_ref().map(|binding| {
            let binding = binding.as_ref()?;
            next += binding.size();
            let draw = input
                .clone()
                .narrow(0, next - binding.size(), binding.size());
            Some((
                binding,
                Coefficients::of_draw(binding.design, binding.data, draw),
            ))
        });
        let shift = input.narrow(0, 0, 1);
        let with_curves = |rows: &[u32], work: &mut dyn FnMut(&mut Curves)| {
            let bound = [&own, &untreated, &overall];
            let loaded = bound.map(|bound| {
                bound
                    .as_ref()
                    .map(|(b, _)| Covariates::new(b.design, Rows::new(b.data, rows), device))
            });
            let [own, untreated, overall] = [0, 1, 2].map(|at| {
                let ((binding, coefficients), covariates) =
                    bound[at].as_ref().zip(loaded[at].as_ref())?;
                let shift = (at < 2).then(|| shift.clone());
                Some((
                    binding.design,
                    covariates
                        .curve(binding.design, coefficients, shift)
                        .never_rising(),
                ))
            });
            if let Some(own) = own {
                work(&mut Curves {
                    own,
                    waning: self.waning.zip(untreated.map(|(_, curve)| curve)),
                    overall,
                });
            }
        };
        let chance = chunk
            .piece
            .completion
            .as_ref()
            .zip(self.clues)
            .zip(clues)
            .map(|(((rows, way), known), (binding, coefficients))| {
                let rows: Vec<u32> = chunk
                    .rows
                    .iter()
                    .map(|&row| rows[row as usize] as u32)
                    .collect();
                let block = Block::new(
                    binding.design,
                    &known.data,
                    known.follow_up.as_ref(),
                    &rows,
                    device,
                );
                block
                    .probabilities(binding.design, &coefficients)
                    .swap_remove(*way)
            });
        match chunk.rows.len() <= FEW_PATTERNS {
            true => self.down_times(chunk, chance, &with_curves, device),
            false => self.down_patients(chunk, chance, &with_curves, device),
        }
    }

    /// One column of patients for each time.
    fn down_patients(
        &self,
        chunk: &Chunk,
        chance: Option<Tensor<1>>,
        with_curves: WithCurves,
        device: &Device,
    ) -> Tensor<1> {
        let mut values = BTreeMap::new();
        let key = |term: &Term| (term.time.to_bits(), term.value);
        with_curves(&chunk.rows, &mut |curves| {
            for term in &self.measure.terms {
                values.entry(key(term)).or_insert_with(|| {
                    let value = curves.value(term.value, &[term.time], device);
                    chance
                        .iter()
                        .fold(value, |value, chance| value * chance.clone())
                });
            }
        });
        let places = engine::indices(&chunk.places, device);
        let mut outputs = Vec::new();
        for columns in &chunk.weights {
            let shared = chunk
                .piece
                .expected
                .is_none()
                .then(|| compact(&columns[0], device));
            let mut sums = vec![engine::column(&[0.0], device); self.measure.outputs()];
            for (index, term) in self.measure.terms.iter().enumerate() {
                let weight = if shared.is_some() {
                    engine::column(&chunk.factors[index..=index], device)
                } else {
                    compact(&columns[index], device)
                };
                sums[term.output] = sums[term.output].clone() + values[&key(term)].clone() * weight;
            }
            outputs.extend(sums.into_iter().map(|sum| {
                let sum = shared
                    .iter()
                    .fold(sum, |sum, weights| sum * weights.clone())
                    .expand([chunk.rows.len()]);
                match chunk.groups.len() {
                    1 => sum.sum(),
                    groups => add_at(Tensor::zeros([groups], device), places.clone(), sum),
                }
            }));
        }
        Tensor::cat(outputs, 0)
    }

    /// One column of all pairs of pattern and time.
    fn down_times(
        &self,
        chunk: &Chunk,
        chance: Option<Tensor<1>>,
        with_curves: WithCurves,
        device: &Device,
    ) -> Tensor<1> {
        let groups = chunk.groups.len();
        let mut sums =
            vec![Tensor::zeros([self.measure.outputs() * groups], device); chunk.weights.len()];
        for value in [
            Value::Survival,
            Value::Density,
            Value::Overall,
            Value::CancerDensity,
        ] {
            let terms = self
                .measure
                .terms
                .iter()
                .enumerate()
                .filter(|(_, term)| term.value == value);
            let points: Vec<_> = terms
                .flat_map(|term| (0..chunk.rows.len()).map(move |pattern| (term, pattern)))
                .collect();
            if points.is_empty() {
                continue;
            }
            let index = |of: &dyn Fn(&Term, usize) -> u32| -> Vec<u32> {
                points
                    .iter()
                    .map(|&((_, term), pattern)| of(term, pattern))
                    .collect()
            };
            let times: Vec<f64> = points.iter().map(|((_, term), _)| term.time).collect();
            let places = engine::indices(
                &index(&|term, pattern| (term.output * groups) as u32 + chunk.places[pattern]),
                device,
            );
            with_curves(&index(&|_, pattern| chunk.rows[pattern]), &mut |curves| {
                let values =
                    chance
                        .iter()
                        .fold(curves.value(value, &times, device), |values, chance| {
                            values
                                * chance.clone().select(
                                    0,
                                    engine::indices(&index(&|_, pattern| pattern as u32), device),
                                )
                        });
                for (sum, columns) in sums.iter_mut().zip(&chunk.weights) {
                    let weight = |&((term, _), pattern): &((usize, _), usize)| {
                        columns[term % columns.len()][pattern] * chunk.factors[term]
                    };
                    let weights =
                        engine::column(&points.iter().map(weight).collect::<Vec<_>>(), device);
                    *sum = add_at(sum.clone(), places.clone(), values.clone() * weights);
                }
            });
        }
        Tensor::cat(sums, 0)
    }
}

/// Builds the curves of some rows, and hands them to some work.
type WithCurves<'a> = &'a dyn Fn(&[u32], &mut dyn FnMut(&mut Curves));
