//! A symmetric map that differs from the identity in a few directions.

use linalg::{add_scaled, dot, widest};
use serde::{Deserialize, Serialize};

/// `I + Σ (factor − 1) u uᵀ`, for orthonormal directions `u`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stretches(pub(crate) Vec<(Vec<f64>, f64)>);

impl Stretches {
    pub(crate) fn log_volume(&self) -> f64 {
        self.0.iter().map(|(_, factor)| factor.ln()).sum()
    }

    pub(crate) fn has_dimension(&self, dimension: usize) -> bool {
        self.0
            .iter()
            .all(|(direction, _)| direction.len() == dimension)
    }

    /// Multiplies by the map, or by its inverse if the `power` is −1.
    pub(crate) fn apply(&self, power: i32, vector: &mut [f64]) {
        for (direction, factor) in &self.0 {
            widest(
                #[inline(always)]
                || {
                    let along = dot(direction, vector);
                    add_scaled(vector, (factor.powi(power) - 1.0) * along, direction);
                },
            );
        }
    }
}
