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
use crate::geometry::Transformed;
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
        let mut warmup = Warmup::new(adaptation.clone(), schedule, settings.target_accept);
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

/// An adaptation of the posterior, with step sizes still to be tuned.
pub(crate) fn run_pilots(
    workers: &Workers,
    landscape: &Landscape,
    settings: &Settings,
) -> Result<Adaptation, Error> {
    let pilot = |number| PilotChain {
        number,
        ..PilotChain::default()
    };
    let mut pilots: Vec<PilotChain> = (0..PILOT_CHAINS.max(landscape.modes.len()))
        .map(pilot)
        .collect();
    let (mut adaptation, mut pool) = (landscape.adaptation(), PooledDraws::default());
    for stage in 0..PILOT_STAGES.len() {
        workers.take_turns(pilots.iter_mut().collect(), &|pilot, evaluator| {
            pilot.explore(stage, &adaptation, landscape, settings, evaluator)?;
            Ok(false)
        })?;
        for pilot in &pilots {
            pool.add(&pilot.positions, &pilot.points);
        }
        pool.bounded = pilots.iter().any(|pilot| pilot.bounded);
        let is_simple = landscape.modes.is_empty()
            && !settings.forces(Forced::Regions)
            && stage < SINGLE_METRIC_STAGES;
        let mixes_well = is_simple
            && stage > 0
            && mixing(&pilots, &irregular_coordinates(&pool.points)) > GOOD_MIXING;
        if is_simple {
            pool.recentre(workers, landscape)?;
        }
        if mixes_well {
            return Ok(pool.single_metric(landscape));
        }
        adaptation = match is_simple && stage + 1 < SINGLE_METRIC_STAGES {
            true => pool.single_metric(landscape),
            false => pool.regions(landscape),
        };
    }
    Ok(adaptation)
}
