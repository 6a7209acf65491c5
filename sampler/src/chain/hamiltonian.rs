//! The energy of the transformed posterior under one metric, and one step of its dynamics.
//!
//! The step rotates position and velocity, between two half kicks by what the force has beyond a
//! standard normal's. That is exact for a standard normal, so steps stay long in any dimension while
//! the change of variables is good.

use std::rc::Rc;

use linalg::{dot, widest};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::Error;
use crate::adaptation::{Adaptation, Responsibilities, Tuning};
use crate::geometry::Transformed;
use crate::optimise::Point;

/// The potential of points outside the support, when trajectories pass through it. Their weight is
/// then exactly zero, in any dimension.
const OUTSIDE: f64 = 1e100;
/// A density that falls to zero at the edge has an unbounded gradient beside it.
const STRONGEST_FORCE: f64 = 10.0;
/// Two points are near if no inner coordinate differs by more than this.
const NEAR: f64 = 0.5;

/// A point of phase space.
#[derive(Clone)]
pub(super) struct State {
    /// The position in the metric's coordinates.
    pub(super) inner: Vec<f64>,
    pub(super) velocity: Vec<f64>,
    force: Vec<f64>,
    pub(super) energy: f64,
    /// The position in the normals of the change of variables.
    pub(super) point: Point,
}

impl State {
    pub(super) fn is_outside(&self) -> bool {
        self.energy >= OUTSIDE
    }
}

/// A length of time, with the rotation that it makes.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) length: f64,
    sine: f64,
    cosine: f64,
}

impl Step {
    pub(super) fn new(length: f64) -> Self {
        let (sine, cosine) = length.sin_cos();
        Self {
            length,
            sine,
            cosine,
        }
    }

    pub(super) fn reversed(self) -> Self {
        Self {
            length: -self.length,
            sine: -self.sine,
            ..self
        }
    }
}

/// What a chain keeps from one trajectory to the next, so that none allocates.
#[derive(Default)]
pub(super) struct Buffers {
    /// A state is free if nothing else refers to it.
    states: Vec<Rc<State>>,
    pub(super) responsibilities: Responsibilities,
    total_gradient: Vec<f64>,
}

pub(super) struct Hamiltonian<'s, 'a, 'b> {
    pub(super) posterior: &'s mut Transformed<'a, 'b>,
    pub(super) adaptation: &'s Adaptation,
    /// The region whose part of the density is sampled, or none for the whole.
    pub(super) region: Option<usize>,
    pub(super) buffers: &'s mut Buffers,
    /// The inner coordinates of the last point that was outside the support.
    pub(super) last_outside: Vec<f64>,
}

