//! A treatment effect that wanes between two times.

use engine::Device;

use super::{Curve, ENDLESS, Family, Point, compact, compact_map};
use crate::quadrature::Rule;

const NODES: usize = 24;
/// A log hazard ratio beyond this is of two hazards that have all but vanished.
const LARGEST_LOG_RATIO: f64 = 20.0;

/// The treated hazard holds until `start`. From there the log hazard ratio against the untreated
/// falls linearly, and from `end` the hazard is that of the untreated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waning {
    start: f64,
    end: f64,
}

impl Waning {
    /// Waning between two times; `None` unless 0 < start ≤ end. Equal times end the effect at once.
    pub fn new(start: f64, end: f64) -> Option<Self> {
        (start > 0.0 && start <= end && end.is_finite()).then_some(Self { start, end })
    }

    /// The two times.
    pub fn times(self) -> [f64; 2] {
        [self.start, self.end]
    }

    /// The share of the log hazard ratio that is left.
    fn left(self, time: f64) -> f64 {
        match time {
            _ if time <= self.start => 1.0,
            _ if time >= self.end => 0.0,
            _ => (self.end - time) / (self.end - self.start),
        }
    }

    /// The waning hazard from 0 to each of `times`.
    pub fn until(
        self,
        family: &Family,
        [treated, untreated]: [&mut Curve; 2],
        times: &[f64],
        device: &Device,
    ) -> Point {
        let at = |curve: &mut Curve, time: &(dyn Fn(f64) -> f64 + Sync)| {
            let times: Vec<f64> = times.iter().map(|&t| time(t)).collect();
            let point = curve.over(&family.until(&times, device));
            // A hazard that is held at zero has no logarithm to subtract.
            Point::from_log_hazard(
                point.cumulative.clamp_max(ENDLESS),
                point.log_hazard.clamp_min(-ENDLESS),
            )
        };
        let early = at(treated, &|t| t.min(self.start));
        if times.iter().all(|time| *time <= self.start) {
            return early;
        }
        let onset = at(untreated, &|_| self.start);
        // Against no hazard there is no ratio, and so no effect to carry on.
        let log_ratio = (at(treated, &|_| self.start).log_hazard - onset.log_hazard.clone())
            .clamp(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)
            .mask_fill(onset.log_hazard.lower_elem(-ENDLESS / 2.0), 0.0);
        let waned = |t: f64| t.clamp(self.start, self.end);
        let left = |time: &(dyn Fn(f64) -> f64 + Sync)| {
            compact_map(times, device, |t| self.left(time(t))) * log_ratio.clone()
        };

        // With r the ratio and G the untreated cumulative hazard since `start`, ∫ r dG is
        // r G − ∫ G r′ by parts: G is continuous where the hazard itself may jump.
        let gained = at(untreated, &waned).cumulative - onset.cumulative.clone();
        let mut during = left(&waned).exp() * gained.clone();
        let fallen = log_ratio.clone() - left(&waned);
        for (node, weight) in Rule::legendre(NODES).points() {
            let time = |t: f64| self.start + node * (waned(t) - self.start);
            let so_far = at(untreated, &time).cumulative - onset.cumulative.clone();
            during = during + so_far * left(&time).exp() * fallen.clone() * weight;
        }

        let late = at(untreated, &|t| t.max(self.start));
        let after = late.cumulative - onset.cumulative - gained;
        let begun: Vec<f64> = times.iter().map(|&t| f64::from(t > self.start)).collect();
        let begun = compact(&begun, device);
        let log_hazard =
            (late.log_hazard + left(&|t| t)) * begun.clone() + early.log_hazard * (-begun + 1.0);
        Point::from_log_hazard(early.cumulative + during + after, log_hazard)
    }
}
