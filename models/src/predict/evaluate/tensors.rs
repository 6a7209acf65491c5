//! The tensor code that adds up one chunk's sums for one draw.

use std::collections::BTreeMap;

use engine::{Device, Tensor};
use survival::hazard::{Curve, ENDLESS, compact};

use super::binding::{Binding, Bindings};
use super::curves::Curves;
use super::floor::Raised;
use super::{Chunk, Evaluation, Layout};
use crate::cohort::BATCHES;
use crate::design::{Coefficients, Covariates, Rows, add_at};
use crate::likelihood::Block;
use crate::predict::Role;
use crate::predict::measure::{Term, Value};

/// With this few patterns, times make longer columns than patients do.
const FEW_PATTERNS: usize = 32;
/// With this few patterns times draws, recording each time's column takes longer than running it.
const FEW_EVALUATIONS: usize = 30_000;
/// The longest column of patterns and times.
const MOST_POINTS: usize = 1 << 19;

impl Evaluation<'_> {
    /// The sums under each of the `shifts` values that begin the input.
    pub fn record<'b>(
        &self,
        chunk: &Chunk,
        bindings: &'b Bindings<'b>,
        shifts: usize,
        layout: Layout,
        input: Tensor<1>,
        device: &Device,
    ) -> Tensor<1> {
        let mut next = shifts;
        let mut bind = |binding: &'b Binding<'b>| {
            next += binding.size();
            let draw = input
                .clone()
                .narrow(0, next - binding.size(), binding.size());
            (
                binding,
                Coefficients::of_draw(binding.design, binding.data, draw),
            )
        };
        let as_set = bind(&bindings.as_set);
        let untreated = bindings.untreated.as_ref().map(&mut bind);
        let unchanged = bindings.unchanged.as_ref().map(&mut bind);
        let others = Vec::from_iter(bindings.others.iter().map(bind));
        // The outside ratio is the last slot, and acts on the first arm.
        let last = as_set.0.design.slots - 1;
        let log_ratio = (self.changes.hazard_ratio.is_some() && chunk.piece.weights[0].0 == 0)
            .then(|| as_set.1.get(last..last + 1));
        let with_curves = |shift: usize,
                           floor: Option<&Raised>,
                           rows: &[u32],
                           work: &mut dyn FnMut(&mut Curves)| {
            let bound = Vec::from_iter([&as_set].into_iter().chain(&untreated).chain(&others));
            let loaded = Vec::from_iter(
                bound
                    .iter()
                    .map(|(b, _)| Covariates::new(b.design, Rows::new(b.data, rows), device)),
            );
            let curve = |at: usize| {
                let (binding, coefficients) = bound[at];
                let shift =
                    (at < bound.len() - others.len()).then(|| input.clone().narrow(0, shift, 1));
                (
                    binding.design,
                    self.for_prediction(loaded[at].curve(binding.design, coefficients, shift)),
                )
            };
            work(&mut Curves {
                fitted: (as_set.0.design, curve(0).1.times(log_ratio.clone())),
                floor: floor.map(|floor| (floor, rows)),
                waning: (self.changes.waning.as_ref()).map(|(waning, _)| (*waning, curve(1).1)),
                held: self.changes.held,
                others: (bound.len() - others.len()..bound.len())
                    .map(curve)
                    .collect(),
                compete: self.fitted.has(Role::Competing),
            });
        };
        let multipliers = self
            .reweighting
            .map(|_| input.clone().narrow(0, next, BATCHES));
        let chance = self.weight_factor(
            chunk,
            unchanged.as_ref().map(|bound| &bound.1),
            multipliers,
            device,
        );
        let sums = (0..shifts).map(|shift| {
            let mut raised = None;
            if let Some(floor) = &chunk.floor {
                let (rows, times) = floor.points();
                with_curves(shift, None, &rows, &mut |curves| {
                    let [_, cumulative] = curves.extrapolated(&times, device);
                    raised = Some(floor.raise(cumulative, device));
                });
            }
            let with_curves: WithCurves =
                &|rows, work| with_curves(shift, raised.as_ref(), rows, work);
            let chance = chance.clone();
            match layout {
                Layout::Terms => self.term_by_term(chunk, chance, with_curves, device),
                Layout::Sums if self.is_short(chunk) => {
                    self.down_times(chunk, chance, with_curves, device)
                }
                Layout::Sums | Layout::Tangent => {
                    self.down_patients(chunk, layout, chance, with_curves, device)
                }
            }
        });
        Tensor::cat(sums.collect(), 0)
    }

    /// Whether one column of all patterns and times is quicker than a column for each time.
    fn is_short(&self, chunk: &Chunk) -> bool {
        let (patterns, cost) = (chunk.rows.len(), self.fitted.design.family.relative_cost());
        patterns <= FEW_PATTERNS
            || patterns * self.draws.len().max(FEW_PATTERNS) <= FEW_EVALUATIONS * cost
                && patterns * self.terms.list.len() <= MOST_POINTS
    }

    fn for_prediction<'c>(&self, curve: Curve<'c>) -> Curve<'c> {
        match self.fitted.may_rise {
            true => curve.bounded(),
            false => curve
                .bounded()
                .never_rising(self.fitted.design.typical_time),
        }
    }

    /// The part of each pattern's weight that depends on the draw, if any does.
    fn weight_factor(
        &self,
        chunk: &Chunk,
        coefficients: Option<&Coefficients>,
        multipliers: Option<Tensor<1>>,
        device: &Device,
    ) -> Option<Tensor<1>> {
        let (design, piece) = (self.fitted.design, chunk.piece);
        let rows = Vec::from_iter(chunk.rows.iter().map(|&row| piece.subjects[row as usize]));
        let (known, filling) = (self.records.zip(coefficients), piece.filling.as_ref());
        let chance = filling
            .zip(known)
            .map(|(filling, (records, coefficients))| {
                let block = Block::new(
                    design,
                    &records.data,
                    records.follow_up.as_ref(),
                    &rows,
                    device,
                );
                (block.probabilities(design, coefficients)).swap_remove(filling.way)
            });
        let Some((reweighting, multipliers)) = self.reweighting.zip(multipliers) else {
            return chance;
        };
        let known = known.filter(|_| reweighting.is_for_entry());
        let loaded = known.map(|(records, _)| {
            let mut rows = Rows::new(&records.data, &rows);
            rows.filled = filling.map_or(&[], |filling| &filling.levels);
            Covariates::new(design, rows, device)
        });
        let curve = (loaded.as_ref().zip(coefficients)).map(|(covariates, coefficients)| {
            self.for_prediction(covariates.curve(design, coefficients, None))
        });
        let factor = reweighting.factor(design, &rows, multipliers, curve, device);
        chance.into_iter().chain([factor]).reduce(|a, b| a * b)
    }

    fn term_by_term(
        &self,
        chunk: &Chunk,
        chance: Option<Tensor<1>>,
        with_curves: WithCurves,
        device: &Device,
    ) -> Tensor<1> {
        let mut outputs = Vec::new();
        with_curves(&chunk.rows, &mut |curves| {
            for term in &self.terms.list {
                let (log_factor, cumulative) = curves.parts(term.value, &[term.time], device);
                let factors = log_factor
                    .map(Tensor::exp)
                    .into_iter()
                    .chain(chance.clone());
                let factor = factors.fold(engine::column(&[1.0], device), |product, factor| {
                    product * factor
                });
                outputs.extend(
                    [factor, cumulative.clamp_max(ENDLESS)]
                        .map(|column| column.expand([chunk.rows.len()])),
                );
            }
        });
        Tensor::cat(outputs, 0)
    }

    /// One column of patients for each time.
    fn down_patients(
        &self,
        chunk: &Chunk,
        layout: Layout,
        chance: Option<Tensor<1>>,
        with_curves: WithCurves,
        device: &Device,
    ) -> Tensor<1> {
        let mut values = BTreeMap::new();
        let key = |term: &Term| (term.time.to_bits(), term.value);
        let mut terms = Vec::from_iter(&self.terms.list);
        // Each later time goes on from the one before, through which its reverse sweep would pass too.
        if layout == Layout::Tangent {
            terms.sort_by(|a, b| b.time.total_cmp(&a.time));
        }
        with_curves(&chunk.rows, &mut |curves| {
            for term in &terms {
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
            let mut sums = vec![engine::column(&[0.0], device); self.terms.outputs];
            for (index, term) in self.terms.list.iter().enumerate() {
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
            vec![Tensor::zeros([self.terms.outputs * groups], device); chunk.weights.len()];
        for value in [
            Value::One,
            Value::Survival,
            Value::Density,
            Value::Overall,
            Value::CancerDensity,
            Value::Cured,
        ] {
            let terms = self
                .terms
                .list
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
                let values = chance.iter().fold(
                    curves.value(value, &times, device).expand([times.len()]),
                    |values, chance| {
                        values
                            * chance.clone().select(
                                0,
                                engine::indices(&index(&|_, pattern| pattern as u32), device),
                            )
                    },
                );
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
