//! Quantiles and areas of a whole Kaplan–Meier curve.

use super::Estimate;
use crate::normal_limit;

/// Survival this close to a level is at it.
const ROUNDING: f64 = 1e-9;

/// The time by which a `share` have died, and the limits of Brookmeyer and Crowley: the times at
/// which the curve's own limits get there. Each is infinite if it is never reached.
pub fn quantile(curve: &[Estimate], share: f64) -> [f64; 3] {
    let parts: [fn(&Estimate) -> f64; 3] = [|at| at.survival, |at| at.lower, |at| at.upper];
    parts.map(|part| {
        let first = |level: f64| curve.iter().find(|at| part(at) < level).map(|at| at.time);
        // Along a step at exactly that level, the convention is its middle.
        let reached = first(1.0 - share + ROUNDING).unwrap_or(f64::INFINITY);
        reached.midpoint(first(1.0 - share - ROUNDING).unwrap_or(reached))
    })
}

/// The area under the curve up to a time, its standard error and its limits. They are NaN if
/// follow-up ends sooner with someone alive.
pub fn restricted_mean(curve: &[Estimate], until: f64, level: f64) -> [f64; 4] {
    if curve
        .last()
        .is_none_or(|last| !crate::time::reaches(last.time, until) && last.survival > 0.0)
    {
        return [f64::NAN; 4];
    }
    let greenwood = |at: &Estimate| {
        if at.survival > 0.0 {
            (at.sd / at.survival).powi(2)
        } else {
            0.0
        }
    };
    let (mut area, mut variance, mut end) = (0.0, 0.0, until);
    // Each step's error scales all the area after it.
    for (index, at) in curve
        .iter()
        .enumerate()
        .rev()
        .filter(|(_, at)| at.time < until)
    {
        area += at.survival * (end - at.time);
        variance += area
            * area
            * (greenwood(at)
                - index
                    .checked_sub(1)
                    .map_or(0.0, |before| greenwood(&curve[before])));
        end = at.time;
    }
    let (sd, z) = (variance.max(0.0).sqrt(), normal_limit(level));
    [
        area,
        sd,
        (area - z * sd).max(0.0),
        (area + z * sd).min(until),
    ]
}
