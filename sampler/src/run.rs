//! The draws of a run.

use feedback::Diagnostic;
use rayon::prelude::*;

use crate::diagnostics::{Summary, summarise};
use crate::{Chain, Regime, Target};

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
    /// extension or an unmet target. [`assess`](crate::verdict::assess) includes them.
    pub diagnostics: Vec<Diagnostic>,
    /// The summaries by which the sampler judged these draws, if it did.
    pub judged: Option<Vec<Summary>>,
    /// How the chains moved, if this call brought them to their end.
    pub regime: Option<Regime>,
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
