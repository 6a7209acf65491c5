//! Coordinates in which a Gaussian prior has no mean and no correlation.
//!
//! The model sees `x = mean + L·u` in each group, where `L` is the unit lower triangle of the
//! covariance `L·D·Lᵀ`. The sampler sees `u`, whose prior is a [`GaussianBlock`](sampler::GaussianBlock)
//! with variances `D`. The map is a shear, so its Jacobian is one.

use std::ops::Range;

use sampler::{Density, DensityError, Weights};

/// The step of a central difference, which balances its error against rounding.
const STEP: f64 = 1e-5;

/// A function of some unconstrained coordinates.
#[derive(Clone)]
pub(crate) struct Function {
    pub(crate) inputs: Vec<usize>,
    pub(crate) map: Weights,
}

impl Function {
    fn arguments(&self, position: &[f64]) -> Vec<f64> {
        self.inputs.iter().map(|&at| position[at]).collect()
    }

    pub(crate) fn at(&self, position: &[f64]) -> Vec<f64> {
        (self.map)(&self.arguments(position))
    }

    /// Adds to `gradient` what follows from a gradient in the function's values.
    fn pull_back(&self, position: &[f64], by_value: &[f64], gradient: &mut [f64]) {
        let mut arguments = self.arguments(position);
        for (index, &at) in self.inputs.iter().enumerate() {
            let step = STEP * position[at].abs().max(1.0);
            let [above, below] = [step, -step].map(|step| {
                arguments[index] = position[at] + step;
                (self.map)(&arguments)
            });
            arguments[index] = position[at];
            let changes = above.iter().zip(&below).map(|(above, below)| above - below);
            gradient[at] += changes.zip(by_value).map(|(a, b)| a * b).sum::<f64>() / (2.0 * step);
        }
    }
}

/// `L` row by row and the diagonal of `D`, from the lower triangle of a covariance of `size` rows.
pub(crate) fn factorise(covariance: &[f64], size: usize) -> (Vec<f64>, Vec<f64>) {
    let (mut lower, mut variances) = (vec![0.0; size * size], vec![0.0; size]);
    for row in 0..size {
        for column in 0..=row {
            let explained: f64 = (0..column)
                .map(|k| lower[row * size + k] * lower[column * size + k] * variances[k])
                .sum();
            let rest = covariance[row * size + column] - explained;
            if column == row {
                variances[row] = rest;
            }
            lower[row * size + column] = rest / variances[column];
        }
    }
    (lower, variances)
}

/// The shear of one parameter.
#[derive(Clone)]
pub(crate) struct Centring {
    pub(crate) coefficients: Range<usize>,
    /// Its values repeat until they cover the coefficients.
    pub(crate) mean: Option<Function>,
    /// The size of a group, and `L`.
    pub(crate) loadings: Option<(usize, Function)>,
}

impl Centring {
    /// Whether the mean depends on another shear's coefficients, which must then come first.
    pub(crate) fn follows(&self, other: &Self) -> bool {
        let mut inputs = self.mean.iter().flat_map(|mean| &mean.inputs);
        inputs.any(|at| other.coefficients.contains(at))
    }

    fn add_mean(&self, sign: f64, position: &mut [f64]) {
        if let Some(mean) = self.mean.as_ref().map(|mean| mean.at(position)) {
            let own = position[self.coefficients.clone()].iter_mut();
            own.zip(mean.iter().cycle())
                .for_each(|(value, mean)| *value += sign * mean);
        }
    }

    /// Adds `sign` times the strict triangle of `L` times each group to it, a row at a time.
    fn add_loadings(&self, sign: f64, position: &mut [f64]) {
        let Some((size, loadings)) = &self.loadings else {
            return;
        };
        let lower = loadings.at(position);
        for group in position[self.coefficients.clone()].chunks_mut(*size) {
            for step in 0..*size {
                // Either way, the rows that are read hold `u`.
                let row = if sign > 0.0 { size - 1 - step } else { step };
                let sum: f64 = (0..row).map(|k| lower[row * size + k] * group[k]).sum();
                group[row] += sign * sum;
            }
        }
    }

    /// From the sampler's coordinates to the model's.
    pub(crate) fn apply(&self, position: &mut [f64]) {
        self.add_loadings(1.0, position);
        self.add_mean(1.0, position);
    }

    pub(crate) fn undo(&self, position: &mut [f64]) {
        self.add_mean(-1.0, position);
        self.add_loadings(-1.0, position);
    }

    /// Takes a gradient at the `model`'s coordinates back to the sampler's `own`.
    fn pull_back(&self, own: &[f64], model: &[f64], gradient: &mut [f64]) {
        let range = || self.coefficients.clone();
        if let Some(mean) = &self.mean {
            let mut by_mean = vec![0.0; mean.at(model).len()];
            for (slope, index) in gradient[range()].iter().zip((0..by_mean.len()).cycle()) {
                by_mean[index] += slope;
            }
            mean.pull_back(model, &by_mean, gradient);
        }
        if let Some((size, loadings)) = &self.loadings {
            let (lower, mut by_lower) = (loadings.at(model), vec![0.0; size * size]);
            for (slopes, group) in gradient[range()]
                .chunks_mut(*size)
                .zip(own[range()].chunks(*size))
            {
                for row in 1..*size {
                    for column in 0..row {
                        by_lower[row * size + column] += slopes[row] * group[column];
                        slopes[column] += lower[row * size + column] * slopes[row];
                    }
                }
            }
            loadings.pull_back(model, &by_lower, gradient);
        }
    }
}

/// A model's density in the sampler's coordinates.
pub(crate) struct Centred<'a> {
    pub(crate) density: Box<dyn Density + 'a>,
    /// In the order in which they apply.
    pub(crate) centrings: &'a [Centring],
}

impl Density for Centred<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        let mut model = position.to_vec();
        for centring in self.centrings {
            centring.apply(&mut model);
        }
        let value = self.density.evaluate(&model, gradient)?;
        for centring in self.centrings.iter().rev() {
            centring.pull_back(position, &model, gradient);
        }
        Ok(value)
    }
}
