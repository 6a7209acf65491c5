//! Robust score tests: whether residuals lean along some directions, beyond those that the model has.

use linalg::{add_scaled, dot};
use statrs::distribution::{ChiSquared, ContinuousCDF};

/// A direction is dropped if all but this share of it is among earlier ones.
const COLLINEAR: f64 = 1e-7;

/// Orthonormal directions, each with an entry for every independent person.
#[derive(Clone, Default)]
pub(super) struct Directions {
    units: Vec<Vec<f64>>,
}

impl Directions {
    /// The part of `scores` that is not among these or the `further` directions, at unit length.
    fn new_part(&self, further: &Self, mut scores: Vec<f64>) -> Option<Vec<f64>> {
        let whole = dot(&scores, &scores);
        for unit in self.units.iter().chain(&further.units) {
            let overlap = dot(unit, &scores);
            add_scaled(&mut scores, -overlap, unit);
        }
        let left = dot(&scores, &scores);
        (left > COLLINEAR * whole).then(|| scores.iter().map(|score| score / left.sqrt()).collect())
    }

    pub fn add(&mut self, scores: Vec<f64>) {
        self.units.extend(self.new_part(&Self::default(), scores));
    }

    /// The statistic Uᵀ V⁻¹ U of some `tested` scores given these, its degrees of freedom, and its p-value.
    /// Each person's scores are already multiplied by the `roots` of their frequencies.
    pub fn test(
        &self,
        tested: impl IntoIterator<Item = Vec<f64>>,
        roots: &[f64],
    ) -> Option<(f64, usize, f64)> {
        let mut further = Self::default();
        for scores in tested {
            further.units.extend(self.new_part(&further, scores));
        }
        let statistic: f64 = further
            .units
            .iter()
            .map(|unit| dot(unit, roots).powi(2))
            .sum();
        let freedom = further.units.len();
        Some((
            statistic,
            freedom,
            ChiSquared::new(freedom as f64).ok()?.sf(statistic),
        ))
    }
}
