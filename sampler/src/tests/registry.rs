//! Simulated exponential survival with random and spatial effects, in centred form.

use std::sync::Arc;

use linalg::{Entry, merged, multiply_add, quadratic_form};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::targets::{Model, identity, independent};
use crate::GaussianBlock;
use crate::random::{Stream, standard_normals};

#[derive(Clone, Copy, Debug)]
pub enum Effect {
    Independent {
        levels: usize,
        sd: f64,
    },
    /// On a square grid of areas.
    Bym2 {
        side: usize,
        sd: f64,
    },
    Leroux {
        side: usize,
        sd: f64,
    },
}

/// The intercept, a slope, and then each effect's scales followed by its coefficients.
pub fn registry(patients: usize, effects: &[Effect]) -> Model {
    let mut rng = Stream::Approximation { seed: 7 }.open();
    let covariate = standard_normals(&mut rng, patients);
    let mut log_hazards: Vec<f64> = covariate.iter().map(|x| 0.3 * x - 0.5).collect();
    let (mut terms, mut dimension) = (Vec::new(), 2);
    for (index, &effect) in effects.iter().enumerate() {
        let (block, truth, spectrum) = build(effect, dimension, &mut rng);
        let level = |patient| {
            if index == 0 {
                patient % truth.len()
            } else {
                rng.random_range(0..truth.len())
            }
        };
        let groups: Vec<usize> = (0..patients).map(level).collect();
        log_hazards
            .iter_mut()
            .zip(&groups)
            .for_each(|(value, &group)| *value += truth[group]);
        dimension = block.coefficients.end;
        terms.push(Term {
            effect,
            block,
            groups,
            count: truth.len(),
            spectrum,
        });
    }
    let times: Vec<f64> = log_hazards
        .iter()
        .map(|value| -rng.random::<f64>().ln() / value.exp())
        .collect();
    let blocks = terms.iter().map(|term| term.block.clone()).collect();
    let memberships = terms.iter().map(|term| term.groups.clone()).collect();
    let mut model = Model::new(dimension, move |x, gradient| {
        let mut predictors: Vec<f64> = covariate.iter().map(|value| x[0] + x[1] * value).collect();
        terms
            .iter()
            .for_each(|term| term.add_effects(x, &mut predictors));
        let mut value = -(x[0] * x[0] + x[1] * x[1]) / 50.0;
        (gradient[0], gradient[1]) = (-x[0] / 25.0, -x[1] / 25.0);
        for ((predictor, time), covariate) in predictors.iter_mut().zip(&times).zip(&covariate) {
            let (event, expected) = (f64::from(*time < 1.5), time.min(1.5) * predictor.exp());
            value += event * *predictor - expected;
            *predictor = event - expected;
            gradient[0] += *predictor;
            gradient[1] += *predictor * covariate;
        }
        value
            + terms
                .iter()
                .map(|term| term.finish(x, &predictors, gradient))
                .sum::<f64>()
    });
    (model.blocks, model.memberships) = (blocks, memberships);
    model
}

struct Term {
    effect: Effect,
    block: GaussianBlock,
    groups: Vec<usize>,
    count: usize,
    /// The non-zero eigenvalues of the grid's Laplacian.
    spectrum: Vec<f64>,
}

impl Term {
    fn levels(&self) -> &[Entry] {
        self.block.levels.as_ref().unwrap()
    }

    fn add_effects(&self, x: &[f64], predictors: &mut [f64]) {
        let mut effects = vec![0.0; self.count];
        multiply_add(
            self.levels(),
            1.0,
            &x[self.block.coefficients.clone()],
            &mut effects,
        );
        predictors
            .iter_mut()
            .zip(&self.groups)
            .for_each(|(value, &group)| *value += effects[group]);
    }

