//! The draws of a run, and the state from which a chain continues.

use feedback::Diagnostic;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Target;
use crate::atlas::Atlas;
use crate::diagnostics::{Summary, summarise};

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

/// The result of sampling.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The chains, all of one length. An interrupted run is cut to its shortest chain.
    pub chains: Vec<Chain>,
    /// Every evaluation made by this call: mode, curvature, warm-up and sampling.
    pub gradients: u64,
    /// Whether the observer stopped the run early.
    pub interrupted: bool,
    /// What the sampler found and did, beyond what the draws show: several modes, heavy tails, an
    /// extension or an unmet target. [`assess`](crate::diagnostics::assess) includes them.
    pub diagnostics: Vec<Diagnostic>,
    /// The summaries by which the sampler judged these draws, if it did.
    pub judged: Option<Vec<Summary>>,
    /// How many draws each kept one stands for, if the run could be extended, and otherwise zero.
    pub(crate) thinning: usize,
}

impl Run {
    /// A run of the given chains, such as those of several processes, cut to the shortest.
    pub fn new(mut chains: Vec<Chain>, gradients: u64, interrupted: bool) -> Self {
        let draws = chains
            .iter()
            .map(|chain| chain.stats.len())
            .min()
            .unwrap_or(0);
        for chain in &mut chains {
            let dimension = chain.positions.len() / chain.stats.len().max(1);
            chain.positions.truncate(draws * dimension);
            chain.stats.truncate(draws);
        }
        Self {
            chains,
            gradients,
            interrupted,
            ..Self::default()
        }
    }

    /// The number of draws in each chain.
    pub fn draws(&self) -> usize {
        self.chains.first().map_or(0, |chain| chain.stats.len())
    }

    /// The number of divergent trajectories after warm-up.
    pub fn divergences(&self) -> usize {
        self.chains
            .iter()
            .flat_map(|chain| &chain.stats)
            .filter(|stats| stats.diverging)
            .count()
    }

    /// A summary of each constrained value, in the order of [`Target::names`].
    pub fn summaries(&self, target: &dyn Target) -> Vec<Summary> {
        summaries(
            target,
            &self.chains.iter().collect::<Vec<_>>(),
            self.draws(),
        )
    }
}

/// Summaries of the constrained values over the first `draws` of each chain.
pub(crate) fn summaries(target: &dyn Target, chains: &[&Chain], draws: usize) -> Vec<Summary> {
    let dimension = target.dimension();
    let values: Vec<Vec<f64>> = (0..chains.len() * draws)
        .into_par_iter()
        .map(|index| {
            target.constrain(
                &chains[index / draws].positions[index % draws * dimension..][..dimension],
            )
        })
        .collect();
    (0..values
        .first()
        .map_or_else(|| target.names().len(), Vec::len))
        .into_par_iter()
        .map(|parameter| {
            let series: Vec<f64> = values.iter().map(|draw| draw[parameter]).collect();
            summarise(&series.chunks(draws.max(1)).collect::<Vec<_>>())
        })
        .collect()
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
    pub(crate) atlas: Atlas,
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
