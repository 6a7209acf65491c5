//! The standardised functions of one numeric column: a line, a spline's curves, or intervals.

use survival::spline::{NaturalSpline, thin_plate_directions};

use super::builder::Builder;
use super::moments::{Sample, mean_and_sd};
use crate::cohort::interval_name;
use crate::design::tensors::encode::transformed;
use crate::design::{Basis, Numeric};
use crate::error::{Result, refuse};
use crate::formula::{Form, Part, SplineOptions};

/// Each interval after the first. Breaks at or beyond the ends of the `values` divide nothing.
fn intervals(
    values: &[f64],
    breaks: &[f64],
    [least, most]: [f64; 2],
) -> std::result::Result<Vec<Basis>, String> {
    let is_end = |at: usize| {
        breaks[at] > most
            || breaks[at] == most && at > 0 && at + 1 == breaks.len() && breaks[0] <= least
    };
    let inner = Vec::from_iter(
        (0..breaks.len())
            .filter(|&at| breaks[at] > least && !is_end(at))
            .map(|at| breaks[at]),
    );
    if inner.is_empty() {
        return Err(format!(
            "no break lies within the values, from {least} to {most}"
        ));
    }
    let interval = |(at, &from): (usize, &f64)| {
        let to = inner.get(at + 1).copied();
        let basis = Basis::Interval {
            number: at + 1,
            from,
            to,
        };
        match values.iter().any(|&x| basis.at(x) > 0.0) {
            true => Ok(basis),
            false => Err(format!("no patient has {}", interval_name(Some(from), to))),
        }
    };
    inner.iter().enumerate().map(interval).collect()
}

impl Builder<'_> {
    pub(crate) fn numeric(
        &self,
        part: &Part,
        options: &SplineOptions,
        centred: bool,
    ) -> Result<Vec<Numeric>> {
        let variable = &part.variable;
        let fault = |problem: String, remedy: &str| {
            refuse(format!("the term {}", part.name()), problem, remedy)
        };
        if self.spec.missing.contains_key(variable) {
            return Err(fault(
                "a covariate with modelled gaps is categorical".into(),
                "use it without a spline",
            ));
        }
        let frame = &self.cohort.frame;
        let changed = part
            .transform
            .map(|transform| transformed(frame, variable, transform))
            .transpose()?;
        let values = changed
            .as_deref()
            .map_or_else(|| frame.numbers(variable), Ok)?;
        let weights = self.cohort.frame.weights();
        let (mean, sd) = mean_and_sd(values, weights);
        if sd <= 1e-12 * mean.abs() {
            return Err(fault(
                format!("every patient has the value {mean}"),
                "remove it from the model",
            ));
        }
        let unit = if self.spec.priors.published { 1.0 } else { sd };
        let function = |terms, mean: f64| Numeric {
            variable: variable.clone(),
            transform: part.transform,
            terms,
            constant: if centred { -mean } else { 0.0 },
        };
        if part.form == Form::Linear {
            return Ok(vec![function(
                vec![(Basis::Linear, 1.0 / unit)],
                mean / unit,
            )]);
        }

        let points = linalg::rows::map(values.len(), |row| {
            (values[row], weights.map_or(1.0, |w| w[row]))
        });
        let sample = Sample::new(points).ok_or_else(|| fault("no row has weight".into(), ""))?;
        let [lower, upper] = options.boundary.unwrap_or(sample.range());
        if part.form == Form::Cut {
            let breaks = options.knots.as_deref().unwrap_or_default();
            let intervals = intervals(values, breaks, [lower, upper])
                .map_err(|why| fault(why, "change the breaks"))?;
            return Ok(intervals
                .into_iter()
                .map(|basis| function(vec![(basis, 1.0)], 0.0))
                .collect());
        }
        let default_count = options
            .df
            .unwrap_or(if part.form == Form::Natural { 3 } else { 4 })
            - 1;
        let knots = options
            .knots
            .clone()
            .unwrap_or_else(|| sample.knots(default_count, [lower, upper]));
        if knots.is_empty() {
            return Err(fault(
                "the column has too few distinct values for a spline".into(),
                "use factor() instead",
            ));
        }
        if let Some(knot) = knots.iter().find(|knot| **knot <= lower || **knot >= upper) {
            let problem = format!("the knot {knot} is not inside the range {lower} to {upper}");
            return Err(fault(
                problem,
                "list interior knots only, in the column's units",
            ));
        }
        if part.form != Form::ThinPlate {
            let spline = NaturalSpline::new(knots, lower, upper);
            let basis = |number| match number {
                0 => Basis::Linear,
                _ => Basis::Natural {
                    number,
                    spline: spline.clone(),
                },
            };
            if part.form == Form::Margin {
                let curves = spline
                    .by_roughness()
                    .ok_or_else(|| fault("some knots almost coincide".into(), "lower df"))?;
                return Ok((curves.into_iter())
                    .map(|(weights, mean)| function((0..).map(basis).zip(weights).collect(), mean))
                    .collect());
            }
            let curves = spline.orthonormal().into_iter().enumerate().skip(1);
            return Ok(curves
                .map(|(last, (weights, mean))| {
                    function((0..=last).map(basis).zip(weights).collect(), mean)
                })
                .collect());
        }
        let directions = thin_plate_directions(&knots, 3, !self.spec.priors.published)
            .ok_or_else(|| fault("some knots almost coincide".into(), "space them out"))?;
        let cubics = (1..).zip(knots).map(|(number, knot)| Basis::Cubic {
            number,
            knot,
            centre: mean,
        });
        let combine = |direction: &Vec<f64>| {
            cubics
                .clone()
                .zip(direction.iter().map(|w| w / unit.powi(3)))
                .collect()
        };
        Ok(directions
            .iter()
            .map(|direction| function(combine(direction), 0.0))
            .collect())
    }
}
