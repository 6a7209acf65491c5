//! Finds tails that fall off so slowly that no run of ordinary length explores them.

use feedback::{Code, Diagnostic};
use linalg::{add_scaled, moved};

use crate::optimise::Objective;
use crate::{Chain, Error, Target};

/// A coordinate is probed if a draw lies this many mean absolute deviations out. A normal's
/// farthest in 4,000 lies at about five.
const SUSPECT_DISTANCE: f64 = 7.0;
const MOST_PROBED: usize = 6;
/// The probes lie so many times as far out as the farthest draw. They are beyond any shoulder.
const NEAR: f64 = 4.0;
const FAR: f64 = 64.0;
/// A tail is heavy if its mass falls more slowly than this power of the distance. At two and below
/// there is no variance, so no Monte Carlo error either.
const HEAVY_INDEX: f64 = 2.5;

/// A warning if the density beyond the farthest draws falls only as a low power of the distance.
pub(crate) fn heavy_tails(
    target: &dyn Target,
    objective: &mut dyn Objective,
    chains: &[Chain],
) -> Result<Option<Diagnostic>, Error> {
    let dimension = target.dimension();
    let draws: Vec<&[f64]> = (chains.iter())
        .flat_map(|chain| chain.positions.chunks(dimension))
        .collect();
    let mut centre = vec![0.0; dimension];
    for draw in &draws {
        add_scaled(&mut centre, 1.0 / draws.len() as f64, draw);
    }
    let (mut spreads, mut farthest) = (vec![0.0; dimension], vec![(0.0, 0); dimension]);
    for (index, draw) in draws.iter().enumerate() {
        for at in 0..dimension {
            let distance = (draw[at] - centre[at]).abs();
            spreads[at] += distance / draws.len() as f64;
            if distance > farthest[at].0 {
                farthest[at] = (distance, index);
            }
        }
    }
    let reach = |at: usize| farthest[at].0 / spreads[at];
    let mut suspects: Vec<usize> = (0..dimension)
        .filter(|&at| reach(at) > SUSPECT_DISTANCE)
        .collect();
    suspects.sort_by(|&a, &b| reach(b).total_cmp(&reach(a)));
    for &at in suspects.iter().take(MOST_PROBED) {
        let draw = draws[farthest[at].1];
        let outward = moved(draw, -1.0, &centre);
        let mut axis = vec![0.0; dimension];
        axis[at] = outward[at];
        // Along the axis for a tail of its own, and along the ray for one that all coordinates share.
        for (direction, spanned) in [(&axis, 1), (&outward, dimension)] {
            if tail_index(objective, draw, direction, spanned)? < HEAVY_INDEX {
                return Ok(Some(warning(target, draw, &moved(draw, 1.0, &axis))));
            }
        }
    }
    Ok(None)
}

/// The power of the distance at which the mass falls along `direction`, if the tail spans so many
/// dimensions.
fn tail_index(
    objective: &mut dyn Objective,
    draw: &[f64],
    direction: &[f64],
    spanned: usize,
) -> Result<f64, Error> {
    let Some(far) = objective.at(moved(draw, FAR - 1.0, direction))? else {
        return Ok(f64::INFINITY);
    };
    let near = objective.at(moved(draw, NEAR - 1.0, direction))?;
    Ok(near.map_or(f64::INFINITY, |near| {
        (near.value - far.value) / (FAR / NEAR).ln() - spanned as f64
    }))
}

/// The name of the first parameter that changes most between two positions, for its size.
pub(super) fn most_changed(target: &dyn Target, here: &[f64], there: &[f64]) -> String {
    let changes = (target.constrain(here).into_iter())
        .zip(target.constrain(there))
        .map(|(here, there)| match here.is_finite() {
            true => ((there - here) / (here.abs() + there.abs())).abs().max(0.0),
            false => 1.0,
        });
    (changes.zip(target.names()))
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map_or_else(|| "a parameter".into(), |(_, name)| name)
}

fn warning(target: &dyn Target, draw: &[f64], beyond: &[f64]) -> Diagnostic {
    let name = most_changed(target, draw, beyond);
    let problem = format!(
        "The posterior of {name} has a heavy tail that reaches far past the draws, so its mean, sd and outer quantiles are unreliable"
    );
    Diagnostic::warning(Code::HeavyTails, problem)
        .with_remedy("report its median, or give it a prior with lighter tails")
}
