//! Profiles of the coefficients outside the blocks, which show a long tail before any chain has to find it.

use linalg::{dot, moved};

use super::Geometry;
use crate::Error;
use crate::optimise::Evaluator;

/// Profiles are judged so many standard deviations out.
pub(super) const TAIL: f64 = 3.0;
/// A profile that is further than this from a parabola is a long tail.
const LARGEST_GAP: f64 = 2.0;

impl Geometry {
    /// Whether one of the [profiles](Self::tail_falls) is far from a parabola.
    pub(super) fn is_skewed(&self, evaluator: &mut Evaluator) -> Result<bool, Error> {
        let mut inside = self
            .tail_falls(evaluator)?
            .into_iter()
            .filter(|fall| fall.is_finite());
        Ok(inside.any(|fall| (fall - 0.5 * TAIL * TAIL).abs() > LARGEST_GAP))
    }

    /// How far the profile of each coefficient outside the blocks falls, in each tail.
    pub(super) fn tail_falls(&self, evaluator: &mut Evaluator) -> Result<Vec<f64>, Error> {
        let (layout, origin) = (&self.layout, vec![0.0; self.dimension()]);
        let Some(peak) = self.heights(evaluator, std::slice::from_ref(&origin))?[0] else {
            return Ok(Vec::new());
        };
        let mut ends = Vec::new();
        for (place, coordinate) in layout.order.iter().enumerate() {
            if layout
                .blocks
                .iter()
                .any(|block| block.coefficients.contains(coordinate))
            {
                continue;
            }
            let mut axis = vec![0.0; layout.order.len()];
            axis[place] = 1.0;
            let profile = self.conditional.factor.whiten_gradient(&axis);
            let length = TAIL / dot(&profile, &profile).sqrt();
            ends.extend([length, -length].map(|length| moved(&origin, length, &profile)));
        }
        let fall = |height: Option<f64>| height.map_or(f64::INFINITY, |height| peak - height);
        Ok(self
            .heights(evaluator, &ends)?
            .into_iter()
            .map(fall)
            .collect())
    }
}
