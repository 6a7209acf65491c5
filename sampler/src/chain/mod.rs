//! One chain: its start, its warm-up, and its draws in segments that can each be replayed.

mod bridge;
mod kernel;
mod pool;
mod start;
mod survey;
mod walker;
mod warmup;

pub(crate) use kernel::MAX_TREE_DEPTH;
pub(crate) use pool::Pool;
use start::starting_point;
pub(crate) use survey::survey;
use walker::Walker;
pub(crate) use warmup::Schedule;
use warmup::{Tuning, warm_up};

use crate::atlas::Atlas;
use crate::geometry::{Closeness, Transformed};
use crate::modes::Landscape;
use crate::optimise::{Evaluator, Objective};
use crate::random::Stream;
use crate::{Chain, Checkpoint, Draw, Error, Observer, Saved, Settings};

/// The draws between checkpoints. Each segment has its own random stream.
pub(crate) const SEGMENT: usize = 25;

/// What all chains have in common, from one warm-up to the next.
pub(crate) struct Plan<'a> {
    pub(crate) landscape: &'a Landscape,
    pub(crate) settings: &'a Settings,
    pub(crate) observer: &'a dyn Observer,
    /// The number of draws that come before this warm-up.
    pub(crate) first_draw: usize,
    pub(crate) schedule: Schedule,
    /// What warm-up starts from.
    pub(crate) atlas: Atlas,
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
                && checkpoint.atlas.has_dimension(dimension)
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

    /// Runs warm-up, or else one segment but not beyond `draws`.
    pub(crate) fn advance(
        &mut self,
        plan: &Plan,
        evaluator: &mut Evaluator,
        draws: usize,
    ) -> Result<(), Error> {
        let posterior = Transformed::new(&plan.landscape.geometry, evaluator);
        let is_warm = self.is_warm(plan.first_draw);
        let checkpoint = match self.checkpoint.take().filter(|_| is_warm) {
            Some(checkpoint) => self.segment(plan, posterior, checkpoint, draws)?,
            None => self.warm_up(plan, posterior)?,
        };
        plan.observer.checkpoint(self.checkpoint.insert(checkpoint));
        Ok(())
    }

    fn warm_up(&self, plan: &Plan, mut posterior: Transformed) -> Result<Checkpoint, Error> {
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
            &plan.atlas,
            last,
            chain,
            &mut rng,
        )?;
        let mut walker = Walker::new(posterior, start, rng, settings.algorithm);
        let mut tuning = Tuning::new(plan.atlas.clone(), plan.schedule, settings.target_accept);
        warm_up(&mut walker, &mut tuning, &mut |index, position, stats| {
            plan.observer.draw(&Draw {
                chain,
                index,
                warmup: true,
                position,
                stats,
            });
        })?;
        let long_tailed = geometry.closeness == Closeness::Skewed;
        Ok(Checkpoint {
            chain,
            seed,
            draws: first_draw,
            warmed_at: first_draw,
            stiff: tuning.is_stiff() || self.chain.stats[..first_draw].iter().any(|s| s.diverging),
            atlas: tuning.finish(long_tailed, settings.target_ess.is_some()),
            normals: walker.point.position,
        })
    }

    /// Returns the next checkpoint, or the same one if `draws` cut the segment short.
    fn segment(
        &mut self,
        plan: &Plan,
        mut posterior: Transformed,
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
        posterior.set_trust(&state.atlas.trust);
        let start = (posterior.at(state.normals.clone())?).ok_or_else(|| foreign(chain))?;
        let mut walker = Walker::new(posterior, start, rng, plan.settings.algorithm);
        walker.stiff = state.stiff;
        let (mut index, mut diverged) = (first_draw, false);
        let length = SEGMENT.min(draws - first_draw);
        walker.walk(&state.atlas, length, &mut |position, trajectory| {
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
        })?;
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
