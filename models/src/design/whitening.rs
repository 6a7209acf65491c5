//! Coordinates in which some slots' draws are uncorrelated and of unit variance.

use linalg::{Matrix, NotFinite};

use super::Draws;

/// Directions in which the draws' correlations leave less variance than this are left out.
const COLLINEAR: f64 = 1e-12;

impl Draws {
    /// The covariance of the `shared` slots and the `effects` with each of the shared, and zero for other slots.
    pub(crate) fn covariance_with(&self, shared: &[usize], effects: &[usize]) -> Matrix {
        let centre = self.centre();
        let mut covariance = Matrix::zeros(centre.len(), shared.len());
        for draw in self.iter() {
            let distance = Vec::from_iter(shared.iter().map(|&slot| draw[slot] - centre[slot]));
            for &slot in shared.iter().chain(effects) {
                let deviation = (draw[slot] - centre[slot]) / self.len() as f64;
                (covariance.row_mut(slot).iter_mut().zip(&distance))
                    .for_each(|(sum, other)| *sum += deviation * other);
            }
        }
        covariance
    }
}

/// The map from the `shared` slots' distances to those coordinates.
pub(crate) fn whitening(covariance: &Matrix, shared: &[usize]) -> Result<Matrix, NotFinite> {
    let size = shared.len();
    let sd = |at: usize| covariance[(shared[at], at)].sqrt();
    let correlation = Matrix::from_fn(size, size, |i, j| {
        covariance[(shared[i], j)] / (sd(i) * sd(j))
    });
    let (variances, axes) = correlation.eigen()?;
    let kept = Vec::from_iter((0..size).filter(|&axis| variances[axis] > COLLINEAR));
    Ok(Matrix::from_fn(kept.len(), size, |row, at| {
        axes[(at, kept[row])] / (sd(at) * variances[kept[row]].sqrt())
    }))
}
