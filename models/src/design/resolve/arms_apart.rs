//! Knots that only some arms have.
//!
//! Where each arm has its own unpenalised curve, the knots that cover evidence about one arm would leave
//! another's later hazard free of all data. So the other arms keep the spline of the data alone.

use linalg::dot;
use survival::hazard::Family;
use survival::spline::unit_vector;

use super::builder::{Builder, TimeBasis};
use super::evidence_knots::informed_levels;
use super::time_bases::on_all_knots;
use crate::design::{Factor, TimeFunction};
use crate::error::Result;
use crate::formula::{Form, Formula, Part, SplineOptions, Term};
use crate::spec::ExternalSpec;

/// The term under which an informed arm has its further functions of time.
pub(crate) fn further_term(arm: &Factor) -> Term {
    Term {
        parts: vec![Part::new(&arm.variable, Form::Factor)],
        varying: true,
        own_time: Some(SplineOptions::default()),
        ..Term::default()
    }
}

/// `weights` on the basis of the family `of_data`, as weights on that of the `wider` one.
fn widened(weights: &[f64], of_data: &mut Family, wider: &mut Family) -> Vec<f64> {
    let [knots, all] = [&mut *of_data, &mut *wider].map(|family| family.interior_knots().cloned());
    let (knots, all) = (knots.unwrap_or_default(), all.unwrap_or_default());
    let mut wide = on_all_knots(weights, &knots, &all, of_data.is_local());
    // The cube at the old boundary is now that of an interior knot.
    if let Family::Rcs { spline, .. } | Family::RoystonParmar { spline, .. } = of_data
        && let Some(at) = all.iter().position(|knot| *knot == spline.upper)
    {
        let share = |knot: &f64| (knot - spline.lower) / (spline.upper - spline.lower);
        wide[at + 1] = -dot(&Vec::from_iter(knots.iter().map(share)), &weights[1..]);
    }
    wide
}

impl Builder<'_> {
    /// The arms that later evidence is about, if they are only some of those that have their own curves.
    pub(crate) fn informed_arms(
        &mut self,
        formula: &Formula,
        of_data: &Family,
        sources: &[ExternalSpec],
    ) -> Result<Option<Vec<Factor>>> {
        let is_plain = !(self.spec.priors.published
            || of_data.cure_time().is_some()
            || matches!(of_data, Family::MSpline(_))
            || self.bayesian && of_data.is_penalised()
            || formula.terms.iter().any(|term| term.own_time.is_some()));
        if !is_plain || *of_data == self.design.family {
            return Ok(None);
        }
        for term in formula.terms.iter().filter(|term| term.varying) {
            let [
                Part {
                    variable,
                    form: Form::Factor,
                    ..
                },
            ] = &term.parts[..]
            else {
                continue;
            };
            let named = informed_levels(sources, variable, self.events.range()[1], self.bayesian);
            let named = Vec::from_iter(
                (named.iter().flatten()).map(|level| self.cohort.frame.level(variable, level)),
            );
            let levels = self.levels(variable)?;
            let codes = (0..)
                .zip(&levels)
                .filter(|(_, level)| named.contains(&Some((*level).clone())));
            let arms = Vec::from_iter(codes.map(|(code, _)| Factor {
                variable: variable.clone(),
                levels: code..code + 1,
            }));
            if (1..levels.len()).contains(&arms.len()) {
                return Ok(Some(arms));
            }
        }
        Ok(None)
    }

    /// Gives every term the functions of the family `of_data`, and the informed `arms` the rest of the design's.
    pub(crate) fn lay_arms_apart(
        &mut self,
        arms: Vec<Factor>,
        mut of_data: Family,
        centre: Option<f64>,
    ) -> Result<()> {
        let shared = self.time_functions(&of_data, centre)?;
        let family = &mut self.design.family;
        let mut all = Vec::from_iter(
            shared
                .iter()
                .map(|function| widened(&function.weights, &mut of_data, family)),
        );
        let (count, size) = (shared.len(), family.basis(1.0).len());
        all.extend((count..size).map(|function| unit_vector(size, function)));
        if let Family::Rcs { spline, .. } | Family::RoystonParmar { spline, .. } = family {
            let further = spline.orthonormalised(all.iter().cloned()).split_off(count);
            all.splice(count.., further.into_iter().map(|(weights, _)| weights));
        }
        let function = |weights: Vec<f64>| TimeFunction {
            constant: centre.map_or(0.0, |time| -dot(&weights, &family.basis(time))),
            weights,
        };
        self.design.time_basis = all.into_iter().map(function).collect();
        for (options, places) in [
            (None, 0..count),
            (further_term(&arms[0]).own_time, count..size),
        ] {
            self.time_bases.push(TimeBasis {
                options,
                first: places.start,
                functions: self.design.time_basis[places].to_vec(),
            });
        }
        self.informed = arms;
        Ok(())
    }
}
