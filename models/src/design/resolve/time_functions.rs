//! The functions of time that carry the priors, as combinations of a family's basis.

use linalg::dot;
use survival::hazard::Family;
use survival::spline::{thin_plate_directions, unit_vector};

use super::builder::Builder;
use crate::design::{Clock, TimeFunction};
use crate::error::{Result, refuse};

/// Where a broken line's last piece ends for its prior, if follow-up ends sooner, in multiples of the last knot.
const PAST_LAST_KNOT: f64 = 1.5;

/// The time at which a broken line's last slope is judged.
pub(crate) fn line_end(knots: &[f64], clock: Clock) -> f64 {
    knots
        .last()
        .map_or(clock.end, |last| clock.end.max(PAST_LAST_KNOT * last))
}

/// The weights on t and on each |t − kⱼ| − kⱼ of the broken line that has `values` at `times`.
fn broken_line(times: &[f64], values: &[f64]) -> Vec<f64> {
    let slopes = Vec::from_iter(
        (times.windows(2).zip(values.windows(2))).map(|(t, y)| (y[1] - y[0]) / (t[1] - t[0])),
    );
    let bends = slopes.windows(2).map(|pair| (pair[1] - pair[0]) / 2.0);
    std::iter::once(slopes[0].midpoint(slopes[slopes.len() - 1]))
        .chain(bends)
        .collect()
}

impl Builder<'_> {
    /// Whether the coefficient of a function of time, counted from 0, shares a penalty with others.
    pub(crate) fn is_penalised(&self, function: usize) -> bool {
        // The papers leave a thin-plate spline's line free.
        let family = &self.design.family;
        family.is_penalised() && (function > 0 || family.is_local() || !self.spec.priors.published)
    }

    /// The [curves](Clock::curves) of the prior at some `times`. Without a penalty all are of one size.
    fn smooth_curves(&self, times: &[f64]) -> Option<Vec<Vec<f64>>> {
        let mut curves = self.design.clock().curves(times)?;
        for curve in curves.iter_mut().filter(|_| !self.bayesian) {
            let size = linalg::variance(curve).sqrt();
            curve.iter_mut().for_each(|value| *value /= size);
        }
        Some(curves)
    }

    /// Functions on which priors mean the same in any unit of time, or else the papers' own. With a
    /// `centre` they vanish at that time.
    pub(crate) fn time_functions(
        &self,
        family: &Family,
        centre: Option<f64>,
    ) -> Result<Vec<TimeFunction>> {
        let (size, published) = (family.basis(1.0).len(), self.spec.priors.published);
        let crowded = || {
            refuse(
                "model.knots",
                "some knots almost coincide",
                "space them out",
            )
        };
        let combinations: Vec<Vec<f64>> = match family {
            Family::ThinPlate { knots } if published => {
                let directions = thin_plate_directions(knots, 1, false).ok_or_else(crowded)?;
                let bends = directions
                    .into_iter()
                    .map(|bend| [vec![0.0], bend].concat());
                std::iter::once(unit_vector(size, 0)).chain(bends).collect()
            }
            Family::ThinPlate { knots } => {
                let times = [&[0.0], &knots[..], &[line_end(knots, self.design.clock())]].concat();
                let curves = self.smooth_curves(&times).ok_or_else(crowded)?;
                Vec::from_iter(curves.iter().map(|values| broken_line(&times, values)))
            }
            // Each step raises all later weights, so that independent steps make a random walk.
            Family::MSpline(_) if published => (0..size)
                .map(|step| (0..size).map(|j| f64::from(j >= step)).collect())
                .collect(),
            Family::MSpline(spline) => {
                let curves = self.smooth_curves(&spline.centres()).ok_or_else(crowded)?;
                Vec::from_iter(curves.iter().map(|values| values[1..].to_vec()))
            }
            Family::RoystonParmar {
                spline,
                flat_tail: true,
                ..
            } => {
                if spline.knots.is_empty() {
                    return Err(refuse(
                        "model.tail",
                        "a spline without an interior knot cannot level off",
                        "give the baseline and each tv() a knot",
                    ));
                }
                let functions = spline.orthonormalised(spline.flat_ended());
                functions.into_iter().map(|(weights, _)| weights).collect()
            }
            Family::Rcs { spline, .. } | Family::RoystonParmar { spline, .. } if !published => {
                let functions = spline.orthonormal();
                functions.into_iter().map(|(weights, _)| weights).collect()
            }
            Family::Rcs { .. }
            | Family::RoystonParmar { .. }
            | Family::Piecewise { .. }
            | Family::Parametric(_) => (0..size).map(|j| unit_vector(size, j)).collect(),
        };
        let function = |weights: Vec<f64>| TimeFunction {
            constant: centre.map_or(0.0, |time| -dot(&weights, &family.basis(time))),
            weights,
        };
        Ok(combinations.into_iter().map(function).collect())
    }
}
