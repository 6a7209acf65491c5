//! Presents the transformed posterior to `nuts-rs`, with a metric's metric as its "flow".

use std::cell::RefCell;
use std::collections::HashMap;

use nuts_rs::{CpuLogpFunc, CpuMathError, HasDims, LogpError};
use rand::Rng;

use crate::Error;
use crate::adaptation::{Adaptation, Responsibilities};
use crate::geometry::Transformed;
use crate::optimise::Point;

/// The log-density given to points outside the support, when trajectories pass through it. Their
/// weight is then exactly zero, in any dimension.
const OUTSIDE: f64 = -1e100;
/// A density that falls to zero at the edge has an unbounded gradient beside it.
const STRONGEST_FORCE: f64 = 10.0;
/// Two points are near if no inner coordinate differs by more than this.
const NEAR: f64 = 0.5;

/// Tells a trajectory that ends at the edge of the support from one that blows up.
#[derive(Default)]
pub(super) struct Edge {
    last_inside: Vec<f64>,
    last_outside: Vec<f64>,
    /// Whether the trajectory's last point was close to the edge, and not flung across it.
    pub(super) beside: bool,
    /// The number of points outside.
    pub(super) outside: u64,
}

impl Edge {
    fn note(&mut self, inner: &[f64], outside: bool) {
        let near = |other: &[f64]| {
            !other.is_empty() && inner.iter().zip(other).all(|(a, b)| (a - b).abs() < NEAR)
        };
        self.beside = near(&self.last_outside) || (outside && near(&self.last_inside));
        self.outside += u64::from(outside);
        inner.clone_into(if outside {
            &mut self.last_outside
        } else {
            &mut self.last_inside
        });
    }
}

/// What a chain shares with the `nuts-rs` sampler that it drives.
pub(super) struct Link<'s, 'a, 'b> {
    pub(super) posterior: &'s mut Transformed<'a, 'b>,
    pub(super) adaptation: &'s Adaptation,
    /// The region whose part of the density is sampled, or none for the whole.
    pub(super) region: Option<usize>,
    pub(super) responsibilities: &'s mut Responsibilities,
    /// Where the first trajectory starts.
    pub(super) start: &'s Point,
    pub(super) edge: Edge,
    /// The error behind a [`Refusal::Fatal`], which `nuts-rs` would only hand back as text.
    pub(super) error: Option<Error>,
}

impl Link<'_, '_, '_> {
    /// Sets the force in inner coordinates. Returns what the region adds to the log-density, with a
    /// constant that makes the energies of all regions comparable.
    fn force(&mut self, normals: &[f64], gradient: &[f64], force: &mut [f64]) -> f64 {
        let tuning = self.adaptation.tuning(self.region);
        let regions = &self.adaptation.regions;
        let mut log_share = 0.0;
        if let Some(region) = self.region {
            let mut total = gradient.to_vec();
            self.responsibilities.measure(regions, normals);
            self.responsibilities
                .add_gradient(regions, region, &mut total);
            tuning.metric.gradient_inward(&total, force);
            log_share = self.responsibilities.logs[region] + regions[region].log_volume
                - regions[region].log_weight;
        } else {
            tuning.metric.gradient_inward(gradient, force);
        }
        if tuning.passes_edges {
            for value in force {
                *value = value.clamp(-STRONGEST_FORCE, STRONGEST_FORCE);
            }
        }
        log_share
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

pub(super) struct Bridge<'r, 's, 'a, 'b>(pub(super) &'r RefCell<Link<'s, 'a, 'b>>);

impl HasDims for Bridge<'_, '_, '_, '_> {
    fn dim_sizes(&self) -> HashMap<String, u64> {
        HashMap::new()
    }
}

// `nuts-rs` adds the flow's log-determinant to the log-density, so that slot carries the region's
// share, and the log-density and gradient that come back with a draw are the posterior's own.
impl CpuLogpFunc for Bridge<'_, '_, '_, '_> {
    type LogpError = Refusal;
    type FlowParameters = ();
    type ExpandedVector = ();

    fn dim(&self) -> usize {
        self.0.borrow().start.position.len()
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
        (): &(),
        normals: &[f64],
        gradient: &[f64],
        inner: &mut [f64],
        force: &mut [f64],
    ) -> Result<f64, Refusal> {
        let mut link = self.0.borrow_mut();
        link.adaptation
            .tuning(link.region)
            .metric
            .inward(normals, inner);
        Ok(link.force(normals, gradient, force))
    }

    /// Called only at the start, whose density is known.
    fn init_from_untransformed_position(
        &mut self,
        (): &(),
        normals: &[f64],
        gradient: &mut [f64],
        inner: &mut [f64],
        force: &mut [f64],
        _clip: Option<f64>,
    ) -> Result<(f64, f64), Refusal> {
        let start = self.0.borrow().start;
        gradient.copy_from_slice(&start.gradient);
        let log_share = self.inv_transform_normalize(&(), normals, gradient, inner, force)?;
        // `nuts-rs` refuses to start where an entry of the gradient is exactly zero.
        for entry in force.iter_mut().filter(|entry| **entry == 0.0) {
            *entry = 1e-100;
        }
        Ok((start.value, log_share))
    }

    fn init_from_transformed_position(
        &mut self,
        (): &(),
        normals: &mut [f64],
        gradient: &mut [f64],
        inner: &[f64],
        force: &mut [f64],
        _clip: Option<f64>,
    ) -> Result<(f64, f64), Refusal> {
        let mut link = self.0.borrow_mut();
        let tuning = link.adaptation.tuning(link.region);
        tuning.metric.outward(inner, normals);
        let value = link
            .posterior
            .evaluate(normals, gradient)
            .map_err(|error| {
                link.error = Some(error);
                Refusal::Fatal
            })?;
        link.edge.note(inner, value.is_none());
        match value {
            Some(value) => Ok((value, link.force(normals, gradient, force))),
            // Any force that depends on the position alone leaves the posterior invariant. A
            // standard normal's swings the trajectory back.
            None if tuning.passes_edges => {
                for (force, place) in force.iter_mut().zip(inner) {
                    *force = -place;
                }
                Ok((OUTSIDE, 0.0))
            }
            None => Err(Refusal::Outside),
        }
    }

    fn init_transformation<R: Rng + ?Sized>(
        &mut self,
        _rng: &mut R,
        _normals: &[f64],
        _gradient: &[f64],
        _chain: u64,
    ) -> Result<(), Refusal> {
        Ok(())
    }

    fn new_transformation<R: Rng + ?Sized>(
        &mut self,
        _rng: &mut R,
        _dimension: usize,
        _chain: u64,
    ) -> Result<(), Refusal> {
        Ok(())
    }

    fn transformation_id(&self, (): &()) -> Result<i64, Refusal> {
        Ok(0)
    }
}
