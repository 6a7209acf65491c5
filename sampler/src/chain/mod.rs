//! One chain: its start, its warm-up, and its draws in segments that can each be replayed.

mod bridge;
mod kernel;
mod pool;
mod screen;
mod start;
mod survey;
mod walker;
mod warmup;

pub(crate) use kernel::MAX_TREE_DEPTH;
pub(crate) use pool::Pool;
use screen::Screen;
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
use crate::{Chain, Checkpoint, Draw, Error, Observer, Saved, Settings, Target};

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
        let (geometry, is_warm) = (&plan.landscape.geometry, self.is_warm(plan.first_draw));
        let mut go_on = |followed: Transformed, screen: Option<Screen>| match self
            .checkpoint
            .take()
            .filter(|_| is_warm)
        {
            Some(checkpoint) => self.segment(plan, followed, screen, checkpoint, draws),
            None => self.warm_up(plan, followed, screen),
        };
        let checkpoint = match plan.surrogate {
            Some((surrogate, trajectories)) => {
                let (mut cheap, exact) = (evaluator.of(surrogate), evaluator);
                let screen = Screen {
                    exact,
                    trajectories,
                };
                go_on(Transformed::new(geometry, &mut cheap), Some(screen))?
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
        screen: Option<Screen>,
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
            &plan.atlas,
            last,
            chain,
            &mut rng,
        )?;
        let mut walker = Walker::new(posterior, start, rng, settings.algorithm);
        let mut tuning = Tuning::new(plan.atlas.clone(), plan.schedule, settings.target_accept);
        warm_up(
            &mut walker,
            &mut tuning,
            screen,
            &mut |index, position, stats| {
                plan.observer.draw(&Draw {
                    chain,
                    index,
                    warmup: true,
                    position,
                    stats,
                });
            },
        )?;
        let single_steps = settings.target_ess.is_some() && plan.surrogate.is_none();
        let long_tailed = geometry.closeness == Closeness::Skewed;
        Ok(Checkpoint {
            chain,
            seed,
            draws: first_draw,
            warmed_at: first_draw,
            stiff: tuning.is_stiff() || self.chain.stats[..first_draw].iter().any(|s| s.diverging),
            atlas: tuning.finish(long_tailed, single_steps),
            normals: walker.point.position,
        })
    }

    /// Returns the next checkpoint, or the same one if `draws` cut the segment short.
    fn segment(
        &mut self,
        plan: &Plan,
        mut posterior: Transformed,
        screen: Option<Screen>,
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
        let mut keep = |position: &[f64], trajectory: kernel::Trajectory| {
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
        match screen {
            Some(mut screen) => screen.walk(&mut walker, &state.atlas, length, &mut keep)?,
            None => walker.walk(&state.atlas, length, &mut keep)?,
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
