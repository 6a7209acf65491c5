//! Presents the transformed posterior to `nuts-rs`, with the metric as its "flow".

use std::cell::RefCell;
use std::collections::HashMap;

use linalg::dot;
use nuts_rs::{CpuLogpFunc, CpuMathError, HasDims, LogpError};
use rand::Rng;

use super::Metric;
use crate::Error;
use crate::geometry::{Geometry, Workspace};
use crate::optimise::Evaluator;

/// How much lower the log-density is made outside the support: too low for a point there ever to be
/// drawn, but not so low as to count as a divergence.
const OUTSIDE_PENALTY: f64 = 300.0;
/// A density that falls to zero at the edge has an unbounded gradient beside it.
const STRONGEST_FORCE: f64 = 10.0;

/// Tells a trajectory that ends at the edge of the support from one that blows up.
#[derive(Default)]
pub(super) struct Edge {
    last_inside: Vec<f64>,
    last_outside: Vec<f64>,
    /// Whether the trajectory's last point was close to the edge, and not flung across it.
    pub(super) beside: bool,
}

impl Edge {
    fn note(&mut self, inner: &[f64], outside: bool) {
        let near = |other: &[f64]| {
            !other.is_empty() && inner.iter().zip(other).all(|(a, b)| (a - b).abs() < 0.5)
        };
        self.beside = near(&self.last_outside) || (outside && near(&self.last_inside));
        inner.clone_into(if outside {
            &mut self.last_outside
        } else {
            &mut self.last_inside
        });
    }
}

/// What a chain shares with the `nuts-rs` sampler that it drives.
pub(super) struct Shared<'a, 'b> {
    pub(super) geometry: &'a Geometry,
    pub(super) evaluator: &'a mut Evaluator<'b>,
    pub(super) workspace: Workspace,
    pub(super) metric: Metric,
    pub(super) edge: Edge,
    /// Set when trajectories pass through the outside: a typical log-density, less that of a
    /// standard normal at the same place.
    pub(super) outside_level: Option<f64>,
    /// The error behind a [`Refusal::Fatal`], which `nuts-rs` would only hand back as text.
    pub(super) error: Option<Error>,
}

impl Shared<'_, '_> {
    pub(super) fn evaluate(
        &mut self,
        normals: &[f64],
        gradient: &mut [f64],
    ) -> Result<Option<f64>, Error> {
        self.geometry
            .evaluate(self.evaluator, &mut self.workspace, normals, gradient)
    }

    fn force(&self, gradient: &[f64], force: &mut [f64]) {
        self.metric.gradient_inward(gradient, force);
        if self.outside_level.is_some() {
            force
                .iter_mut()
                .for_each(|value| *value = value.clamp(-STRONGEST_FORCE, STRONGEST_FORCE));
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("outside the support")]
    Outside,
    #[error("the run has ended")]
    Fatal,
}

impl LogpError for Refusal {
    fn is_recoverable(&self) -> bool {
        matches!(self, Self::Outside)
    }
}

/// The metric's updates so far.
#[derive(Default)]
pub(super) struct Updates {
    count: i64,
    /// The number of warm-up draws that the last one saw.
    draws: usize,
}

pub(super) struct Bridge<'s, 'a, 'b>(pub(super) &'s RefCell<Shared<'a, 'b>>);

impl Bridge<'_, '_, '_> {
    fn evaluate(&self, normals: &[f64], gradient: &mut [f64]) -> Result<f64, Refusal> {
        let mut shared = self.0.borrow_mut();
        let value = shared.evaluate(normals, gradient).map_err(|error| {
            shared.error = Some(error);
            Refusal::Fatal
        })?;
        value.ok_or(Refusal::Outside)
    }
}

impl HasDims for Bridge<'_, '_, '_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::new()
    }
}

