//! The affine correction that warm-up learns on top of the change of variables.
//!
//! It minimises the Fisher divergence from a standard normal (Seyboldt, Carlson and Carpenter,
//! the method of nutpie). Draws and gradients share their noise, so where the posterior is already
//! normal the estimate is exact from a handful of draws.

use linalg::{Matrix, add_scaled, dot, mean, widest};
use serde::{Deserialize, Serialize};

use super::low_rank;
use crate::point::Point;
use crate::stretches::Stretches;

/// Correlations are learnt among at most this many coordinates.
pub(crate) const LARGEST_DENSE: usize = 40;
/// Where the gradient hardly varies, as between hard bounds, the variance is at most this multiple
/// of the draws' own.
const LARGEST_INFLATION: f64 = 4.0;
/// The most that the mean gradient may move the centre, in standard deviations.
const LARGEST_CORRECTION: f64 = 0.5;
/// Imaginary draws from a standard normal, which hold directions that were hardly explored.
const IMAGINARY_DRAWS: f64 = 3.0;
/// The share of the draws' own precision that stands in for the push of an edge.
const CONFINEMENT: f64 = 0.3;

/// The map `normals = shift + scale ⊙ (mixing · stretches · inner)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Metric {
    pub(crate) shift: Vec<f64>,
    pub(crate) scale: Vec<f64>,
    /// A symmetric matrix and its inverse.
    pub(crate) mixing: Option<[Matrix; 2]>,
    /// The *dense* coordinates, on which `mixing` acts, unless they are the first so many.
    #[serde(default)]
    pub(crate) dense: Vec<usize>,
    /// What the rest leaves uneven, if not every coordinate is dense.
    #[serde(default)]
    pub(crate) stretches: Stretches,
}

impl Metric {
    pub(crate) fn identity(dimension: usize) -> Self {
        Self {
            shift: vec![0.0; dimension],
            scale: vec![1.0; dimension],
            mixing: None,
            dense: Vec::new(),
            stretches: Stretches::default(),
        }
    }

    pub(crate) fn has_dimension(&self, dimension: usize) -> bool {
        let size = self.dense_size();
        let mut matrices = self.mixing.iter().flatten();
        self.shift.len() == dimension
            && self.scale.len() == dimension
            && self.stretches.has_dimension(dimension)
            && (self.dense.is_empty() || self.dense.len() == size)
            && matrices.all(|matrix| matrix.is_square_of(size))
            && self.dense_coordinates().all(|at| at < dimension)
    }

    fn dense_size(&self) -> usize {
        self.mixing.as_ref().map_or(0, |[mixing, _]| mixing.rows())
    }

