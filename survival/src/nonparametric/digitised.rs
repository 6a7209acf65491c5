//! From a digitiser's raw points to a survival curve.

use super::Error;

/// A hand strays by up to this share of either axis.
const JITTER: f64 = 0.02;
/// A click beside a step is still on it, within this share of the time axis.
const BESIDE_A_STEP: f64 = 0.005;

/// The points of a published curve, as proportions who survive.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Digitised {
    /// The points as they were given.
    pub given: Vec<(f64, f64)>,
    /// A curve through them that never rises or goes back.
    pub curve: Vec<(f64, f64)>,
    /// Whether they were the share who have had the event.
    pub is_incidence: bool,
    /// The places of single points that lie far off the rest, and are left out.
    pub strays: Vec<usize>,
    /// How many times were moved, and the furthest move.
    pub moved_times: (usize, f64),
    /// The same for survival.
    pub moved_values: (usize, f64),
}

impl Digitised {
    /// Tidies `points` in order of time. With `flatten`, survival that rises by more than jitter is lowered, and not refused.
    pub fn new(points: &[(f64, f64)], flatten: bool) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(Error::Input("the curve has no points".to_owned()));
        }
        let median = |part: &[(f64, f64)]| linalg::median(part.iter().map(|point| point.1));
        let whole = if points.iter().any(|point| point.1 > 1.5) {
            100.0
        } else {
            1.0
        };
        let third = points.len().div_ceil(3);
        let is_incidence = points[0].1 < whole / 2.0
            && median(&points[..third]) < median(&points[points.len() - third..]);
        let survival = |value: f64| {
            if is_incidence {
                1.0 - value / whole
            } else {
                value / whole
            }
        };
        let given = Vec::from_iter(points.iter().map(|&(time, value)| (time, survival(value))));
        let strays = Vec::from_iter((0..given.len()).filter(|&at| is_stray(&given, at)));
        let kept = Vec::from_iter((0..given.len()).filter(|at| strays.binary_search(at).is_err()));

        let span = given.iter().map(|point| point.0).fold(0.0, f64::max);
        let (mut curve, mut latest, mut lowest) = (Vec::new(), 0.0_f64, 1.0_f64);
        for &index in &kept {
            let (time, value) = given[index];
            if !(time.is_finite() && value.is_finite() && value >= -JITTER) {
                return Err(Error::Curve {
                    index,
                    problem: format!("({time}, {}) is not a time and a survival", points[index].1),
                });
            }
            if time < latest - JITTER * span {
                return Err(Error::Curve {
                    index,
                    problem: format!("time goes back from {latest} to {time}"),
                });
            }
            if value > lowest + JITTER && !flatten {
                return Err(Error::Rise {
                    index,
                    problem: format!(
                        "survival rises from {} to {} at time {time}",
                        tidy(lowest),
                        tidy(value)
                    ),
                });
            }
            (latest, lowest) = (latest.max(time), lowest.min(value));
            curve.push((
                latest,
                if value > lowest + JITTER {
                    lowest
                } else {
                    value
                },
            ));
        }
        level_rises(&mut curve);
        let moves = |part: fn(&(f64, f64)) -> f64| {
            let distances = kept
                .iter()
                .zip(&curve)
                .map(|(&at, point)| (part(&given[at]) - part(point)).abs());
            distances
                .filter(|distance| *distance > 1e-9)
                .fold((0, 0.0_f64), |(count, most), distance| {
                    (count + 1, most.max(distance))
                })
        };
        Ok(Self {
            moved_times: moves(|point| point.0),
            moved_values: moves(|point| point.1),
            given,
            curve,
            is_incidence,
            strays,
        })
    }

    /// The time and size of the largest distance from the given points, but for strays, to a curve of `steps` from time 0.
    pub fn distance_to(&self, steps: &[(f64, f64)]) -> (f64, f64) {
        let beside = BESIDE_A_STEP * self.curve.last().map_or(0.0, |point| point.0);
        let at = |time: f64| {
            steps
                .partition_point(|step| step.0 <= time)
                .checked_sub(1)
                .map_or(1.0, |step| steps[step].1)
        };
        let kept = (self.given.iter().enumerate())
            .filter(|(index, _)| self.strays.binary_search(index).is_err());
        kept.map(|(_, &(time, value))| {
            (
                time,
                (value - at(time - beside)).max(at(time + beside) - value),
            )
        })
        .fold(
            (0.0, 0.0),
            |worst, next| if next.1 > worst.1 { next } else { worst },
        )
    }
}

fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}

/// Whether a point is far out of order with its neighbours, which are in order without it.
fn is_stray(points: &[(f64, f64)], at: usize) -> bool {
    let value = |offset: isize| {
        at.checked_add_signed(offset)
            .and_then(|at| points.get(at))
            .map(|point| point.1)
    };
    let (before, own) = (value(-1).unwrap_or(1.0), points[at].1);
    let Some(after) = value(1) else {
        // The last point has only those before it to go by.
        return own > before + JITTER && value(-2).is_some_and(|earlier| own > earlier + JITTER);
    };
    // Of two points that are out of order, the one further from the line of the others is at fault.
    let goes_on = value(2).is_none_or(|later| later <= after + JITTER);
    let is_dip = goes_on
        && after - own > JITTER
        && before - own > value(2).map_or(0.0, |later| after - later);
    let is_spike =
        own - before > JITTER && own - after >= value(-2).map_or(0.0, |earlier| earlier - before);
    after <= before + JITTER && (is_dip || is_spike)
}

/// Replaces each run that rises by its mean (pooling adjacent violators), which biases nothing.
fn level_rises(curve: &mut [(f64, f64)]) {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for point in curve.iter() {
        let (mut mean, mut count) = (point.1, 1);
        while let Some((earlier, size)) = pools.pop_if(|pool| pool.0 < mean) {
            mean = (earlier * size as f64 + mean * count as f64) / (size + count) as f64;
            count += size;
        }
        pools.push((mean, count));
    }
    let levels = pools
        .into_iter()
        .flat_map(|(mean, count)| std::iter::repeat_n(mean, count));
    curve
        .iter_mut()
        .zip(levels)
        .for_each(|(point, level)| point.1 = level.clamp(0.0, 1.0));
}
