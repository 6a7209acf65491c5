//! Pilot chains that map a hard posterior together, before the chains start.
//!
//! Their draws are pooled, which gives an adaptation that no one chain's warm-up could. They depend on
//! the seed alone, so a chain's draws still do not depend on which other chains are run.

use super::PooledDraws;
use super::start::starting_point;
use super::walker::Walker;
use super::warmup::{Schedule, Warmup, warm_up};
use crate::adaptation::{Adaptation, irregular_coordinates};
use crate::constants::*;
use crate::diagnostics::summarise;
use crate::geometry::{Closeness, Refinement, Transformed};
use crate::modes::Landscape;
use crate::optimise::{Evaluator, Point};
use crate::random::Stream;
use crate::regime::Forced;
use crate::workers::Workers;
use crate::{Error, Settings};

#[derive(Default)]
struct PilotChain {
    number: usize,
    /// Its trusted draws in the last stage.
    points: Vec<Point>,
    /// The same in the target's coordinates.
    positions: Vec<Vec<f64>>,
    bounded: bool,
}

impl PilotChain {
    fn explore(
        &mut self,
        stage: usize,
        adaptation: &Adaptation,
        landscape: &Landscape,
        settings: &Settings,
        evaluator: &mut Evaluator,
    ) -> Result<(), Error> {
        let (seed, pilot) = (settings.seed, self.number);
        let mut rng = Stream::Pilot { seed, pilot, stage }.open();
        let mut posterior = Transformed::new(&landscape.geometry, evaluator);
        let last = self.positions.pop();
        let start = starting_point(
            &mut posterior,
            landscape,
            adaptation,
            last.as_deref(),
            pilot,
            &mut rng,
        )?;
        let schedule = Schedule {
            draws: PILOT_STAGES[stage],
            learns_metric: stage == 0 && adaptation.regions.is_empty(),
        };
        let mut adaptation = adaptation.clone();
        if stage == 0 {
            adaptation.whole.depth = FIRST_TREE_DEPTH;
        }
        let mut warmup = Warmup::new(adaptation, schedule, settings.target_accept);
        let mut walker = Walker::new(posterior, start, rng, settings.algorithm);
        self.positions.clear();
        warm_up(&mut walker, &mut warmup, None, &mut |_, position, _| {
            self.positions.push(position.to_vec())
        })?;
        self.bounded = warmup.is_bounded();
        self.points = warmup.points;
        if stage == 0 {
            let first = Schedule::first_trusted(schedule.draws);
            self.points.drain(..first);
            self.positions.drain(..first);
        }
        Ok(())
    }
}

/// The smallest effective size for each draw, among the `coordinates`.
fn mixing(pilots: &[PilotChain], coordinates: &[usize]) -> f64 {
    let size = |&at: &usize| {
        let series: Vec<Vec<f64>> = (pilots.iter())
            .map(|pilot| pilot.points.iter().map(|x| x.position[at]).collect())
            .collect();
        let summary = summarise(&series.iter().map(Vec::as_slice).collect::<Vec<_>>());
        // A coordinate that has not moved has no size, and `max` turns that into zero.
        summary.ess_bulk.min(summary.ess_tail).max(0.0)
    };
    let draws: usize = pilots.iter().map(|pilot| pilot.points.len()).sum();
    coordinates.iter().map(size).fold(f64::INFINITY, f64::min) / draws as f64
}

/// The pilot chains, after their first stage.
pub(crate) struct Pilots(Vec<PilotChain>);

impl Pilots {
    pub(crate) fn start(
        workers: &Workers,
        landscape: &Landscape,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let pilot = |number| PilotChain {
            number,
            ..PilotChain::default()
        };
        let mut pilots = Self(
            (0..PILOT_CHAINS.max(landscape.modes.len()))
                .map(pilot)
                .collect(),
        );
        pilots.explore(0, &landscape.adaptation(), workers, landscape, settings)?;
        Ok(pilots)
    }

    fn explore(
        &mut self,
        stage: usize,
        adaptation: &Adaptation,
        workers: &Workers,
        landscape: &Landscape,
        settings: &Settings,
    ) -> Result<(), Error> {
        workers.take_turns(self.0.iter_mut().collect(), &|pilot, evaluator| {
            pilot.explore(stage, adaptation, landscape, settings, evaluator)?;
            Ok(false)
        })
    }

    fn are_bounded(&self) -> bool {
        self.0.iter().any(|pilot| pilot.bounded)
    }

    /// Replaces the landscape's change of variables by that which their draws give, if that is better.
    pub(crate) fn correct(
        &mut self,
        workers: &Workers,
        landscape: &mut Landscape,
    ) -> Result<(), Error> {
        if self.are_bounded() {
            return Ok(());
        }
        let draws = Vec::from_iter(self.0.iter().flat_map(|pilot| pilot.positions.clone()));
        if let Some(geometry) = workers.alone(|evaluator| {
            landscape
                .geometry
                .bettered_by(&draws, workers.target, evaluator)
        })? {
            landscape.geometry = geometry;
            self.0.iter_mut().for_each(|pilot| pilot.points.clear());
        }
        Ok(())
    }

    /// An adaptation of the posterior, with step sizes still to be tuned.
    pub(crate) fn finish(
        mut self,
        workers: &Workers,
        landscape: &Landscape,
        settings: &Settings,
    ) -> Result<Adaptation, Error> {
        let good_mixing = |refinement: &Refinement| match &landscape.geometry {
            // Short chains can mix well and never meet that tail.
            geometry if geometry.closeness == Closeness::Funnelled => f64::INFINITY,
            geometry if geometry.dimension() <= MOST_FOR_REGIONS => GOOD_MIXING,
            _ if refinement.tails.len() > MOST_FOR_REGIONS => 0.0,
            _ => TOLERABLE_MIXING,
        };
        let (mut pool, mut stage) = (PooledDraws::default(), 0);
        loop {
            for pilot in &self.0 {
                pool.add(&pilot.positions, &pilot.points);
            }
            pool.bounded = self.are_bounded();
            let is_simple = landscape.modes.is_empty()
                && !settings.forces(Forced::Regions)
                && stage < SINGLE_METRIC_STAGES;
            let mixes_well = is_simple
                && stage > 0
                && mixing(&self.0, &irregular_coordinates(&pool.points))
                    >= good_mixing(&pool.refinement);
            pool.refine(workers, landscape)?;
            stage += 1;
            let adaptation = match mixes_well || (is_simple && stage < SINGLE_METRIC_STAGES) {
                true => pool.single_metric(landscape),
                false => pool.regions(landscape),
            };
            if mixes_well || stage == PILOT_STAGES.len() {
                return Ok(adaptation);
            }
            self.explore(stage, &adaptation, workers, landscape, settings)?;
        }
    }
}
