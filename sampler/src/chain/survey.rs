//! Scouts that map a hard posterior together, before the chains start.
//!
//! Their draws are pooled, which gives an atlas that no one chain's warm-up could. They depend on
//! the seed alone, so a chain's draws still do not depend on which other chains are run.

use super::Pool;
use super::start::starting_point;
use super::walker::Walker;
use super::warmup::{Schedule, Tuning, warm_up};
use crate::atlas::{Atlas, irregular_coordinates};
use crate::crew::Crew;
use crate::diagnostics::summarise;
use crate::geometry::Transformed;
use crate::modes::Landscape;
use crate::optimise::{Evaluator, Point};
use crate::random::Stream;
use crate::{Error, Settings};

/// The fewest scouts. There is at least one for each mode.
const SCOUTS: usize = 4;
/// Each scout's draws in each stage. The first stage is on its own, and the second under one pooled
/// chart. If that mixes badly, the others are under the regions fitted so far.
const STAGES: [usize; 4] = [120, 180, 250, 350];
const SINGLE_CHART_STAGES: usize = 2;
/// One chart is enough if it gives this many effective draws for each draw, in every coordinate.
const GOOD_MIXING: f64 = 0.35;

#[derive(Default)]
struct Scout {
    number: usize,
    /// Its trusted draws in the last stage.
    points: Vec<Point>,
    /// The same in the target's coordinates.
    positions: Vec<Vec<f64>>,
    bounded: bool,
}

impl Scout {
    fn explore(
        &mut self,
        stage: usize,
        atlas: &Atlas,
        landscape: &Landscape,
        settings: &Settings,
        evaluator: &mut Evaluator,
    ) -> Result<(), Error> {
        let (seed, scout) = (settings.seed, self.number);
        let mut rng = Stream::Survey { seed, scout, stage }.open();
        let mut posterior = Transformed::new(&landscape.geometry, evaluator);
        let last = self.positions.pop();
        let start = starting_point(
            &mut posterior,
            landscape,
            atlas,
            last.as_deref(),
            scout,
            &mut rng,
        )?;
        let schedule = Schedule {
            draws: STAGES[stage],
            learns_metric: stage == 0 && atlas.regions.is_empty(),
        };
        let mut tuning = Tuning::new(atlas.clone(), schedule, settings.target_accept);
        let mut walker = Walker::new(posterior, start, rng, settings.algorithm);
        self.positions.clear();
        warm_up(&mut walker, &mut tuning, None, &mut |_, position, _| {
            self.positions.push(position.to_vec())
        })?;
        self.bounded = tuning.is_bounded();
        self.points = tuning.points;
        if stage == 0 {
            let first = Schedule::first_trusted(schedule.draws);
            self.points.drain(..first);
            self.positions.drain(..first);
        }
        Ok(())
    }
}

/// The smallest effective size for each draw, among the `coordinates`.
fn mixing(scouts: &[Scout], coordinates: &[usize]) -> f64 {
    let size = |&at: &usize| {
        let series: Vec<Vec<f64>> = (scouts.iter())
            .map(|scout| scout.points.iter().map(|x| x.position[at]).collect())
            .collect();
        let summary = summarise(&series.iter().map(Vec::as_slice).collect::<Vec<_>>());
        // A coordinate that has not moved has no size, and `max` turns that into zero.
        summary.ess_bulk.min(summary.ess_tail).max(0.0)
    };
    let draws: usize = scouts.iter().map(|scout| scout.points.len()).sum();
    coordinates.iter().map(size).fold(f64::INFINITY, f64::min) / draws as f64
}

/// An atlas of the posterior, with step sizes still to be tuned.
pub(crate) fn survey(
    crew: &Crew,
    landscape: &Landscape,
    settings: &Settings,
) -> Result<Atlas, Error> {
    let scout = |number| Scout {
        number,
        ..Scout::default()
    };
    let mut scouts: Vec<Scout> = (0..SCOUTS.max(landscape.modes.len())).map(scout).collect();
    let (mut atlas, mut pool) = (landscape.atlas(), Pool::default());
    for stage in 0..STAGES.len() {
        crew.take_turns(scouts.iter_mut().collect(), &|scout, evaluator| {
            scout.explore(stage, &atlas, landscape, settings, evaluator)?;
            Ok(false)
        })?;
        for scout in &scouts {
            pool.add(&scout.positions, &scout.points);
        }
        pool.bounded = scouts.iter().any(|scout| scout.bounded);
        let is_simple = landscape.modes.is_empty() && stage < SINGLE_CHART_STAGES;
        let mixes_well = is_simple
            && stage > 0
            && mixing(&scouts, &irregular_coordinates(&pool.points)) > GOOD_MIXING;
        if is_simple {
            pool.recentre(crew, landscape)?;
        }
        if mixes_well {
            return Ok(pool.single_chart(landscape));
        }
        atlas = match is_simple && stage + 1 < SINGLE_CHART_STAGES {
            true => pool.single_chart(landscape),
            false => pool.regions(landscape),
        };
    }
    Ok(atlas)
}
