//! A chain's draws, and the state from which it continues.

use serde::{Deserialize, Serialize};

use crate::adaptation::Adaptation;

/// What the sampler reports about one draw.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DrawStats {
    /// The target's own log-density at the draw.
    pub log_density: f64,
    /// Whether the trajectory ended because even the shortest step could not follow it.
    pub diverging: bool,
    /// Whether the trajectory was followed accurately up to the edge of the support, and ended
    /// there. That is a plain rejection, and biases nothing.
    pub reached_edge: bool,
    /// The number of times that the trajectory was doubled.
    pub tree_depth: u32,
    /// The number of gradients that the trajectory took.
    pub steps: u64,
    /// Whether any step had to be split to stay accurate.
    pub halved: bool,
    /// The step size, before jitter and before any halving within the trajectory.
    pub step_size: f64,
    /// The Hamiltonian at the draw, in the sampler's own coordinates.
    pub energy: f64,
    /// The mean acceptance rate of the trajectory's steps.
    pub acceptance: f64,
}

/// The draws of one chain after warm-up.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chain {
    /// The draws one after another, in the target's unconstrained coordinates.
    pub positions: Vec<f64>,
    /// One entry for each draw.
    pub stats: Vec<DrawStats>,
}

/// All that a chain needs to continue after warm-up. Store it without rounding its numbers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub(crate) chain: usize,
    pub(crate) seed: u64,
    pub(crate) draws: usize,
    /// The number of draws that came before its last warm-up.
    #[serde(default)]
    pub(crate) warmed_at: usize,
    /// Whether the chain has ever diverged, warm-up included.
    pub(crate) stiff: bool,
    #[serde(flatten)]
    pub(crate) adaptation: Adaptation,
    /// The chain's place, in the coordinates of the change of variables.
    pub(crate) normals: Vec<f64>,
}

impl Checkpoint {
    /// The chain's number, counted as in [`Settings::first_chain`](crate::Settings::first_chain).
    pub fn chain(&self) -> usize {
        self.chain
    }

    /// The number of draws that the chain had made.
    pub fn draws(&self) -> usize {
        self.draws
    }
}

/// What was kept of one chain of an earlier run.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    /// Its first draws, however many survived.
    pub chain: Chain,
    /// A checkpoint from no later than the last of those draws. Without one the chain is replayed
    /// from its start, which gives the same draws but takes longer.
    pub checkpoint: Option<Checkpoint>,
}