    pub(crate) fn dense_coordinates(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.dense_size()).map(|index| self.dense.get(index).copied().unwrap_or(index))
    }

    /// The best map for one chain's draws, with correlations if the dimension is small.
    pub(crate) fn of_chain(points: &[Point], bounded: bool) -> Option<Self> {
        let dimension = points.first()?.position.len();
        let dense = if dimension <= LARGEST_DENSE {
            dimension
        } else {
            0
        };
        Self::estimate(points, &Vec::from_iter(0..dense), bounded)
    }

    /// The best map for these draws, unless they have not moved. `bounded` says that the edge of the
    /// support confines them, which their gradients do not show.
    pub(crate) fn estimate(points: &[Point], dense: &[usize], bounded: bool) -> Option<Self> {
        let dimension = points.first()?.position.len();
        let (mut draws, draw_means) = centred(points, |point| &point.position);
        let (mut gradients, gradient_means) = centred(points, |point| &point.gradient);
        let mut metric = Self::identity(dimension);
        for index in 0..dimension {
            let (draws, gradients) = (draws.row_mut(index), gradients.row_mut(index));
            let (spread, stiffness) = (dot(draws, draws), dot(gradients, gradients));
            let variance = (spread / stiffness)
                .sqrt()
                .min(LARGEST_INFLATION * spread / draws.len() as f64);
            if !variance.is_normal() {
                return None;
            }
            let scale = variance.sqrt();
            metric.scale[index] = scale;
            draws.iter_mut().for_each(|value| *value /= scale);
            gradients.iter_mut().for_each(|value| *value *= scale);
        }
        let rows = |all: &Matrix| {
            Matrix::from_fn(dense.len(), points.len(), |row, at| all[(dense[row], at)])
        };
        if !dense.is_empty() {
            metric.mixing = mixing(&rows(&draws), &rows(&gradients), bounded);
            if metric.mixing.is_some() && dense.len() < dimension {
                metric.dense = dense.to_vec();
            }
        }
        if dense.len() < dimension {
            if let Some([root, inverse]) = &metric.mixing {
                for (all, matrix) in [(&mut draws, inverse), (&mut gradients, root)] {
                    let mixed = matrix.times(&rows(all));
                    (dense.iter().enumerate())
                        .for_each(|(row, &at)| all.row_mut(at).copy_from_slice(mixed.row(row)));
                }
            }
            metric.stretches = low_rank::fit(&draws, &gradients, bounded).unwrap_or_default();
        }
        // The mean of a normal is its draws' mean plus the covariance times their mean gradient.
        let (mut inner, mut offset) = (vec![0.0; dimension], vec![0.0; dimension]);
        metric.gradient_inward(&gradient_means, &mut inner);
        for value in &mut inner {
            *value = value.clamp(-LARGEST_CORRECTION, LARGEST_CORRECTION);
        }
        metric.shift = draw_means;
        metric.outward(&inner, &mut offset);
        metric.shift = offset;
        Some(metric)
    }

    /// The log-determinant of the map.
    pub(crate) fn log_volume(&self) -> f64 {
        let eigen = (self.mixing.iter()).filter_map(|[mixing, _]| mixing.eigen().ok());
        let stretches = eigen
            .flat_map(|(values, _)| values)
            .chain(self.scale.iter().copied());
        stretches.map(f64::ln).sum::<f64>() + self.stretches.log_volume()
    }

    /// Multiplies the dense coordinates of `vector` by the mixing matrix (0) or its inverse (1).
    fn mix(&self, which: usize, vector: &mut [f64]) {
        let Some(matrices) = &self.mixing else {
            return;
        };
        let (matrix, mut mixed) = (&matrices[which], [0.0; LARGEST_DENSE]);
        let mixed = &mut mixed[..matrix.rows()];
        // The matrix is symmetric, and sums of its rows run in vectors.
        widest(
            #[inline(always)]
            || {
                for (row, at) in self.dense_coordinates().enumerate() {
                    add_scaled(mixed, vector[at], matrix.row(row));
                }
            },
        );
        for (value, at) in mixed.iter().zip(self.dense_coordinates()) {
            vector[at] = *value;
        }
    }

    pub(crate) fn outward(&self, inner: &[f64], normals: &mut [f64]) {
        normals.copy_from_slice(inner);
        self.stretches.apply(1, normals);
        self.mix(0, normals);
        for ((value, scale), shift) in normals.iter_mut().zip(&self.scale).zip(&self.shift) {
            *value = shift + scale * *value;
        }
    }

    pub(crate) fn inward(&self, normals: &[f64], inner: &mut [f64]) {
        for (index, value) in inner.iter_mut().enumerate() {
            *value = (normals[index] - self.shift[index]) / self.scale[index];
        }
        self.mix(1, inner);
        self.stretches.apply(-1, inner);
    }

    pub(crate) fn gradient_inward(&self, gradient: &[f64], inner: &mut [f64]) {
        for ((value, gradient), scale) in inner.iter_mut().zip(gradient).zip(&self.scale) {
            *value = gradient * scale;
        }
        self.mix(0, inner);
        self.stretches.apply(1, inner);
    }

    /// The squared length of the inner point's dense coordinates. Sets `pull` to half its gradient.
    pub(crate) fn squared_distance(
        &self,
        normals: &[f64],
        pull: &mut Vec<f64>,
        inner: &mut Vec<f64>,
    ) -> f64 {
        pull.clear();
        inner.clear();
        let Some([_, inverse]) = &self.mixing else {
            return 0.0;
        };
        let standard = |at: usize| (normals[at] - self.shift[at]) / self.scale[at];
        pull.extend(self.dense_coordinates().map(standard));
        inner.extend((0..pull.len()).map(|row| dot(inverse.row(row), pull)));
        for (row, at) in self.dense_coordinates().enumerate() {
            pull[row] = dot(inverse.row(row), inner) / self.scale[at];
        }
        dot(inner, inner)
    }
}

/// One row for each coordinate, less its mean, and those means.
fn centred(points: &[Point], part: fn(&Point) -> &Vec<f64>) -> (Matrix, Vec<f64>) {
    let mut rows = Matrix::from_fn(points[0].position.len(), points.len(), |row, column| {
        part(&points[column])[row]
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
pub(super) fn mixing(draws: &Matrix, gradients: &Matrix, bounded: bool) -> Option<[Matrix; 2]> {
    let count = draws.columns() as f64;
    let scatter = |rows: &Matrix| {
        let mut scatter = rows.times(&rows.transposed());
        (0..rows.rows()).for_each(|index| scatter[(index, index)] += IMAGINARY_DRAWS);
        scatter
    };
    let (spread, mut stiffness) = (scatter(draws), scatter(gradients));
    if bounded {
        let [precision] = spread.powers([-1.0]).ok()?;
        for row in 0..stiffness.rows() {
            add_scaled(
                stiffness.row_mut(row),
                CONFINEMENT * count * count,
                precision.row(row),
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
