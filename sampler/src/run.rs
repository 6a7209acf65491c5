//! The draws of a run.

use feedback::Diagnostic;
use linalg::Matrix;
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
    /// The [series](Self::series) of which they are summaries.
    pub judged_series: Option<Vec<Vec<f64>>>,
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

    /// The draws of each constrained value, one chain after another, in the order of [`Target::names`].
    pub fn series(&self, target: &dyn Target) -> Vec<Vec<f64>> {
        series(target, &Vec::from_iter(&self.chains), self.draws())
    }

    /// A summary of each of them.
    pub fn summaries(&self, target: &dyn Target) -> Vec<Summary> {
        summaries(&self.series(target), self.draws())
    }
}

/// The constrained values over the first `draws` of each chain.
pub(crate) fn series(target: &dyn Target, chains: &[&Chain], draws: usize) -> Vec<Vec<f64>> {
    /// Draws that one thread constrains and turns at a time.
    const BATCH: usize = 128;
    let (dimension, values) = (target.dimension(), target.names().len());
    let batches = chains
        .par_iter()
        .flat_map(|chain| chain.positions[..draws * dimension].par_chunks(BATCH * dimension));
    let turn = |positions: &[f64]| {
        let draws = Vec::from_iter(
            positions
                .chunks(dimension)
                .map(|position| target.constrain(position)),
        );
        Matrix::from_fn(values, draws.len(), |value, draw| draws[draw][value])
    };
    let batches: Vec<Matrix> = batches.map(turn).collect();
    let whole = |value| Vec::from_iter(batches.iter().map(|batch| batch.row(value))).concat();
    (0..values).into_par_iter().map(whole).collect()
}

/// Of series that hold chains of so many `draws`.
pub(crate) fn summaries(series: &[Vec<f64>], draws: usize) -> Vec<Summary> {
    let summary = |series: &Vec<f64>| summarise(&Vec::from_iter(series.chunks(draws.max(1))));
    series.par_iter().map(summary).collect()
}
