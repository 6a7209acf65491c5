//! Least squares of many targets on features that join one at a time, by Gram–Schmidt.

use linalg::{add_scaled, dot};

/// A feature is left out if all but this share of it is explained by earlier ones.
const COLLINEAR: f64 = 1e-10;

/// Every column here has one entry for each training draw.
#[derive(Clone)]
pub struct Regression {
    steps: Vec<Step>,
    /// How many features have been offered.
    offered: usize,
    /// What is left of each target, and of each candidate feature.
    pub residuals: Vec<Vec<f64>>,
    candidates: Vec<Vec<f64>>,
    leverages: Vec<f64>,
}

/// A feature, made orthonormal to those before it.
#[derive(Clone)]
struct Step {
    feature: usize,
    column: Vec<f64>,
    /// column = (feature − Σ overlap × earlier column) / length
    overlaps: Vec<f64>,
    length: f64,
    /// Its coefficient in each target.
    coefficients: Vec<f64>,
}

/// Removes a unit `direction` from a `column`, and returns how much of it there was.
fn remove(direction: &[f64], column: &mut [f64]) -> f64 {
    let overlap = dot(direction, column);
    add_scaled(column, -overlap, direction);
    overlap
}

impl Regression {
    pub fn new(targets: Vec<Vec<f64>>, candidates: Vec<Vec<f64>>) -> Self {
        Self {
            steps: Vec::new(),
            offered: 0,
            leverages: vec![0.0; targets[0].len()],
            residuals: targets,
            candidates,
        }
    }

    pub fn add(&mut self, mut column: Vec<f64>) {
        self.offered += 1;
        let whole = dot(&column, &column).sqrt();
        let mut overlaps = vec![0.0; self.steps.len()];
        // A second round removes what rounding left in the first.
        for _ in 0..2 {
            for (overlap, step) in overlaps.iter_mut().zip(&self.steps) {
                *overlap += remove(&step.column, &mut column);
            }
        }
        let length = dot(&column, &column).sqrt();
        if length <= COLLINEAR * whole || !length.is_finite() {
            return;
        }
        for (value, leverage) in column.iter_mut().zip(&mut self.leverages) {
            *value /= length;
            *leverage += *value * *value;
        }
        self.candidates
            .iter_mut()
            .for_each(|candidate| _ = remove(&column, candidate));
        let coefficients = self
            .residuals
            .iter_mut()
            .map(|target| remove(&column, target))
            .collect();
        self.steps.push(Step {
            feature: self.offered - 1,
            column,
            overlaps,
            length,
            coefficients,
        });
    }

    /// How much of a target's sum of squares a candidate would explain.
    pub fn gain(&self, target: usize, candidate: usize) -> f64 {
        let column = &self.candidates[candidate];
        dot(column, &self.residuals[target]).powi(2) / dot(column, column).max(f64::MIN_POSITIVE)
    }

    /// The error in a target at a training draw, had that draw been left out.
    pub fn left_out_error(&self, target: usize, draw: usize) -> f64 {
        self.residuals[target][draw] / (1.0 - self.leverages[draw])
    }

    /// Adds the prediction from one draw's `features` to its `targets`, and returns its leverage.
    pub fn predict(&self, features: &[f64], targets: &mut [f64]) -> f64 {
        let mut scores = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let score = (features[step.feature] - dot(&step.overlaps, &scores)) / step.length;
            add_scaled(targets, score, &step.coefficients);
            scores.push(score);
        }
        dot(&scores, &scores)
    }
}
