//! The tuning of a chain's step sizes and metric: when ([`schedule`]), what is remembered
//! ([`state`]) and how it changes ([`update`]).

mod schedule;
mod state;
mod step_size;
mod update;

pub(crate) use schedule::Schedule;
pub(super) use state::Warmup;

use super::delayed_acceptance::DelayedAcceptance;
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
        let before = correction.is_some().then(|| walker.point.clone());
        let trajectory = walker.step(&warmup.adaptation)?;
        walker.report(trajectory, &mut |position, trajectory| {
            report(index, position, &trajectory.stats)
        });
        if let Some((correction, before)) = correction.as_mut().zip(before) {
            correction.recall(walker, before)?;
        }
        warmup.update(trajectory, &walker.point);
    }
    Ok(())
}
