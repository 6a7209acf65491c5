//! The draws of several chains, from which an adaptation is fitted.

use crate::Error;
use crate::adaptation::Adaptation;
use crate::geometry::{Refinement, Transformed};
use crate::modes::Landscape;
use crate::optimise::Point;
use crate::workers::Workers;

/// The draws that one thread evaluates in a turn.
const SHARE: usize = 250;

#[derive(Default)]
pub(crate) struct PooledDraws {
    /// In the target's coordinates.
    positions: Vec<Vec<f64>>,
    /// The same in the normals that `refinement` gives. Those that are missing are still to be evaluated.
    pub(super) points: Vec<Point>,
    pub(super) refinement: Refinement,
    /// Whether the edge of the support confines the draws.
    pub(super) bounded: bool,
}

impl PooledDraws {
    pub(crate) fn of(positions: Vec<Vec<f64>>, bounded: bool) -> Self {
        Self {
            positions,
            bounded,
            ..Self::default()
        }
    }

    /// Adds draws that were made under the last adaptation of this pool.
    pub(super) fn add(&mut self, positions: &[Vec<f64>], points: &[Point]) {
        self.positions.extend_from_slice(positions);
        self.points.extend_from_slice(points);
    }

    /// Learns how centred the blocks should be and which tails are long, and expresses every draw accordingly.
    pub(crate) fn refine(&mut self, workers: &Workers, landscape: &Landscape) -> Result<(), Error> {
        let geometry = &landscape.geometry;
        // The regions of several modes are fixed in the normals as they are.
        let refinement = match landscape.modes.is_empty() {
            true => geometry.refine(&self.positions),
            false => Refinement::default(),
        };
        if refinement == self.refinement && self.points.len() == self.positions.len() {
            return Ok(());
        }
        let mut jobs: Vec<_> = (self.positions.chunks(SHARE))
            .map(|positions| (positions, Vec::new()))
            .collect();
        workers.take_turns(
            jobs.iter_mut().collect(),
            &|(positions, points), evaluator| {
                let mut posterior = Transformed::new(geometry, evaluator);
                posterior.refine(&refinement);
                for position in *positions {
                    points.extend(posterior.at_position(position)?);
                }
                Ok(false)
            },
        )?;
        self.points = jobs.into_iter().flat_map(|(_, points)| points).collect();
        self.refinement = refinement;
        Ok(())
    }

    /// One metric for all the draws.
    pub(crate) fn single_metric(&self, landscape: &Landscape) -> Adaptation {
        self.adaptation(landscape, || Adaptation::single(&self.points, self.bounded))
    }

    /// As many regions as the draws call for.
    pub(crate) fn regions(&self, landscape: &Landscape) -> Adaptation {
        self.adaptation(landscape, || {
            Adaptation::mixed(&self.points, self.bounded, &landscape.modes)
        })
    }

    fn adaptation(&self, landscape: &Landscape, fit: impl FnOnce() -> Adaptation) -> Adaptation {
        let fitted = match self.points.is_empty() {
            true => landscape.adaptation(),
            false => fit(),
        };
        Adaptation {
            refinement: self.refinement.clone(),
            ..fitted
        }
    }
}
