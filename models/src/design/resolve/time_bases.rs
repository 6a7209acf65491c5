//! The functions of follow-up of the baseline, and of each term that has knots of its own.
//!
//! The family has all their knots, and each basis spans only what its own knots allow.

use linalg::dot;
use survival::hazard::Family;
use survival::spline::unit_vector;

use super::builder::{Builder, TimeBasis};
use super::time_functions::line_end;
use crate::design::TimeFunction;
use crate::error::{Result, refuse};
use crate::formula::{Formula, SplineOptions, Term};

/// Knots that are closer than this, as a share of themselves, are one.
const SAME_KNOT: f64 = 1e-4;
/// The quantiles of the event times over which a function is averaged.
const QUANTILES: usize = 50;

impl Builder<'_> {
    pub(crate) fn lay_time_bases(&mut self, formula: &Formula, centre: Option<f64>) -> Result<()> {
        let mut families = vec![(None, self.design.family.clone())];
        for term in &formula.terms {
            if let Some(options) = term
                .own_time
                .as_ref()
                .filter(|_| families.iter().all(|known| known.0 != term.own_time))
            {
                families.push((term.own_time.clone(), self.with_own_knots(term, options)?));
            }
        }
        let all = self
            .design
            .family
            .clone()
            .interior_knots()
            .cloned()
            .unwrap_or_default();
        for (options, mut family) in families {
            let functions = self.time_functions(&family, centre)?;
            let knots = family.interior_knots().cloned().unwrap_or_default();
            let first = self.design.time_basis.len();
            let end = line_end(&knots, self.design.clock());
            let is_stepped = matches!(family, Family::Piecewise { .. });
            let widened = functions.iter().map(|function| TimeFunction {
                weights: match (&self.design.family, &options) {
                    (Family::MSpline(spline), Some(_)) => (spline.centres()[1..].iter())
                        .map(|&time| dot(&function.weights, &family.basis(time.min(end))))
                        .collect(),
                    (Family::MSpline(_), None) => function.weights.clone(),
                    _ => on_all_knots(&function.weights, &knots, &all, is_stepped),
                },
                constant: function.constant,
            });
            self.design.time_basis.extend(Vec::from_iter(widened));
            self.time_bases.push(TimeBasis {
                options,
                first,
                functions,
            });
        }
        Ok(())
    }

    /// The family with a term's knots alone. The design's family gains them.
    fn with_own_knots(&mut self, term: &Term, options: &SplineOptions) -> Result<Family> {
        let mut family = self.design.family.clone();
        let (breaks, uses_log) = (family.knots(), family.uses_log_time());
        let (ends, count) = match family {
            Family::Rcs { .. } | Family::RoystonParmar { .. } => (
                [breaks[0], breaks[breaks.len() - 1]],
                options.df.map(|df| df - 1),
            ),
            Family::Piecewise { .. } => ([0.0, self.design.last_time], options.df),
            Family::MSpline(ref spline) => ([0.0, spline.upper], options.df.map(|df| df - 1)),
            Family::ThinPlate { .. } | Family::Parametric(_) => {
                ([0.0, self.design.last_time], options.df.map(|df| df - 1))
            }
        };
        let times =
            (options.knots.clone()).unwrap_or_else(|| self.events.knots(count.unwrap_or(0), ends));
        if let Some(knot) = times
            .iter()
            .find(|knot| **knot <= ends[0] || **knot >= ends[1])
        {
            let problem = format!("the knot {knot} is not between {} and {}", ends[0], ends[1]);
            return Err(refuse(
                format!("the term tv({})", term.name()),
                problem,
                "list interior knots only, in the model's unit",
            ));
        }
        // An M-spline keeps its knots, and its log weights follow a broken line through the term's.
        if let Family::MSpline(_) = family {
            return Ok(Family::ThinPlate { knots: times });
        }
        if let Some((knots, all)) = family
            .interior_knots()
            .zip(self.design.family.interior_knots())
        {
            knots.clear();
            for time in times {
                let (knot, near) = if uses_log {
                    (time.ln(), SAME_KNOT)
                } else {
                    (time, SAME_KNOT * time)
                };
                let known = all
                    .iter()
                    .copied()
                    .find(|known| (known - knot).abs() < near);
                all.extend(known.is_none().then_some(knot));
                knots.push(known.unwrap_or(knot));
            }
            knots.dedup();
            all.sort_by(f64::total_cmp);
        }
        Ok(family)
    }

    /// The functions on which a term varies.
    pub(crate) fn time_basis_of(&self, term: &Term) -> &TimeBasis {
        let found = self
            .time_bases
            .iter()
            .find(|basis| basis.options == term.own_time);
        found.unwrap_or(&self.time_bases[0])
    }

    /// How many functions of its basis a term has. With no penalty to shrink the rest, an effect on a
    /// thin-plate spline's default knots has only the smoothest.
    pub(crate) fn functions_of(&self, term: &Term) -> usize {
        let all = self.time_basis_of(term).functions.len();
        let is_free = !(self.bayesian || self.spec.states_knots() || self.spec.priors.published)
            && matches!(self.design.family, Family::ThinPlate { .. })
            && term.own_time.is_none()
            && self.design.family.knots().last() < Some(&self.events.range()[1]);
        match &term.parts[..] {
            _ if !term.varying => 0,
            [_, ..] if is_free && term.parts.iter().any(|part| part.form.is_spline()) => all / 4,
            [_, ..] if is_free => all.div_ceil(2),
            _ => all,
        }
    }

    /// Evenly spaced quantiles of the event times.
    fn typical_times(&self) -> Vec<f64> {
        let quantile = |step: usize| self.events.quantile((step as f64 + 0.5) / QUANTILES as f64);
        (0..QUANTILES).map(quantile).collect()
    }

    /// The mean and mean square of a function at the event times.
    pub(crate) fn moments_of(&self, function: &TimeFunction) -> [f64; 2] {
        let value =
            |time| function.constant + dot(&function.weights, &self.design.family.basis(time));
        let values = Vec::from_iter(self.typical_times().into_iter().map(value));
        [
            linalg::mean(&values),
            dot(&values, &values) / values.len() as f64,
        ]
    }

    /// Adds one rising function of follow-up, standardised over the event times, and returns its place.
    pub(crate) fn add_trend(&mut self) -> usize {
        let first = &self.design.time_basis[0];
        let size = first.weights.len();
        let weights = match &self.design.family {
            family if family.is_local() => (1..=size).map(|piece| piece as f64).collect(),
            Family::ThinPlate { .. } => unit_vector(size, 0),
            _ => first.weights.clone(),
        };
        let mut trend = TimeFunction {
            weights,
            constant: 0.0,
        };
        let [mean, square] = self.moments_of(&trend);
        let sd = Some((square - mean * mean).sqrt())
            .filter(|sd| *sd > 1e-6 * mean.abs())
            .unwrap_or(1.0);
        trend.weights.iter_mut().for_each(|weight| *weight /= sd);
        trend.constant = -mean / sd;
        self.design.time_basis.push(trend);
        self.design.time_basis.len() - 1
    }
}

/// `weights` on the basis of the `own` knots, as weights on that of `all` knots.
pub(crate) fn on_all_knots(
    weights: &[f64],
    own: &[f64],
    all: &[f64],
    is_stepped: bool,
) -> Vec<f64> {
    if is_stepped {
        let piece = |knot: &f64| own.partition_point(|known| known <= knot).checked_sub(1);
        return all
            .iter()
            .map(|knot| piece(knot).map_or(0.0, |piece| weights[piece]))
            .collect();
    }
    let of_knot = |knot: &f64| {
        own.iter()
            .position(|known| known == knot)
            .map_or(0.0, |at| weights[at + 1])
    };
    std::iter::once(weights[0])
        .chain(all.iter().map(of_knot))
        .collect()
}