    /// Adds the gradient of likelihood and prior, and returns the log prior: half-normal for the
    /// standard deviation, and Beta(½, ½) for the spatial share.
    fn finish(&self, x: &[f64], residuals: &[f64], gradient: &mut [f64]) -> f64 {
        let (range, scale) = (self.block.coefficients.clone(), self.block.scales[0]);
        let mut totals = vec![0.0; self.count];
        residuals
            .iter()
            .zip(&self.groups)
            .for_each(|(residual, &group)| totals[group] += residual);
        for &(level, member, value) in self.levels() {
            gradient[range.start + member] += value * totals[level];
        }
        let weights = (self.block.weights)(&x[scale..range.start]);
        let mut forms = Vec::new();
        for (structure, weight) in self.block.structures.iter().zip(&weights) {
            multiply_add(
                structure,
                -weight,
                &x[range.clone()],
                &mut gradient[range.clone()],
            );
            forms.push(weight * quadratic_form(structure, &x[range.clone()]));
        }
        let (variance, form, size) = (
            (2.0 * x[scale]).exp(),
            forms.iter().sum::<f64>(),
            range.len() as f64,
        );
        gradient[scale] = form - size + 1.0 - variance;
        let value = (1.0 - size) * x[scale] - 0.5 * (form + variance);
        let (share, rest) = (logistic(x[scale + 1]), logistic(-x[scale + 1]));
        let count = self.count as f64;
        let (determinant, slope) = match self.effect {
            Effect::Independent { .. } => return value,
            Effect::Bym2 { .. } => (
                -(count - 1.0) * share.ln() - count * rest.ln(),
                rest * (forms[0] - count + 1.0) - share * (forms[1] - count),
            ),
            Effect::Leroux { .. } => (
                self.spectrum
                    .iter()
                    .map(|value| (share * value + rest).ln())
                    .sum(),
                self.spectrum
                    .iter()
                    .map(|value| share * rest * (value - 1.0) / (share * value + rest))
                    .sum::<f64>()
                    - rest * forms[0]
                    + share * forms[1],
            ),
        };
        gradient[scale + 1] = 0.5 * (slope + rest - share);
        value + 0.5 * (determinant + (share * rest).ln())
    }
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

/// The effect's block from coordinate `first`, its true levels, and its spectrum.
fn build(
    effect: Effect,
    first: usize,
    rng: &mut ChaCha8Rng,
) -> (GaussianBlock, Vec<f64>, Vec<f64>) {
    let (side, sd) = match effect {
        Effect::Independent { levels, sd } => {
            let truth = standard_normals(rng, levels)
                .iter()
                .map(|value| sd * value)
                .collect();
            return (
                independent(first + 1..first + 1 + levels, first),
                truth,
                Vec::new(),
            );
        }
        Effect::Bym2 { side, sd } | Effect::Leroux { side, sd } => (side, sd),
    };
    let count = side * side;
    // The Laplacian's eigenvectors are products of cosines.
    let angle = |wave: usize| std::f64::consts::PI * wave as f64 / side as f64;
    let cosine = |wave: usize, place: usize| (angle(wave) * (place as f64 + 0.5)).cos();
    let spectrum: Vec<f64> = (1..count)
        .map(|mode| 4.0 - 2.0 * (angle(mode / side).cos() + angle(mode % side).cos()))
        .collect();
    let mut truth: Vec<f64> = standard_normals(rng, count)
        .iter()
        .map(|value| 0.5 * sd * value)
        .collect();
    for ((mode, value), normal) in (1..count).zip(&spectrum).zip(standard_normals(rng, count)) {
        let size = 2.0 * sd * normal / (value * count as f64).sqrt();
        for (area, truth) in truth.iter_mut().enumerate() {
            *truth += size * cosine(mode / side, area / side) * cosine(mode % side, area % side);
        }
    }

    // Coefficient k moves an amount from area k + 1 to its parent in a spanning tree.
    let parent = |area: usize| if area < side { area - 1 } else { area - side };
    let mut levels: Vec<Entry> = (1..count)
        .flat_map(|area| [(area, area - 1, 1.0), (parent(area), area - 1, -1.0)])
        .collect();
    let mut rows = vec![Vec::new(); count];
    levels
        .iter()
        .for_each(|&(area, member, value)| rows[area].push((member, value)));
    let square = |row: &[(usize, f64)]| -> Vec<Entry> {
        row.iter()
            .flat_map(|a| row.iter().map(|b| (a.0, b.0, a.1 * b.1)))
            .collect()
    };
    let mut spatial = Vec::new();
    for area in 0..count {
        let beside = [(area % side > 0).then(|| area - 1), area.checked_sub(side)];
        for other in beside.into_iter().flatten() {
            let negated = rows[other].iter().map(|&(member, value)| (member, -value));
            spatial.extend(square(
                &rows[area]
                    .iter()
                    .copied()
                    .chain(negated)
                    .collect::<Vec<_>>(),
            ));
        }
    }
    let mut block = GaussianBlock {
        coefficients: first + 2..first + 1 + count,
        scales: vec![first, first + 1],
        structures: vec![
            merged(spatial),
            merged(rows.iter().flat_map(|row| square(row)).collect()),
        ],
        weights: Arc::new(|x| {
            [x[1], -x[1]]
                .map(|logit| (-2.0 * x[0]).exp() * logistic(logit))
                .to_vec()
        }),
        levels: None,
    };
    if let Effect::Bym2 { .. } = effect {
        block.coefficients.end += count;
        block.structures[1] = identity(count - 1..2 * count - 1);
        block.weights = Arc::new(|x| {
            [x[1], -x[1]]
                .map(|logit| (-2.0 * x[0]).exp() / logistic(logit))
                .to_vec()
        });
        levels.extend((0..count).map(|area| (area, count - 1 + area, 1.0)));
    }
    block.levels = Some(levels);
    (block, truth, spectrum)
}
