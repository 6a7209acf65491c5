//! One chain: its start, its warm-up, and its draws in segments that can each be replayed.

mod delayed_acceptance;
mod hamiltonian;
mod nuts;
mod pilot;
mod pool;
mod start;
mod walker;
mod warmup;

use crate::constants::SEGMENT;
use crate::regime::Forced;
use delayed_acceptance::DelayedAcceptance;
pub(crate) use pilot::Pilots;
pub(crate) use pool::PooledDraws;
use start::starting_point;
use walker::{Walker, takes_quarter_turns};
pub(crate) use warmup::Schedule;
use warmup::{Warmup, warm_up};

use crate::adaptation::Adaptation;
use crate::geometry::{Closeness, Transformed};
use crate::modes::Landscape;
use crate::optimise::{Evaluator, Objective};
use crate::random::Stream;
use crate::{Chain, Checkpoint, Draw, DrawStats, Error, Observer, Regime, Saved, Settings, Target};

/// What all chains have in common, from one warm-up to the next.
pub(crate) struct Plan<'a> {
    pub(crate) landscape: &'a Landscape,
    pub(crate) settings: &'a Settings,
    pub(crate) observer: &'a dyn Observer,
    /// The number of draws that come before this warm-up.
    pub(crate) first_draw: usize,
    pub(crate) schedule: Schedule,
    /// What warm-up starts from.
    pub(crate) adaptation: Adaptation,
    /// What trajectories follow in place of the posterior, and how many make one proposal.
    pub(crate) surrogate: Option<(&'a dyn Target, usize)>,
}

pub(crate) struct Runner {
    number: usize,
    /// Where the next segment starts, once warm-up is over. It may lag behind the saved draws.
    checkpoint: Option<Checkpoint>,
    pub(crate) chain: Chain,
}

impl Runner {
    pub(crate) fn new(
        number: usize,
        saved: Saved,
        seed: u64,
        dimension: usize,
    ) -> Result<Self, Error> {
        let Saved { chain, checkpoint } = saved;
        let fits = |checkpoint: &Checkpoint| {
            (checkpoint.chain, checkpoint.seed) == (number, seed)
                && checkpoint.normals.len() == dimension
                && checkpoint.adaptation.has_dimension(dimension)
        };
        if chain.positions.len() != chain.stats.len() * dimension || !checkpoint.iter().all(fits) {
            return Err(foreign(number));
        }
        let checkpoint = checkpoint.filter(|checkpoint| checkpoint.draws <= chain.stats.len());
        Ok(Self {
            number,
            checkpoint,
            chain,
        })
    }

    /// Whether it has been through the warm-up that follows `first_draw` draws.
    pub(crate) fn is_warm(&self, first_draw: usize) -> bool {
        (self.checkpoint.iter()).any(|checkpoint| checkpoint.warmed_at >= first_draw)
    }

    /// Adds to a `regime` how this chain moves.
    pub(crate) fn describe(&self, regime: &mut Regime, settings: &Settings) {
        let Some(Checkpoint {
            adaptation, stiff, ..
        }) = &self.checkpoint
        else {
            return;
        };
        regime.regions = regime.regions.max(adaptation.regions.len());
        regime.noncentred |= !adaptation.refinement.centredness.is_empty();
        regime.long_tails |= !adaptation.refinement.tails.is_empty();
        regime.through_edges |= adaptation.tunings().any(|tuning| tuning.passes_edges);
        regime.stiff |= stiff;
        regime.quarter_turns |=
            !regime.delayed_acceptance && takes_quarter_turns(adaptation, settings.algorithm);
        regime.single_steps |= adaptation.whole.depth == 1;
    }

    /// Runs warm-up, or else one segment but not beyond `draws`.
    pub(crate) fn advance(
        &mut self,
        plan: &Plan,
        evaluator: &mut Evaluator,
        draws: usize,
    ) -> Result<(), Error> {
        let (geometry, is_warm) = (&plan.landscape.geometry, self.is_warm(plan.first_draw));
        let mut go_on = |followed: Transformed, correction: Option<DelayedAcceptance>| match self
            .checkpoint
            .take()
            .filter(|_| is_warm)
        {
            Some(checkpoint) => self.segment(plan, followed, correction, checkpoint, draws),
            None => self.warm_up(plan, followed, correction),
        };
        let checkpoint = match plan.surrogate {
            Some((surrogate, trajectories)) => {
                let (mut cheap, exact) = (evaluator.of(surrogate), evaluator);
                let correction = DelayedAcceptance {
                    exact,
                    trajectories,
                };
                go_on(Transformed::new(geometry, &mut cheap), Some(correction))?
            }
            None => go_on(Transformed::new(geometry, evaluator), None)?,
        };
        plan.observer.checkpoint(self.checkpoint.insert(checkpoint));
        Ok(())
    }