impl<'s> Hamiltonian<'s, '_, '_> {
    pub(super) fn tuning(&self) -> &'s Tuning {
        self.adaptation.tuning(self.region)
    }

    /// A state that `fill` has written, unless that finds none.
    fn state(
        &mut self,
        like: &Point,
        fill: impl FnOnce(&mut Self, &mut State) -> Result<bool, Error>,
    ) -> Result<Option<Rc<State>>, Error> {
        let states = &mut self.buffers.states;
        let mut state = match states
            .iter()
            .rposition(|state| Rc::strong_count(state) == 1)
        {
            Some(free) => states.swap_remove(free),
            None => Rc::new(State {
                inner: like.position.clone(),
                velocity: like.position.clone(),
                force: like.position.clone(),
                energy: 0.0,
                point: like.clone(),
            }),
        };
        let is_found = fill(self, Rc::make_mut(&mut state))?;
        self.buffers.states.push(Rc::clone(&state));
        Ok(is_found.then_some(state))
    }

    /// Sets the state's force from its gradient, and returns its potential. A region's part has a
    /// constant that makes the energies of all regions comparable.
    fn potential(&mut self, state: &mut State) -> f64 {
        let (tuning, State { point, force, .. }) = (self.tuning(), state);
        let mut log_density = point.value;
        if let Some(region) = self.region {
            let Buffers {
                responsibilities,
                total_gradient,
                ..
            } = self.buffers;
            let regions = &self.adaptation.regions;
            total_gradient.clone_from(&point.gradient);
            responsibilities.measure(regions, &point.position);
            responsibilities.add_gradient(regions, region, total_gradient);
            tuning.metric.gradient_inward(total_gradient, force);
            log_density += responsibilities.logs[region] + regions[region].log_volume
                - regions[region].log_weight;
        } else {
            tuning.metric.gradient_inward(&point.gradient, force);
        }
        if tuning.passes_edges {
            for value in force {
                *value = value.clamp(-STRONGEST_FORCE, STRONGEST_FORCE);
            }
        }
        -log_density
    }

    /// The state at `point` with a new velocity.
    pub(super) fn start(
        &mut self,
        point: &Point,
        rng: &mut ChaCha8Rng,
    ) -> Result<Rc<State>, Error> {
        let state = self.state(point, |hamiltonian, state| {
            state.point.copy_from(point);
            hamiltonian
                .tuning()
                .metric
                .inward(&point.position, &mut state.inner);
            state.velocity.fill_with(|| rng.sample(StandardNormal));
            state.energy =
                hamiltonian.potential(state) + 0.5 * dot(&state.velocity, &state.velocity);
            Ok(state.energy.is_finite())
        })?;
        state.ok_or_else(|| Error::Numerical("a chain's energy is not finite".into()))
    }

    /// The state one step on, unless it has no finite energy.
    pub(super) fn leapfrog(
        &mut self,
        from: &State,
        step: Step,
    ) -> Result<Option<Rc<State>>, Error> {
        let (tuning, half) = (self.tuning(), 0.5 * step.length);
        self.state(&from.point, |hamiltonian, state| {
            let size = from.inner.len();
            let (inner, velocity) = (&mut state.inner[..size], &mut state.velocity[..size]);
            let (place, speed, force) = (
                &from.inner[..size],
                &from.velocity[..size],
                &from.force[..size],
            );
            widest(
                #[inline(always)]
                || {
                    for i in 0..size {
                        let kicked = speed[i] + half * (force[i] + place[i]);
                        inner[i] = step.cosine * place[i] + step.sine * kicked;
                        velocity[i] = step.cosine * kicked - step.sine * place[i];
                    }
                },
            );
            let Point {
                position, gradient, ..
            } = &mut state.point;
            tuning.metric.outward(inner, position);
            let potential = match hamiltonian.posterior.evaluate(position, gradient)? {
                Some(value) => {
                    state.point.value = value;
                    hamiltonian.potential(state)
                }
                // Any force that depends on the position alone leaves the posterior invariant. A
                // standard normal's swings the trajectory back.
                None if tuning.passes_edges => {
                    for (force, place) in state.force.iter_mut().zip(&state.inner) {
                        *force = -place;
                    }
                    OUTSIDE
                }
                None => {
                    hamiltonian.last_outside.clone_from(&state.inner);
                    return Ok(false);
                }
            };
            let (inner, velocity, force) = (
                &state.inner[..size],
                &mut state.velocity[..size],
                &state.force[..size],
            );
            state.energy = potential
                + widest(
                    #[inline(always)]
                    || {
                        for i in 0..size {
                            velocity[i] += half * (force[i] + inner[i]);
                        }
                        0.5 * dot(velocity, velocity)
                    },
                );
            Ok(state.energy.is_finite())
        })
    }

    /// Whether a state is close to the edge of the support, so that a trajectory which ended there
    /// was not flung across it.
    pub(super) fn is_beside_edge(&self, state: &State) -> bool {
        let mut pairs = state.inner.iter().zip(&self.last_outside);
        !self.last_outside.is_empty() && pairs.all(|(a, b)| (a - b).abs() < NEAR)
    }
}
