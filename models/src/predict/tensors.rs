//! The tensor code that adds up one chunk's sums for one draw.

use std::collections::BTreeMap;

use engine::{Device, Tensor};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use survival::hazard::{Curve, ENDLESS, Point, Waning, compact};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::evaluate::{Chunk, Evaluation};
use super::floor::Raised;
use super::measure::{Term, Value};
use super::reweighting::BATCHES;
use crate::design::{Coefficients, Covariates, Design, Draws, Encoded, Rows, add_at};
use crate::likelihood::Block;

/// With this few patterns, times make longer columns than patients do.
const FEW_PATTERNS: usize = 32;
/// With this few patterns times draws, recording each time's column takes longer than running it.
const FEW_EVALUATIONS: usize = 30_000;
/// The longest column of patterns and times.
const MOST_POINTS: usize = 1 << 19;

/// What a program puts out for one pass over a chunk.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// The sums by arm, output and group.
    Sums,
    /// The same, for one group, laid out to be differentiated.
    Tangent,
    /// For each term, every pattern's factor and then its cumulative hazard.
    Terms,
}

/// The part of a program's input that holds one draw for one encoding of the patients.
pub(super) struct Binding<'a> {
    pub design: &'a Design,
    pub draws: &'a Draws,
    pub data: &'a Encoded,
    /// How many draws on its own draw is.
    pub offset: usize,
}

/// The patients as they are set, untreated, as they were, and in the other fits.
pub(super) struct Bindings<'a> {
    pub own: Binding<'a>,
    pub untreated: Option<Binding<'a>>,
    pub unchanged: Option<Binding<'a>>,
    pub others: Vec<Binding<'a>>,
}

impl<'a> Bindings<'a> {
    /// In the order of the input.
    pub fn iter(&self) -> impl Iterator<Item = &Binding<'a>> {
        [&self.own]
            .into_iter()
            .chain(&self.untreated)
            .chain(&self.unchanged)
            .chain(&self.others)
    }
}

impl Binding<'_> {
    pub fn size(&self) -> usize {
        let new = self.design.clusters.iter().zip(&self.data.new_clusters);
        self.design.slots
            + new
                .map(|(cluster, labels)| cluster.components() * labels.len())
                .sum::<usize>()
    }

    /// A new cluster's effect depends on its name and the draw alone, so every chunk agrees on it.
    pub fn write(&self, index: usize, input: &mut Vec<f64>) {
        // A maximum likelihood estimate stays first.
        let first = usize::from(self.draws.estimate_first);
        let draw = self.draws.get(match index < first || self.offset == 0 {
            true => index,
            false => first + (index - first + self.offset) % (self.draws.len() - first),
        });
        input.extend_from_slice(draw);
        for (cluster, labels) in self.design.clusters.iter().zip(&self.data.new_clusters) {
            let effects = labels.iter().map(|label| {
                let mut random = ChaCha8Rng::seed_from_u64(xxh3_64_with_seed(
                    label.as_bytes(),
                    cluster.first_slot as u64,
                ));
                random.set_stream(index as u64);
                cluster.new_effects(draw, StandardNormal.sample_iter(random))
            });
            let effects: Vec<Vec<f64>> = effects.collect();
            for component in 0..cluster.components() {
                input.extend(effects.iter().map(|own| own[component]));
            }
        }
    }
}