    fn warm_up(
        &self,
        plan: &Plan,
        mut posterior: Transformed,
        correction: Option<DelayedAcceptance>,
    ) -> Result<Checkpoint, Error> {
        let (settings, geometry) = (plan.settings, &plan.landscape.geometry);
        let (seed, chain, first_draw) = (settings.seed, self.number, plan.first_draw);
        let mut rng = Stream::Warmup {
            seed,
            chain,
            first_draw,
        }
        .open();
        let earlier = &self.chain.positions[..first_draw * geometry.dimension()];
        let last = earlier.rchunks(geometry.dimension()).next();
        let start = starting_point(
            &mut posterior,
            plan.landscape,
            &plan.adaptation,
            last,
            chain,
            &mut rng,
        )?;
        let mut walker = Walker::new(posterior, start, rng, settings.algorithm);
        let mut adaptation = plan.adaptation.clone();
        adaptation.whole.passes_edges |= settings.forces(Forced::ThroughEdges);
        let mut warmup = Warmup::new(adaptation, plan.schedule, settings.target_accept);
        let mut report = |index, position: &[f64], stats: &DrawStats| {
            let warmup = true;
            plan.observer.draw(&Draw {
                chain,
                index,
                warmup,
                position,
                stats,
            });
        };
        warm_up(&mut walker, &mut warmup, correction, &mut report)?;
        let single_steps = settings.target_ess.is_some() && plan.surrogate.is_none();
        let long_tailed = matches!(geometry.closeness, Closeness::Skewed | Closeness::Funnelled);
        let diverged = self.chain.stats[..first_draw]
            .iter()
            .any(|stats| stats.diverging);
        Ok(Checkpoint {
            chain,
            seed,
            draws: first_draw,
            warmed_at: first_draw,
            stiff: warmup.is_stiff() || diverged || settings.forces(Forced::Stiff),
            adaptation: warmup.finish(long_tailed, single_steps, settings.forced),
            normals: walker.point.position,
        })
    }

    /// Returns the next checkpoint, or the same one if `draws` cut the segment short.
    fn segment(
        &mut self,
        plan: &Plan,
        mut posterior: Transformed,
        correction: Option<DelayedAcceptance>,
        mut state: Checkpoint,
        draws: usize,
    ) -> Result<Checkpoint, Error> {
        let (seed, chain, first_draw) = (state.seed, state.chain, state.draws);
        let rng = Stream::Segment {
            seed,
            chain,
            first_draw,
        }
        .open();
        posterior.refine(&state.adaptation.refinement);
        let start = (posterior.at(state.normals.clone())?).ok_or_else(|| foreign(chain))?;
        let mut walker = Walker::new(posterior, start, rng, plan.settings.algorithm);
        walker.stiff = state.stiff;
        let (mut index, mut diverged) = (first_draw, false);
        let length = SEGMENT.min(draws - first_draw);
        let mut keep = |position: &[f64], trajectory: nuts::Trajectory| {
            diverged |= trajectory.stats.diverging;
            if index == self.chain.stats.len() {
                self.chain.positions.extend(position);
                self.chain.stats.push(trajectory.stats);
                plan.observer.draw(&Draw {
                    chain,
                    index,
                    warmup: false,
                    position,
                    stats: &trajectory.stats,
                });
            }
            index += 1;
        };
        match correction {
            Some(mut correction) => {
                correction.walk(&mut walker, &state.adaptation, length, &mut keep)?
            }
            None => walker.walk(&state.adaptation, length, &mut keep)?,
        }
        if length == SEGMENT {
            (state.draws, state.normals) = (index, walker.point.position);
            state.stiff |= diverged;
        }
        Ok(state)
    }
}

fn foreign(chain: usize) -> Error {
    Error::Input(format!(
        "what was saved of chain {chain} comes from another model, seed or chain"
    ))
}
