//! The draws of several chains, from which an atlas is fitted.

use crate::Error;
use crate::atlas::Atlas;
use crate::crew::Crew;
use crate::geometry::Transformed;
use crate::modes::Landscape;
use crate::optimise::Point;

/// The draws that one thread evaluates in a turn.
const SHARE: usize = 250;

#[derive(Default)]
pub(crate) struct Pool {
    /// In the target's coordinates.
    positions: Vec<Vec<f64>>,
    /// The same in the normals that `trust` gives. Those that are missing are still to be evaluated.
    pub(super) points: Vec<Point>,
    trust: Vec<f64>,
    /// Whether the edge of the support confines the draws.
    pub(super) bounded: bool,
}

impl Pool {
    pub(crate) fn of(positions: Vec<Vec<f64>>, bounded: bool) -> Self {
        Self {
            positions,
            bounded,
            ..Self::default()
        }
    }

    /// Adds draws that were made under the last atlas of this pool.
    pub(super) fn add(&mut self, positions: &[Vec<f64>], points: &[Point]) {
        self.positions.extend_from_slice(positions);
        self.points.extend_from_slice(points);
    }

    /// Learns how centred the blocks should be, and expresses every draw accordingly.
    pub(crate) fn recentre(&mut self, crew: &Crew, landscape: &Landscape) -> Result<(), Error> {
        let geometry = &landscape.geometry;
        // The regions of several modes are fixed in the normals as they are.
        let trust = match landscape.modes.is_empty() {
            true => geometry.fit_trust(&self.positions),
            false => Vec::new(),
        };
        if trust == self.trust && self.points.len() == self.positions.len() {
            return Ok(());
        }
        let mut jobs: Vec<_> = (self.positions.chunks(SHARE))
            .map(|positions| (positions, Vec::new()))
            .collect();
        crew.take_turns(
            jobs.iter_mut().collect(),
            &|(positions, points), evaluator| {
                let mut posterior = Transformed::new(geometry, evaluator);
                posterior.set_trust(&trust);
                for position in *positions {
                    points.extend(posterior.at_position(position)?);
                }
                Ok(false)
            },
        )?;
        self.points = jobs.into_iter().flat_map(|(_, points)| points).collect();
        self.trust = trust;
        Ok(())
    }

    /// One chart for all the draws.
    pub(crate) fn single_chart(&self, landscape: &Landscape) -> Atlas {
        self.atlas(landscape, || Atlas::single(&self.points, self.bounded))
    }

    /// As many regions as the draws call for.
    pub(crate) fn regions(&self, landscape: &Landscape) -> Atlas {
        self.atlas(landscape, || {
            Atlas::mixed(&self.points, self.bounded, &landscape.modes)
        })
    }

    fn atlas(&self, landscape: &Landscape, fit: impl FnOnce() -> Atlas) -> Atlas {
        let fitted = match self.points.is_empty() {
            true => landscape.atlas(),
            false => fit(),
        };
        Atlas {
            trust: self.trust.clone(),
            ..fitted
        }
    }
}
