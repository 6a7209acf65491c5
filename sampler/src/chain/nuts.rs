//! One trajectory: the multinomial no-U-turn sampler (Betancourt 2017), whose steps are halved
//! where they err (WALNUTS: Bou-Rabee, Carpenter, Kleppe and Liu 2025).
//!
//! Every rule that ends a trajectory depends on its states alone, and not on which was the first.
//! The transition is therefore reversible.

use std::rc::Rc;

use linalg::dot;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::hamiltonian::{Hamiltonian, State, Step};
use crate::constants::{LARGEST_ERROR, MOST_HALVED_STEPS};
use crate::{DrawStats, Error};

/// How a trajectory is to be followed.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub(super) step: f64,
    /// The most doublings.
    pub(super) depth: u32,
    pub(super) stops_at_u_turn: bool,
    /// The most halvings of a step.
    pub(super) halvings: u32,
}

/// How one trajectory went.
#[derive(Clone, Copy, Default)]
pub(super) struct Trajectory {
    pub(super) region: Option<usize>,
    pub(super) stats: DrawStats,
    /// The acceptance rate that also counts a gain in density against a step.
    pub(super) symmetric_acceptance: f64,
    /// The acceptance rate of the steps that landed inside the support.
    pub(super) inside_acceptance: f64,
}

/// States that follow one another, and one drawn from them in proportion to its density.
struct Tree {
    /// The ends, in the order in which they were reached.
    first: Rc<State>,
    last: Rc<State>,
    draw: Rc<State>,
    log_weight: f64,
}

impl Tree {
    fn leaf(state: Rc<State>) -> Self {
        Self {
            log_weight: -state.energy,
            first: Rc::clone(&state),
            last: Rc::clone(&state),
            draw: state,
        }
    }

    /// Whether the whole, or either half with one state of the other, turns back on itself.
    fn turns_with(&self, next: &Self, direction: f64) -> bool {
        let turns = |from: &State, to: &State| {
            let closes = |velocity: &[f64]| {
                direction * (dot(&to.inner, velocity) - dot(&from.inner, velocity)) < 0.0
            };
            linalg::widest(
                #[inline(always)]
                || closes(&from.velocity) || closes(&to.velocity),
            )
        };
        let are_leaves = Rc::ptr_eq(&self.first, &self.last);
        turns(&self.first, &next.last)
            || (!are_leaves && (turns(&self.first, &next.first) || turns(&self.last, &next.last)))
    }

    /// Adds the `next` tree. With a `bias`, its draw is favoured, as is allowed for the whole trajectory.
    fn join(&mut self, next: Self, bias: bool, rng: &mut ChaCha8Rng) {
        let gain = next.log_weight - self.log_weight;
        let lesser = (-gain.abs()).exp();
        let odds = if gain > 0.0 { 1.0 } else { lesser };
        if rng.random::<f64>() * if bias { 1.0 } else { 1.0 + lesser } < odds {
            self.draw = next.draw;
        }
        self.log_weight = self.log_weight.max(next.log_weight) + lesser.ln_1p();
        self.last = next.last;
    }
}

/// The end of some parts of a step.
struct Attempt {
    /// The last state of finite energy.
    end: Rc<State>,
    is_whole: bool,
    is_accurate: bool,
}

struct Builder<'h, 's, 'a, 'b> {
    hamiltonian: &'h mut Hamiltonian<'s, 'a, 'b>,
    rng: &'h mut ChaCha8Rng,
    course: Course,
    first_energy: f64,
    /// The steps, those that ended outside the support, and all the parts that were kept.
    steps: u64,
    outside: u64,
    parts: u64,
    /// With sums in place of its rates.
    trajectory: Trajectory,
}

impl Builder<'_, '_, '_, '_> {
    /// Takes the `step` in two to the power `halvings` parts, for as long as the energy stays in bounds.
    fn attempt(&mut self, from: &Rc<State>, step: Step, halvings: u32) -> Result<Attempt, Error> {
        let parts = 1_u32 << halvings;
        let part = if halvings == 0 {
            step
        } else {
            Step::new(step.length / f64::from(parts))
        };
        let (mut end, mut lowest, mut highest) = (Rc::clone(from), from.energy, from.energy);
        for _ in 0..parts {
            let Some(next) = self.hamiltonian.leapfrog(&end, part)? else {
                return Ok(Attempt {
                    end,
                    is_whole: false,
                    is_accurate: false,
                });
            };
            (lowest, highest, end) = (lowest.min(next.energy), highest.max(next.energy), next);
            if highest - lowest > LARGEST_ERROR {
                break;
            }
        }
        Ok(Attempt {
            end,
            is_whole: true,
            is_accurate: highest - lowest <= LARGEST_ERROR,
        })
    }

