//! Profiles of the coefficients outside the blocks, which show a long tail before any chain has to find it.

use linalg::{dot, evenly_spaced, moved};

use super::Geometry;
use crate::Error;
use crate::optimise::Evaluator;

/// Profiles are judged so many standard deviations out.
pub(super) const TAIL: f64 = 3.0;
/// A profile that is further than this from a parabola is a long tail.
const LARGEST_GAP: f64 = 2.0;
/// Of very many coefficients, so many are profiled at each end and so many between.
const MOST_PROFILED: usize = 70;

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
        let mut free =
            Vec::from_iter((0..layout.order.len()).filter(|&place| !layout.is_in_block(place)));
        if free.len() > 3 * MOST_PROFILED {
            // Those that all others depend on are usually declared first or last.
            let between = evenly_spaced(MOST_PROFILED, free.len()).map(|at| free[at]);
            free = (free[..MOST_PROFILED]
                .iter()
                .chain(&free[free.len() - MOST_PROFILED..])
                .copied())
            .chain(between)
            .collect();
        }
        let mut ends = Vec::new();
        for place in free {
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
