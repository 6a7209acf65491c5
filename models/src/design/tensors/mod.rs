//! The design as tensor code: covariates on a device, and linear predictors from coefficients.

pub(crate) mod coefficients;
pub(crate) mod correlation;
pub(crate) mod encode;
pub(crate) mod operations;
pub(crate) mod unknowns;

use linalg::rows;
use rayon::prelude::*;
use std::ops::Range;

use engine::{Device, Int, Tensor};
use linalg::dot;
use survival::hazard::{Curve, Predictor, compact, compact_from};

use super::{Coefficients, Design, Factor, Feature, Linear, Rows};

/// A feature of up to this many cells is held as columns; a larger one as an index.
const MOST_COLUMNS: usize = 2;

fn compact_index(index: &[u32], device: &Device) -> Tensor<1, Int> {
    let uniform = index.iter().all(|at| *at == index[0]);
    engine::indices(if uniform { &index[..1] } else { index }, device)
}

impl Feature {
    /// Each row's cell, counted from 1 with 0 for none, and its numeric factor.
    pub(crate) fn evaluate(&self, rows: Rows) -> (Vec<u32>, Vec<f64>) {
        let codes = Vec::from_iter(
            self.factors
                .iter()
                .map(|factor| rows.codes(&factor.variable)),
        );
        let cells = rows::map(rows.rows.len(), |at| {
            let within = |cell: u32, (factor, codes): (&Factor, &Vec<u32>)| {
                let (levels, code) = (&factor.levels, codes[at]);
                (levels.contains(&code)).then(|| cell * levels.len() as u32 + code - levels.start)
            };
            (self.factors.iter().zip(&codes).try_fold(0, within)).map_or(0, |cell| cell + 1)
        });
        let mut values = vec![0.0; rows.rows.len()];
        let blocks = values
            .par_chunks_mut(rows::BLOCK)
            .zip(rows.rows.par_chunks(rows::BLOCK));
        blocks.for_each(|(values, own)| {
            values.fill(1.0);
            for numeric in &self.numeric {
                let column = rows.data.numbers(&numeric.variable);
                let factors = numeric.at_each(own.iter().map(|&row| column[row as usize]));
                (values.iter_mut().zip(factors)).for_each(|(value, factor)| *value *= factor);
            }
        });
        (cells, values)
    }
}

enum Columns {
    PerCell(Vec<Tensor<1>>),
    /// Each row's cell, and its numeric factor.
    Indexed(Box<(Tensor<1, Int>, Tensor<1>)>),
}

struct LoadedFeature {
    columns: Columns,
    cells: usize,
    constant: Option<usize>,
    varying: Vec<usize>,
    first_function: usize,
}

impl LoadedFeature {
    fn new(feature: &Feature, rows: Rows, device: &Device) -> Self {
        let (cells, values) = feature.evaluate(rows);
        let column = |wanted: usize| {
            let kept = |at: usize| {
                if cells[at] as usize == wanted {
                    values[at]
                } else {
                    0.0
                }
            };
            compact_from(cells.len(), kept, device)
        };
        let columns = match feature.cells() {
            count @ ..=MOST_COLUMNS => Columns::PerCell((1..=count).map(column).collect()),
            _ => Columns::Indexed(Box::new((
                compact_index(&cells, device),
                compact(&values, device),
            ))),
        };
        Self {
            columns,
            cells: feature.cells(),
            constant: feature.constant,
            varying: feature.varying.clone(),
            first_function: feature.first_function,
        }
    }

    /// Its cells' coefficients of the functions of time, under a weight for each of the design's.
    fn over_time(&self, coefficients: &Coefficients, weights: &[f64]) -> Tensor<1> {
        coefficients.combination(
            &self.varying,
            self.cells,
            &weights[self.first_function..][..self.varying.len()],
        )
    }

    fn add_to(&self, sum: Tensor<1>, effects: Tensor<1>, zero: &Tensor<1>) -> Tensor<1> {
        match &self.columns {
            Columns::PerCell(columns) => {
                columns.iter().enumerate().fold(sum, |sum, (cell, column)| {
                    sum + effects.clone().narrow(0, cell, 1) * column.clone()
                })
            }
            Columns::Indexed(columns) => {
                let (cells, values) = &**columns;
                sum + Tensor::cat(vec![zero.clone(), effects], 0).select(0, cells.clone())
                    * values.clone()
            }
        }
    }
}

/// The intercept or one slope of a cluster term.
struct LoadedEffect {
    term: usize,
    component: usize,
    slots: Range<usize>,
    codes: Tensor<1, Int>,
    /// What a slope multiplies.
    column: Option<Tensor<1>>,
    function: Option<usize>,
}

impl LoadedEffect {
    fn by_row(&self, coefficients: &Coefficients) -> Tensor<1> {
        let known = coefficients.get(self.slots.clone());
        let new = coefficients
            .new_clusters
            .get(self.term)
            .and_then(|new| new.get(self.component));
        let effects = new
            .into_iter()
            .fold(known, |known, new| Tensor::cat(vec![known, new.clone()], 0));
        (self.column.iter()).fold(effects.select(0, self.codes.clone()), |effect, column| {
            effect * column.clone()
        })
    }
}