    /// Counts a whole step, which changed the energy by `error`, towards the acceptance rates.
    fn count(&mut self, error: f64) {
        let lesser = (-error.abs()).exp();
        self.steps += 1;
        self.trajectory.stats.acceptance += if error > 0.0 { lesser } else { 1.0 };
        self.trajectory.symmetric_acceptance += 2.0 * lesser / (1.0 + lesser);
    }

    /// The state one step on, in the fewest parts that are accurate, unless the way back would take fewer.
    fn advance(&mut self, from: &Rc<State>, step: Step) -> Result<Option<Rc<State>>, Error> {
        let mut attempt = self.attempt(from, step, 0)?;
        // The energy leaps at the edge, which is neither a divergence nor mended by halving.
        let passes_edges = self.hamiltonian.tuning().passes_edges;
        let before = if passes_edges {
            self.first_energy
        } else {
            from.energy
        };
        self.count(if attempt.is_whole {
            attempt.end.energy - before
        } else {
            f64::INFINITY
        });
        if passes_edges {
            self.outside += u64::from(attempt.end.is_outside());
            self.trajectory.stats.diverging = !attempt.is_whole;
            return Ok(attempt.is_whole.then_some(attempt.end));
        }
        let mut halvings = 0;
        while !attempt.is_accurate {
            self.trajectory.stats.halved = true;
            if halvings == self.course.halvings {
                let stats = &mut self.trajectory.stats;
                stats.reached_edge = self.hamiltonian.is_beside_edge(&attempt.end);
                stats.diverging = !stats.reached_edge;
                return Ok(None);
            }
            halvings += 1;
            attempt = self.attempt(from, step, halvings)?;
        }
        for fewer in (0..halvings).rev() {
            if self
                .attempt(&attempt.end, step.reversed(), fewer)?
                .is_accurate
            {
                return Ok(None);
            }
        }
        self.parts += 1 << halvings;
        Ok((self.parts <= MOST_HALVED_STEPS).then_some(attempt.end))
    }

    /// The two to the power `depth` states after `from`, unless they break off or turn.
    fn tree(&mut self, from: &Rc<State>, step: Step, depth: u32) -> Result<Option<Tree>, Error> {
        if depth == 0 {
            return Ok(self.advance(from, step)?.map(Tree::leaf));
        }
        let Some(mut tree) = self.tree(from, step, depth - 1)? else {
            return Ok(None);
        };
        let Some(next) = self.tree(&tree.last, step, depth - 1)? else {
            return Ok(None);
        };
        if self.course.stops_at_u_turn && tree.turns_with(&next, step.length) {
            return Ok(None);
        }
        tree.join(next, false, self.rng);
        Ok(Some(tree))
    }
}

/// A draw from the trajectory through `start`, and all but the log-density and step size of how that went.
pub(super) fn transition(
    hamiltonian: &mut Hamiltonian,
    start: Rc<State>,
    course: Course,
    rng: &mut ChaCha8Rng,
) -> Result<(Rc<State>, Trajectory), Error> {
    let gradients = hamiltonian.posterior.gradients();
    let mut builder = Builder {
        trajectory: Trajectory {
            region: hamiltonian.region,
            ..Trajectory::default()
        },
        hamiltonian,
        rng,
        course,
        first_energy: start.energy,
        steps: 0,
        outside: 0,
        parts: 0,
    };
    let (mut tree, mut step, mut depth) = (Tree::leaf(start), Step::new(course.step), 0);
    while depth < course.depth {
        if builder.rng.random() {
            std::mem::swap(&mut tree.first, &mut tree.last);
            step = step.reversed();
        }
        let Some(next) = builder.tree(&tree.last, step, depth)? else {
            break;
        };
        depth += 1;
        let turns =
            course.stops_at_u_turn && depth < course.depth && tree.turns_with(&next, step.length);
        tree.join(next, true, builder.rng);
        if turns {
            break;
        }
    }
    let Builder {
        mut trajectory,
        steps,
        outside,
        hamiltonian,
        ..
    } = builder;
    let stats = &mut trajectory.stats;
    trajectory.inside_acceptance = stats.acceptance / (steps - outside).max(1) as f64;
    trajectory.symmetric_acceptance /= steps as f64;
    stats.acceptance /= steps as f64;
    (stats.tree_depth, stats.energy) = (depth, tree.draw.energy);
    stats.steps = hamiltonian.posterior.gradients() - gradients;
    Ok((tree.draw, trajectory))
}
