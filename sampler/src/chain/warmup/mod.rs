//! The tuning of a chain's step sizes and metric: when ([`schedule`]), what is remembered
//! ([`state`]) and how it changes ([`update`]).

mod schedule;
mod state;
mod step_size;
mod update;

pub(crate) use schedule::Schedule;
pub(super) use state::Tuning;

use super::kernel::Trajectory;
use super::screen::Screen;
use super::walker::Walker;
use crate::{DrawStats, Error};

/// Walks through the tuning's schedule. `report` is given each draw's index and position.
pub(super) fn warm_up(
    walker: &mut Walker,
    tuning: &mut Tuning,
    mut screen: Option<Screen>,
    report: &mut dyn FnMut(usize, &[f64], &DrawStats),
) -> Result<(), Error> {
    for index in 0..tuning.schedule.draws {
        let (before, mut last) = (walker.point.clone(), Trajectory::default());
        walker.step(&tuning.atlas, &mut |position, trajectory| {
            report(index, position, &trajectory.stats);
            last = trajectory;
        })?;
        if let Some(screen) = &mut screen {
            screen.recall(walker, before)?;
        }
        tuning.update(last, &walker.point);
    }
    Ok(())
}