// The metric's log-determinant is constant along a trajectory, so it is given as zero throughout.
impl CpuLogpFunc for Bridge<'_, '_, '_> {
    type LogpError = Refusal;
    type FlowParameters = Updates;
    type ExpandedVector = ();

    fn dim(&self) -> usize {
        self.0.borrow().geometry.dimension()
    }

    /// Called only to feed `init_transformation`, which needs no gradient.
    fn logp(&mut self, _normals: &[f64], _gradient: &mut [f64]) -> Result<f64, Refusal> {
        Ok(0.0)
    }

    fn expand_vector<R: Rng + ?Sized>(
        &mut self,
        _rng: &mut R,
        _normals: &[f64],
    ) -> Result<(), CpuMathError> {
        Ok(())
    }

    fn inv_transform_normalize(
        &mut self,
        _updates: &Updates,
        normals: &[f64],
        gradient: &[f64],
        inner: &mut [f64],
        inner_gradient: &mut [f64],
    ) -> Result<f64, Refusal> {
        let shared = self.0.borrow();
        shared.metric.inward(normals, inner);
        shared.force(gradient, inner_gradient);
        Ok(0.0)
    }

    fn init_from_untransformed_position(
        &mut self,
        updates: &Updates,
        normals: &[f64],
        gradient: &mut [f64],
        inner: &mut [f64],
        inner_gradient: &mut [f64],
        _clip: Option<f64>,
    ) -> Result<(f64, f64), Refusal> {
        let value = self.evaluate(normals, gradient)?;
        self.inv_transform_normalize(updates, normals, gradient, inner, inner_gradient)?;
        // `nuts-rs` refuses to start where an entry of the gradient is exactly zero.
        for entry in inner_gradient.iter_mut().filter(|entry| **entry == 0.0) {
            *entry = 1e-100;
        }
        Ok((value, 0.0))
    }

    fn init_from_transformed_position(
        &mut self,
        _updates: &Updates,
        normals: &mut [f64],
        gradient: &mut [f64],
        inner: &[f64],
        inner_gradient: &mut [f64],
        _clip: Option<f64>,
    ) -> Result<(f64, f64), Refusal> {
        self.0.borrow().metric.outward(inner, normals);
        let outcome = self.evaluate(normals, gradient);
        let mut shared = self.0.borrow_mut();
        shared.edge.note(inner, outcome.is_err());
        // Any force that depends on the position alone leaves the posterior invariant. A cliff that
        // falls below the outside's level holds no mass, and is crossed in the same way.
        if let Some(level) = shared.outside_level {
            let floor = level - OUTSIDE_PENALTY - 0.5 * dot(inner, inner);
            let empty = match &outcome {
                Ok(value) => *value < floor,
                Err(refusal) => refusal.is_recoverable(),
            };
            if empty {
                for (force, place) in inner_gradient.iter_mut().zip(inner) {
                    *force = -place;
                }
                return Ok((floor, 0.0));
            }
        }
        let value = outcome?;
        shared.force(gradient, inner_gradient);
        Ok((value, 0.0))
    }

    /// Refits the metric whenever the draws have grown by two fifths, forgetting the first quarter.
    fn update_transformation<'d, R: Rng + ?Sized>(
        &'d mut self,
        _rng: &mut R,
        draws: impl ExactSizeIterator<Item = &'d [f64]>,
        gradients: impl ExactSizeIterator<Item = &'d [f64]>,
        _values: impl ExactSizeIterator<Item = &'d f64>,
        updates: &'d mut Updates,
    ) -> Result<(), Refusal> {
        let count = draws.len();
        if count < 20 || 5 * count < 7 * updates.draws {
            return Ok(());
        }
        let draws: Vec<_> = draws.skip(count / 4).collect();
        let gradients: Vec<_> = gradients.skip(count / 4).collect();
        let mut shared = self.0.borrow_mut();
        if let Some(metric) = Metric::estimate(&draws, &gradients, shared.outside_level.is_some()) {
            shared.metric = metric;
            *updates = Updates {
                count: updates.count + 1,
                draws: count,
            };
        }
        Ok(())
    }

    fn init_transformation<R: Rng + ?Sized>(
        &mut self,
        _rng: &mut R,
        _normals: &[f64],
        _gradient: &[f64],
        _chain: u64,
    ) -> Result<Updates, Refusal> {
        Ok(Updates::default())
    }

    fn new_transformation<R: Rng + ?Sized>(
        &mut self,
        _rng: &mut R,
        _dimension: usize,
        _chain: u64,
    ) -> Result<Updates, Refusal> {
        Ok(Updates::default())
    }

    fn transformation_id(&self, updates: &Updates) -> Result<i64, Refusal> {
        Ok(updates.count)
    }
}
