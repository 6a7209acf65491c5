//! The draws that are evaluated in full, from which the rest are predicted.

use super::plan::{Plan, SPARE_DRAWS};
use crate::error::Result;
use crate::predict::evaluate::Evaluation;
use crate::predict::evaluate::selection::{Sample, Terms};
use crate::predict::evaluate::sums::Sums;

pub struct Pilot {
    /// Their places among the draws in use, ascending, and the draws themselves.
    pub positions: Vec<usize>,
    pub draws: Vec<usize>,
    /// The column of each of the plan's parameters.
    pub parameters: Vec<Vec<f64>>,
    /// Each term's own sums, and the outputs that they add up to.
    pub terms: Sums,
    pub sums: Sums,
    /// Whether those are exact. Otherwise they are the exact tangent plus a large sample's curvature.
    pub is_exact: bool,
}

impl Pilot {
    /// Evaluates evenly spaced draws, and keeps those whose sums are finite, if nearly all are.
    /// The `sample` is everyone, unless everyone's `tangent` is given to correct it.
    pub fn run(
        evaluation: Evaluation,
        plan: &Plan,
        sample: &Sample,
        tangent: Option<&Sums>,
    ) -> Result<Option<Self>> {
        let all = evaluation.draws;
        let draws_at =
            |positions: &[usize]| Vec::from_iter(positions.iter().map(|&position| all[position]));
        let positions = Vec::from_iter(linalg::evenly_spaced(plan.pilot, all.len()));
        let terms = Self::term_by_term(evaluation, &draws_at(&positions), sample)?;
        let is_finite = |&draw: &usize| {
            terms
                .places()
                .all(|place| terms.get(draw, place).iter().all(|sum| sum.is_finite()))
        };
        let kept: Vec<usize> = (0..plan.pilot).filter(is_finite).collect();
        // The first draw may be a maximum likelihood estimate, which must be exact.
        if kept.len() + SPARE_DRAWS / 8 < plan.pilot || kept[0] != 0 {
            return Ok(None);
        }
        let positions = Vec::from_iter(kept.iter().map(|&at| positions[at]));
        let (draws, terms) = (draws_at(&positions), terms.select(&kept));
        let evaluation = Evaluation {
            draws: &draws,
            ..evaluation
        };
        let mut sums = match tangent {
            Some(tangent) => (tangent.select(&positions)).less(&evaluation.run_tangent(sample)?),
            None => evaluation.zeros(),
        };
        for (draw, place) in
            (0..draws.len()).flat_map(|draw| terms.places().map(move |place| (draw, place)))
        {
            for (term, sum) in evaluation.terms.list.iter().zip(terms.get(draw, place)) {
                sums.get_mut(draw, place)[term.output] += sum;
            }
        }
        let column = |&slot: &usize| {
            draws
                .iter()
                .map(|&draw| evaluation.fitted.draws.get(draw)[slot])
                .collect()
        };
        Ok(Some(Self {
            is_exact: tangent.is_none(),
            parameters: plan.slots.iter().map(column).collect(),
            positions,
            draws,
            terms,
            sums,
        }))
    }

    /// Each term's own sums over a `sample`, at some `draws`.
    pub fn term_by_term(evaluation: Evaluation, draws: &[usize], sample: &Sample) -> Result<Sums> {
        let terms = &Terms::apart(evaluation.measure, &evaluation.terms.places);
        Evaluation {
            terms,
            draws,
            ..evaluation
        }
        .run(sample)
    }
}
