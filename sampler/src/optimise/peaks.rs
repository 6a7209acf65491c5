//! The search for other peaks, from dispersed starts and from the fits of nested models.

use linalg::{dot, moved};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::rays::first_rise;
use super::{Limits, Objective, Point, climb};
use crate::Error;
use crate::random::standard_normals;

/// Starts come in opposite pairs, so far from the target's own start in each coordinate, or so many
/// standard deviations from the first peak.
const REACHES: [Reach; 6] = [
    Reach::Units(1.0),
    Reach::Deviations(5.0),
    Reach::Units(2.0),
    Reach::Deviations(15.0),
    Reach::Units(4.0),
    Reach::Deviations(40.0),
];
/// The pairs of a brief search, which then costs under 3% of a normal posterior's gradients.
const BRIEF_PAIRS: usize = 2;
/// Each new peak buys this many more starts, since where there are two there may be many.
const STARTS_PER_PEAK: usize = 24;
const MOST_STARTS: usize = 240;
/// No climb begins once the search's gradients, times the dispersed coordinates, pass the first number.
/// Whatever their number, the gradients allowed lie between the next two.
const MOST_WORK: usize = 2_000_000;
const GRADIENTS: [usize; 2] = [5000, 60_000];
/// How often a start outside the support is drawn in by half.
const RETREATS: usize = 6;
/// A first climb, which is enough to see that a start leads to a known peak.
const ROUGH: Limits = Limits {
    iterations: 40,
    tolerance: 0.5,
};
const FINE: Limits = Limits {
    iterations: 100,
    tolerance: 0.01,
};
/// Two points are on one peak unless the log-density between them dips this far below both.
const SHALLOWEST_VALLEY: f64 = 0.5;

#[derive(Clone, Copy)]
enum Reach {
    Units(f64),
    Deviations(f64),
}

/// A linear map of the target's coordinates.
pub(crate) type Linear<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;

/// What is known from the first peak.
pub(crate) struct Search<'a> {
    /// The target's own start.
    pub(crate) initial: &'a [f64],
    /// The coordinates in which starts differ from the first peak.
    pub(crate) dispersed: &'a [usize],
    /// Turns standard normals into a displacement of the posterior's size.
    pub(crate) colour: Linear<'a>,
    /// Multiplies by a guess at the inverse curvature. Coordinates that it zeroes are held.
    pub(crate) precondition: Linear<'a>,
    /// Whether another peak is so unlikely that a few starts will do.
    pub(crate) is_brief: bool,
}

/// Whether the objective dips between two points.
pub(crate) fn has_valley(
    objective: &mut dyn Objective,
    from: &Point,
    to: &Point,
) -> Result<bool, Error> {
    let line = moved(&to.position, -1.0, &from.position);
    let floor = from.value.min(to.value) - SHALLOWEST_VALLEY;
    for share in [0.5, 0.2, 0.8] {
        let between = objective.at(moved(&from.position, share, &line))?;
        if between.is_none_or(|point| point.value < floor) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The maximum near `start` of a nested model, in which the `held` coordinates have fixed values.
pub(crate) fn fit_nested(
    objective: &mut dyn Objective,
    start: &[f64],
    held: &[(usize, f64)],
    precondition: Linear,
    limits: Limits,
) -> Result<Option<Point>, Error> {
    let with = |mut vector: Vec<f64>, share: f64| {
        for &(coordinate, value) in held {
            vector[coordinate] = share * value;
        }
        vector
    };
    let Some(start) = objective.at(with(start.to_vec(), 1.0))? else {
        return Ok(None);
    };
    let restricted = |gradient: &[f64]| with(precondition(&with(gradient.to_vec(), 0.0)), 0.0);
    Ok(Some(climb(objective, start, &restricted, limits)?.point))
}

struct Counted<'a> {
    objective: &'a mut dyn Objective,
    gradients: usize,
}

impl Objective for Counted<'_> {
    fn at(&mut self, position: Vec<f64>) -> Result<Option<Point>, Error> {
        self.gradients += 1;
        self.objective.at(position)
    }
}

/// The distinct peaks found so far.
pub(crate) struct Peaks {
    /// The first is the one from which the search began.
    pub(crate) found: Vec<Point>,
}

