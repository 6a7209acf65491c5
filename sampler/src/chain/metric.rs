//! The affine correction that warm-up learns on top of the change of variables.
//!
//! It minimises the Fisher divergence from a standard normal (Seyboldt, Carlson and Carpenter,
//! the method of nutpie). Draws and gradients share their noise, so where the posterior is already
//! normal the estimate is exact from a handful of draws.

use linalg::{Matrix, add_scaled, dot, mean};
use serde::{Deserialize, Serialize};

/// Correlations are learnt only up to this dimension.
const LARGEST_DENSE: usize = 40;

/// The map `normals = shift + scale ⊙ (mixing · inner)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Metric {
    shift: Vec<f64>,
    scale: Vec<f64>,
    /// A symmetric matrix and its inverse.
    mixing: Option<[Matrix; 2]>,
}

impl Metric {
    pub(super) fn identity(dimension: usize) -> Self {
        Self {
            shift: vec![0.0; dimension],
            scale: vec![1.0; dimension],
            mixing: None,
        }
    }

    pub(super) fn has_dimension(&self, dimension: usize) -> bool {
        let mut matrices = self.mixing.iter().flatten();
        self.shift.len() == dimension
            && self.scale.len() == dimension
            && matrices.all(|matrix| matrix.is_square_of(dimension))
    }

    /// The best map for these draws and their gradients, unless they have not moved. `bounded` says
    /// that the edge of the support confines the draws, which their gradients do not show.
    pub(super) fn estimate(draws: &[&[f64]], gradients: &[&[f64]], bounded: bool) -> Option<Self> {
        let dimension = draws.first()?.len();
        let (mut draws, draw_means) = centred(draws);
        let (mut gradients, gradient_means) = centred(gradients);
        let mut metric = Self::identity(dimension);
        for index in 0..dimension {
            let (draws, gradients) = (draws.row_mut(index), gradients.row_mut(index));
            let (spread, stiffness) = (dot(draws, draws), dot(gradients, gradients));
            // Where the gradient hardly varies, as between hard bounds, the draws alone give the scale.
            let variance = (spread / stiffness)
                .sqrt()
                .min(4.0 * spread / draws.len() as f64);
            if !variance.is_normal() {
                return None;
            }
            let scale = variance.sqrt();
            metric.scale[index] = scale;
            draws.iter_mut().for_each(|value| *value /= scale);
            gradients.iter_mut().for_each(|value| *value *= scale);
        }
        if dimension <= LARGEST_DENSE {
            metric.mixing = mixing(&draws, &gradients, bounded);
        }
        // The mean of a normal is its draws' mean plus the covariance times their mean gradient.
        let (mut inner, mut offset) = (vec![0.0; dimension], vec![0.0; dimension]);
        metric.gradient_inward(&gradient_means, &mut inner);
        inner
            .iter_mut()
            .for_each(|value| *value = value.clamp(-0.5, 0.5));
        metric.shift = draw_means;
        metric.outward(&inner, &mut offset);
        metric.shift = offset;
        Some(metric)
    }

    pub(super) fn outward(&self, inner: &[f64], normals: &mut [f64]) {
        match &self.mixing {
            Some([mixing, _]) => {
                normals.fill(0.0);
                mixing.multiply_add(1.0, inner, normals);
            }
            None => normals.copy_from_slice(inner),
        }
        for ((value, scale), shift) in normals.iter_mut().zip(&self.scale).zip(&self.shift) {
            *value = shift + scale * *value;
        }
    }

    pub(super) fn inward(&self, normals: &[f64], inner: &mut [f64]) {
        for (index, value) in inner.iter_mut().enumerate() {
            *value = (normals[index] - self.shift[index]) / self.scale[index];
        }
        if let Some([_, inverse]) = &self.mixing {
            inner.copy_from_slice(&inverse.apply(inner));
        }
    }

    pub(super) fn gradient_inward(&self, gradient: &[f64], inner: &mut [f64]) {
        for ((value, gradient), scale) in inner.iter_mut().zip(gradient).zip(&self.scale) {
            *value = gradient * scale;
        }
        if let Some([mixing, _]) = &self.mixing {
            inner.copy_from_slice(&mixing.apply(inner));
        }
    }
}

/// One row for each coordinate, less its mean, and those means.
fn centred(vectors: &[&[f64]]) -> (Matrix, Vec<f64>) {
    let mut rows = Matrix::from_fn(vectors[0].len(), vectors.len(), |row, column| {
        vectors[column][row]
    });
    let means: Vec<f64> = (0..rows.rows()).map(|row| mean(rows.row(row))).collect();
    for (row, mean) in means.iter().enumerate() {
        rows.row_mut(row)
            .iter_mut()
            .for_each(|value| *value -= mean);
    }
    (rows, means)
}

/// The root of the covariance `Σ` that solves `Σ · cov(gradients) · Σ = cov(draws)`, and its inverse.
fn mixing(draws: &Matrix, gradients: &Matrix, bounded: bool) -> Option<[Matrix; 2]> {
    let count = draws.columns() as f64;
    let scatter = |rows: &Matrix, imaginary: f64| {
        let mut scatter = rows.times(&rows.transposed());
        (0..rows.rows()).for_each(|index| scatter[(index, index)] += imaginary);
        scatter
    };
    // A few imaginary draws from a standard normal hold directions that were hardly explored.
    let (spread, mut stiffness) = (scatter(draws, 3.0), scatter(gradients, 3.0));
    if bounded {
        let [confinement] = spread.powers([-1.0]).ok()?;
        for row in 0..stiffness.rows() {
            add_scaled(
                stiffness.row_mut(row),
                0.3 * count * count,
                confinement.row(row),
            );
        }
    }
    let [root, inverse_root] = stiffness.powers([0.5, -0.5]).ok()?;
    let [middle] = root.sandwich(&spread).powers([0.5]).ok()?;
    let mixing = inverse_root.sandwich(&middle).powers([0.5, -0.5]).ok()?;
    let finite = |matrix: &Matrix| {
        (0..matrix.rows()).all(|row| matrix.row(row).iter().all(|value| value.is_finite()))
    };
    mixing.iter().all(finite).then_some(mixing)
}