/// The covariates of one linear predictor, on a device.
pub(crate) struct Loaded {
    features: Vec<LoadedFeature>,
    effects: Vec<LoadedEffect>,
}

impl Loaded {
    pub fn new(design: &Design, linear: &Linear, rows: Rows, device: &Device) -> Self {
        let mut effects = Vec::new();
        for &term in &linear.clusters {
            let (Some(codes), cluster) = (&rows.data.clusters[term], &design.clusters[term]) else {
                continue;
            };
            let codes = compact_index(&rows.each(|row| codes[row]), device);
            let slopes = cluster.slopes.iter().map(|slope| {
                let (cells, values) = slope.feature.evaluate(rows);
                let column = Vec::from_iter(
                    cells
                        .iter()
                        .zip(values)
                        .map(|(&cell, value)| f64::from(cell) * value),
                );
                (
                    slope.first_slot,
                    Some(compact(&column, device)),
                    slope.function,
                )
            });
            let components = std::iter::once((cluster.first_slot, None, None))
                .chain(slopes)
                .enumerate();
            effects.extend(
                components.map(|(component, (first, column, function))| LoadedEffect {
                    term,
                    component,
                    slots: first..first + cluster.labels.len(),
                    codes: codes.clone(),
                    column,
                    function,
                }),
            );
        }
        Self {
            features: linear
                .features
                .iter()
                .map(|feature| LoadedFeature::new(feature, rows, device))
                .collect(),
            effects,
        }
    }

    /// The part of the predictor that is constant over time, where each function of time adds its
    /// entry of `constants`.
    pub fn level(&self, coefficients: &Coefficients, constants: &[f64]) -> Tensor<1> {
        let zero = coefficients.zero();
        let mut sum = zero.clone();
        for feature in &self.features {
            let constant = feature
                .constant
                .map(|first| coefficients.get(first..first + feature.cells));
            let from_time =
                (!feature.varying.is_empty()).then(|| feature.over_time(coefficients, constants));
            if let Some(effects) = constant.into_iter().chain(from_time).reduce(|a, b| a + b) {
                sum = feature.add_to(sum, effects, &zero);
            }
        }
        for effect in &self.effects {
            let by_row = effect.by_row(coefficients);
            sum = sum
                + effect
                    .function
                    .iter()
                    .fold(by_row, |product, &function| product * constants[function]);
        }
        sum
    }

    fn along(&self, coefficients: &Coefficients, weights: &[f64]) -> Tensor<1> {
        let zero = coefficients.zero();
        let moves = weights.iter().any(|weight| *weight != 0.0);
        let varying = self
            .features
            .iter()
            .filter(|feature| moves && !feature.varying.is_empty());
        let trends = self.effects.iter().filter_map(|effect| {
            let weight = Some(weights[effect.function?]).filter(|weight| *weight != 0.0)?;
            Some(effect.by_row(coefficients) * weight)
        });
        varying.fold(
            trends.fold(zero.clone(), |sum, trend| sum + trend),
            |sum, feature| feature.add_to(sum, feature.over_time(coefficients, weights), &zero),
        )
    }
}

/// Everything on which the hazard of some rows depends, on a device.
pub(crate) struct Covariates {
    hazard: Loaded,
    cure: Option<Loaded>,
    shape_levels: Option<Tensor<1, Int>>,
}

impl Covariates {
    pub fn new(design: &Design, rows: Rows, device: &Device) -> Self {
        Self {
            hazard: Loaded::new(design, &design.hazard, rows, device),
            cure: design
                .cure
                .as_ref()
                .map(|cure| Loaded::new(design, cure, rows, device)),
            shape_levels: design
                .shapes
                .by
                .as_ref()
                .map(|by| compact_index(&rows.codes(by), device)),
        }
    }

    /// The rows' hazard, with `shift` added to their linear predictor.
    pub fn curve<'a>(
        &'a self,
        design: &'a Design,
        coefficients: &'a Coefficients,
        shift: Option<Tensor<1>>,
    ) -> Curve<'a> {
        let constants: Vec<f64> = design
            .time_basis
            .iter()
            .map(|function| function.constant)
            .collect();
        let level = self.hazard.level(coefficients, &constants);
        let shape = |slots: &Range<usize>| match &self.shape_levels {
            Some(levels) => coefficients.get(slots.clone()).select(0, levels.clone()),
            None => coefficients.get(slots.clone()),
        };
        design.family.curve(Predictor {
            level: shift.into_iter().fold(level, |level, shift| level + shift),
            along: Box::new(move |weights| {
                let functions = design.time_basis.iter();
                let weights: Vec<f64> = functions
                    .map(|function| dot(&function.weights, weights))
                    .collect();
                self.hazard.along(coefficients, &weights)
            }),
            shapes: design.shapes.slots.iter().map(shape).collect(),
            cure: self.cure.as_ref().map(|cure| cure.level(coefficients, &[])),
            non_mixture: design.non_mixture,
        })
    }
}