impl Peaks {
    /// Whether `point` is on a known peak, and not clearly above it.
    fn explains(&self, objective: &mut dyn Objective, point: &Point) -> Result<bool, Error> {
        let distance = |peak: &Point| {
            let line = moved(&peak.position, -1.0, &point.position);
            dot(&line, &line)
        };
        let high = (self.found.iter()).filter(|peak| peak.value + SHALLOWEST_VALLEY > point.value);
        match high.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(nearest) => Ok(!has_valley(objective, nearest, point)?),
            None => Ok(false),
        }
    }

    /// Climbs from `start`, and notes where that leads if it is new.
    pub(crate) fn climb_from(
        &mut self,
        objective: &mut dyn Objective,
        start: Point,
        precondition: Linear,
    ) -> Result<(), Error> {
        let point = climb(objective, start, precondition, ROUGH)?.point;
        if self.explains(objective, &point)? {
            return Ok(());
        }
        let climbed = climb(objective, point, precondition, FINE)?;
        // A climb that gave up on a slope has found nothing, unless it is already the highest.
        let is_highest = (self.found.iter()).all(|peak| peak.value < climbed.point.value);
        if (climbed.converged || is_highest) && !self.explains(objective, &climbed.point)? {
            self.found.push(climbed.point);
        }
        Ok(())
    }

    /// Climbs from any rise along rays, then from dispersed starts for as long as they keep finding
    /// new peaks.
    pub(crate) fn search(
        &mut self,
        objective: &mut dyn Objective,
        search: &Search,
        rng: &mut ChaCha8Rng,
    ) -> Result<(), Error> {
        let first = self.found[0].position.clone();
        let (pairs, lines) = match search.is_brief {
            true => (BRIEF_PAIRS, Vec::new()),
            false => (REACHES.len(), search.lines(first.len(), rng)),
        };
        let objective = &mut Counted {
            objective,
            gradients: 0,
        };
        let budget = (MOST_WORK / search.dispersed.len().max(1)).clamp(GRADIENTS[0], GRADIENTS[1]);
        for line in &lines {
            for side in [1.0, -1.0] {
                if 2 * objective.gradients > budget {
                    break;
                }
                if let Some(start) = first_rise(objective, &first, line, side)? {
                    self.climb_from(objective, start, search.precondition)?;
                }
            }
        }
        for (pair, &reach) in REACHES.iter().cycle().enumerate() {
            let allowed = 2 * pairs + STARTS_PER_PEAK * (self.found.len() - 1);
            if 2 * pair >= allowed.min(MOST_STARTS) || objective.gradients > budget {
                break;
            }
            let (centre, displacement) = search.displace(&first, reach, rng);
            for side in [1.0, -1.0] {
                let line = moved(&moved(&centre, side, &displacement), -1.0, &first);
                if let Some(start) = retreat(objective, &first, &line)? {
                    self.climb_from(objective, start, search.precondition)?;
                }
            }
        }
        Ok(())
    }
}

impl Search<'_> {
    /// The centre of a pair of starts, and how far they lie to either side.
    fn displace(&self, peak: &[f64], reach: Reach, rng: &mut ChaCha8Rng) -> (Vec<f64>, Vec<f64>) {
        let (mut centre, mut displacement) = (peak.to_vec(), vec![0.0; peak.len()]);
        match reach {
            Reach::Units(radius) => {
                for &at in self.dispersed {
                    centre[at] = self.initial[at];
                    displacement[at] = rng.random_range(-radius..radius);
                }
            }
            Reach::Deviations(count) => {
                let normals = standard_normals(rng, peak.len());
                let length = count / (dot(&normals, &normals) / normals.len() as f64).sqrt();
                let coloured = (self.colour)(&normals);
                for &at in self.dispersed {
                    displacement[at] = length * coloured[at];
                }
            }
        }
        (centre, displacement)
    }
}

/// The far end of `line` from `origin`, or the first point inside the support on the way back.
fn retreat(
    objective: &mut dyn Objective,
    origin: &[f64],
    line: &[f64],
) -> Result<Option<Point>, Error> {
    let mut length = 1.0;
    for _ in 0..RETREATS {
        if let Some(point) = objective.at(moved(origin, length, line))? {
            return Ok(Some(point));
        }
        length *= 0.5;
    }
    Ok(None)
}