/// The curves of some rows: their own, the untreated one for waning, and those of other fits.
struct Curves<'a> {
    own: (&'a Design, Curve<'a>),
    waning: Option<(Waning, Curve<'a>)>,
    held: Option<(f64, bool)>,
    /// Any floor, with the rows that these curves are of.
    floor: Option<(&'a Raised<'a>, &'a [u32])>,
    others: Vec<(&'a Design, Curve<'a>)>,
    /// Whether the others are of competing causes, and not of all.
    compete: bool,
}

impl Curves<'_> {
    fn modelled(&mut self, times: &[f64], device: &Device) -> Point {
        let (design, curve) = &mut self.own;
        match &mut self.waning {
            Some((waning, untreated)) => {
                waning.until(&design.family, [curve, untreated], times, device)
            }
            None => curve.over(&design.family.until(times, device)),
        }
    }

    /// The log hazard and the cumulative hazard, on any floor.
    fn own(&mut self, times: &[f64], device: &Device) -> [Tensor<1>; 2] {
        let own = self.extrapolated(times, device);
        (self.floor.into_iter()).fold(own, |own, (floor, rows)| {
            floor.apply(rows, times, own, device)
        })
    }

    /// The same under the rule of extrapolation alone.
    fn extrapolated(&mut self, times: &[f64], device: &Device) -> [Tensor<1>; 2] {
        let Some((from, is_cured)) = self
            .held
            .filter(|(from, _)| times.iter().any(|time| time > from))
        else {
            let point = self.modelled(times, device);
            return [point.log_hazard, point.cumulative];
        };
        let each = |of: &dyn Fn(f64) -> f64| Vec::from_iter(times.iter().map(|&time| of(time)));
        let point = self.modelled(&each(&|time| time.min(from)), device);
        let beyond = compact(&each(&|time| (time - from).max(0.0)), device);
        match is_cured {
            true => [
                point.log_hazard - compact(&each(&|time| ENDLESS * f64::from(time > from)), device),
                point.cumulative,
            ],
            false => [
                point.log_hazard,
                point.cumulative + point.hazard.clamp_max(ENDLESS.sqrt()) * beyond,
            ],
        }
    }

    /// The cumulative hazard of all causes, from the other fits.
    fn overall(&mut self, times: &[f64], device: &Device) -> Tensor<1> {
        let first = match self.compete {
            true => self.own(times, device)[1].clone(),
            false => engine::column(&[0.0], device),
        };
        (self.others.iter_mut()).fold(first, |sum, (design, curve)| {
            sum + curve.over(&design.family.until(times, device)).cumulative
        })
    }

    /// A value as exp(log factor − cumulative hazard). A factor of 1 is left out.
    fn parts(
        &mut self,
        value: Value,
        times: &[f64],
        device: &Device,
    ) -> (Option<Tensor<1>>, Tensor<1>) {
        let zero = || engine::column(&[0.0], device);
        match value {
            Value::One => (None, zero()),
            Value::Survival => (None, self.own(times, device)[1].clone()),
            Value::Density => {
                let [log_hazard, cumulative] = self.own(times, device);
                (Some(log_hazard), cumulative)
            }
            Value::Overall => (None, self.overall(times, device)),
            Value::CancerDensity => (
                Some(self.own(times, device)[0].clone()),
                self.overall(times, device),
            ),
            Value::Cured => match self.own.0.family.cure_time() {
                Some(time) => (None, self.modelled(&[time], device).cumulative),
                None => (None, self.own.1.cumulative_of_cure().unwrap_or_else(zero)),
            },
        }
    }

    fn value(&mut self, value: Value, times: &[f64], device: &Device) -> Tensor<1> {
        match self.parts(value, times, device) {
            (Some(log_factor), cumulative) => (log_factor - cumulative).exp(),
            (None, cumulative) => (-cumulative).exp(),
        }
    }
}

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
        let (own, untreated) = (
            bind(&bindings.own),
            bindings.untreated.as_ref().map(&mut bind),
        );
        let unchanged = bindings.unchanged.as_ref().map(&mut bind);
        let others = Vec::from_iter(bindings.others.iter().map(bind));
        // The outside ratio is the last slot, and acts on the first arm.
        let last = own.0.design.slots - 1;
        let log_ratio = (self.fitted.has_ratio && chunk.piece.weights[0].0 == 0)
            .then(|| own.1.get(last..last + 1));
        let with_curves = |shift: usize,
                           floor: Option<&Raised>,
                           rows: &[u32],
                           work: &mut dyn FnMut(&mut Curves)| {
            let bound = Vec::from_iter([&own].into_iter().chain(&untreated).chain(&others));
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
                own: (own.0.design, curve(0).1.times(log_ratio.clone())),
                floor: floor.map(|floor| (floor, rows)),
                waning: self.waning.zip(untreated.as_ref().map(|_| curve(1).1)),
                held: self.held,
                others: (bound.len() - others.len()..bound.len())
                    .map(curve)
                    .collect(),
                compete: !self.fitted.competing.is_empty(),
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
            false => curve.bounded().never_rising(),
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
        let rows: Vec<u32> = chunk
            .rows
            .iter()
            .map(|&row| piece.subjects[row as usize])
            .collect();
        let own = self.own.zip(coefficients);
        let chance = piece
            .filling
            .as_ref()
            .zip(own)
            .map(|(filling, (records, coefficients))| {
                let block = Block::new(
                    design,
                    &records.data,
                    records.follow_up.as_ref(),
                    &rows,
                    device,
                );
                block
                    .probabilities(design, coefficients)
                    .swap_remove(filling.way)
            });
        let reweighted = self
            .reweighting
            .zip(multipliers)
            .map(|(reweighting, multipliers)| {
                let filled = piece
                    .filling
                    .as_ref()
                    .map_or(&[][..], |filling| &filling.levels);
                let loaded =
                    own.filter(|_| reweighting.is_for_entry())
                        .map(|(records, coefficients)| {
                            (
                                Covariates::new(
                                    design,
                                    Rows {
                                        data: &records.data,
                                        rows: &rows,
                                        filled,
                                    },
                                    device,
                                ),
                                coefficients,
                            )
                        });
                let curve = (loaded.as_ref()).map(|(covariates, coefficients)| {
                    self.for_prediction(covariates.curve(design, coefficients, None))
                });
                reweighting.factor(design, &rows, multipliers, curve, device)
            });
        chance.into_iter().chain(reweighted).reduce(|a, b| a * b)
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
