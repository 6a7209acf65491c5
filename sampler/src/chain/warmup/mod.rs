//! The tuning of a chain's step sizes and metric: when ([`schedule`]), what is remembered
//! ([`state`]) and how it changes ([`update`]).

mod schedule;
mod state;
mod step_size;
mod update;

pub(crate) use schedule::Schedule;
pub(super) use state::Warmup;

use super::delayed_acceptance::DelayedAcceptance;
use super::kernel::Trajectory;
use super::walker::Walker;
use crate::{DrawStats, Error};

/// Walks through the tuning's schedule. `report` is given each draw's index and position.
pub(super) fn warm_up(
    walker: &mut Walker,
    warmup: &mut Warmup,
    mut correction: Option<DelayedAcceptance>,
    report: &mut dyn FnMut(usize, &[f64], &DrawStats),
) -> Result<(), Error> {
    for index in 0..warmup.schedule.draws {
        let (before, mut last) = (walker.point.clone(), Trajectory::default());
        walker.step(&warmup.adaptation, &mut |position, trajectory| {
            report(index, position, &trajectory.stats);
            last = trajectory;
        })?;
        if let Some(correction) = &mut correction {
            correction.recall(walker, before)?;
        }
        warmup.update(last, &walker.point);
    }
    Ok(())
}
