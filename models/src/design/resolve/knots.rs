//! A baseline's interior knots: the user's, or as many as the events can support.

use super::moments::Sample;
use crate::design::clock::Clock;
use crate::error::{Result, refuse};
use crate::spec::{Baseline, ModelSpec};

const MAX_KNOTS: usize = 50;
/// Under cure the default knots gain this quantile, as Andersson 2011 advises.
const LATE_KNOT: f64 = 0.95;
/// The events past which no count grows.
const MOST_EVENTS: f64 = 250_000.0;
/// With fewer distinct event times in a piece, the hazard would spike at tied times.
const FEWEST_TIMES: usize = 2;

/// What the default knots follow.
#[derive(Clone, Copy)]
pub(crate) struct Events<'a> {
    pub times: &'a Sample,
    pub count: f64,
    pub clock: Clock,
    /// Whether the default priors penalise a spline, so that it can have many knots.
    pub is_smoothed: bool,
    /// Whether the times are the ends of intervals that hold the events.
    pub are_ends: bool,
}

impl Events<'_> {
    /// A spline's bias and variance balance at a count that is a low power of the events.
    fn growing(self, factor: f64, power: f64, fewest: usize) -> usize {
        ((factor * self.count.min(MOST_EVENTS).powf(power)).round() as usize).max(fewest)
    }

    /// A penalty lets the knots be many, and reach stretches that have few events.
    fn default_knots(self, spec: &ModelSpec, ends: [f64; 2]) -> Vec<f64> {
        match spec.baseline {
            Baseline::ThinPlate if spec.priors.published => self.times.knots(3, ends),
            Baseline::MSpline if spec.priors.published => self.times.knots(6, ends),
            Baseline::ThinPlate if self.is_smoothed => {
                self.spread(self.growing(3.3, 0.145, 1), 0.0, ends)
            }
            Baseline::MSpline if self.is_smoothed => {
                self.spread(self.growing(2.5, 0.145, 1), 0.5, ends)
            }
            Baseline::ThinPlate => self.spread(self.growing(0.8, 0.255, 1), 0.35, ends),
            Baseline::Piecewise => self.spread(self.growing(0.8, 0.3, 1), 0.6, ends),
            _ => self.times.knots(self.growing(0.6, 0.22, 2), ends),
        }
    }

    /// Up to `count` knots that are even on a blend of the clock and, by the share `by_events`, of
    /// the events' ranks. Each lies midway between two event times or, under a penalty, where an interval ends.
    fn spread(self, count: usize, by_events: f64, [lower, upper]: [f64; 2]) -> Vec<f64> {
        let mut distinct = self.times.distinct();
        distinct.retain(|(time, _)| (lower..=upper).contains(time));
        // Intervals say nothing of the hazard's shape within the first, and cannot make it spike.
        let on_ends = self.are_ends && self.is_smoothed;
        let (start, fewest) = match distinct.first() {
            Some((first, _)) if on_ends => (*first, 1),
            _ => (lower, FEWEST_TIMES),
        };
        let [first, last] = [start, upper].map(|time| self.clock.read(time));
        let place = |&(time, rank): &(f64, f64)| {
            by_events * rank + (1.0 - by_events) * (self.clock.read(time) - first) / (last - first)
        };
        let (mut knots, mut passed) = (Vec::new(), 0);
        for step in 1..=count {
            let wanted = step as f64 / (count + 1) as f64;
            let before = distinct.partition_point(|point| place(point) < wanted);
            if before >= passed + fewest && before + fewest <= distinct.len() {
                let [earlier, later] = [distinct[before - 1].0, distinct[before].0];
                knots.push(if on_ends {
                    earlier
                } else {
                    earlier.midpoint(later)
                });
                passed = before;
            }
        }
        knots
    }
}

pub(crate) fn interior(
    spec: &ModelSpec,
    events: Events,
    boundary: Option<[f64; 2]>,
) -> Result<Vec<f64>> {
    let fault = |problem: String, remedy: &str| Err(refuse("model.knots", problem, remedy));
    let stated = spec.knot_count();
    if let Some(count) = stated.filter(|count| *count > MAX_KNOTS) {
        return fault(
            format!("{count} knots exceed the limit of {MAX_KNOTS}"),
            "use fewer",
        );
    }
    let Some(knots) = spec.knot_times() else {
        let ends = boundary.unwrap_or([0.0, events.times.range()[1]]);
        let mut knots = match stated {
            Some(count) => events.times.knots(count, ends),
            None => events.default_knots(spec, ends),
        };
        let late = events.times.quantile(LATE_KNOT);
        if spec.tail.is_some() && late < ends[1] && *knots.last().unwrap_or(&ends[0]) < late {
            knots.push(late);
        }
        return Ok(knots);
    };
    let [lower, upper] = boundary.unwrap_or([0.0, f64::INFINITY]);
    if !knots.is_sorted_by(|a, b| a < b) {
        return fault(
            format!("{knots:?} do not increase"),
            "list each interior knot once, in order",
        );
    }
    match knots
        .iter()
        .find(|knot| !(lower < **knot && **knot < upper))
    {
        Some(knot) if boundary.is_some() => fault(
            format!("{knot} is not between the boundary knots {lower} and {upper}"),
            "list interior knots only, or widen model.boundary",
        ),
        Some(knot) => fault(
            format!("{knot} is not a time after 0"),
            "list interior knots only",
        ),
        None => Ok(knots.clone()),
    }
}
