//! One chain: its start, its warm-up, and its draws in segments that can each be replayed.

mod bridge;
mod kernel;
mod metric;
mod warmup;

use std::cell::RefCell;
use std::ops::ControlFlow;

use bridge::{Edge, Shared};
pub(crate) use kernel::MAX_TREE_DEPTH;
use kernel::Stretch;
pub(crate) use metric::Metric;
use warmup::warm_up;

use crate::geometry::Geometry;
use crate::optimise::Evaluator;
use crate::random::Stream;
use crate::{Chain, Checkpoint, Draw, DrawStats, Error, Observer, Saved, Settings};

/// The draws between checkpoints. Each segment has its own random stream.
pub(crate) const SEGMENT: usize = 25;

/// What all chains of a run have in common.
pub(crate) struct Plan<'a> {
    pub(crate) geometry: Geometry,
    pub(crate) settings: &'a Settings,
    pub(crate) warmup: usize,
    pub(crate) observer: &'a dyn Observer,
}

pub(crate) struct Runner {
    number: usize,
    /// Where the next segment starts, once warm-up is over. It may lag behind the saved draws.
    checkpoint: Option<Checkpoint>,
    pub(crate) chain: Chain,
    pub(crate) gradients: u64,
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
                && checkpoint.metric.has_dimension(dimension)
        };
        if chain.positions.len() != chain.stats.len() * dimension || !checkpoint.iter().all(fits) {
            return Err(Error::Input(format!(
                "what was saved of chain {number} comes from another model, seed or chain"
            )));
        }
        let checkpoint = checkpoint.filter(|checkpoint| checkpoint.draws <= chain.stats.len());
        Ok(Self {
            number,
            checkpoint,
            chain,
            gradients: 0,
        })
    }

    /// Runs warm-up, or else one segment but not beyond `draws`.
    pub(crate) fn advance(
        &mut self,
        plan: &Plan,
        evaluator: &mut Evaluator,
        draws: usize,
    ) -> Result<(), Error> {
        let (geometry, before) = (&plan.geometry, evaluator.gradients);
        let metric = match &self.checkpoint {
            Some(checkpoint) => checkpoint.metric.clone(),
            None => Metric::identity(geometry.dimension()),
        };
        let outside_level = self
            .checkpoint
            .as_ref()
            .and_then(|checkpoint| checkpoint.outside_level);
        let workspace = geometry.workspace();
        let shared = RefCell::new(Shared {
            geometry,
            evaluator,
            workspace,
            metric,
            edge: Edge::default(),
            outside_level,
            error: None,
        });
        let outcome = match self.checkpoint.take() {
            Some(checkpoint) => self.segment(plan, &shared, checkpoint, draws),
            None => warm_up(plan, &shared, self.number).map(Some),
        };
        self.gradients += evaluator.gradients - before;
        self.checkpoint = outcome?;
        self.checkpoint
            .iter()
            .for_each(|checkpoint| plan.observer.checkpoint(checkpoint));
        Ok(())
    }

    /// Returns the next checkpoint, unless `draws` cut the segment short.
    fn segment(
        &mut self,
        plan: &Plan,
        shared: &RefCell<Shared>,
        mut state: Checkpoint,
        draws: usize,
    ) -> Result<Option<Checkpoint>, Error> {
        let Checkpoint {
            chain,
            seed,
            draws: first_draw,
            step_size,
            ..
        } = state;
        let mut rng = Stream::Segment {
            seed,
            chain,
            first_draw,
        }
        .open();
        let stretch = Stretch {
            draws: SEGMENT.min(draws - first_draw),
            warmup: false,
            step_size: Some(step_size),
            depth: state.depth,
            stiff: state.stiff,
        };
        let mut keep = |position: &[f64], stats: DrawStats| {
            let index = state.draws;
            state.draws += 1;
            state.stiff |= stats.diverging;
            if index == self.chain.stats.len() {
                self.chain.positions.extend(position);
                self.chain.stats.push(stats);
                plan.observer.draw(&Draw {
                    chain,
                    index,
                    warmup: false,
                    position,
                    stats: &stats,
                });
            }
            ControlFlow::Continue(())
        };
        kernel::run(
            shared,
            plan.settings,
            stretch,
            &mut state.normals,
            &mut rng,
            &mut keep,
        )?;
        Ok((state.draws == first_draw + SEGMENT).then_some(state))
    }
}
