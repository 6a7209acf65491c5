//! Whether a regression would save time, and on which parameters.

use super::CHECKED;
use crate::predict::evaluate::Evaluation;
use crate::predict::evaluate::selection::Sample;

/// With fewer evaluations of survival than this, the exact sums are quick.
const FEW_EVALUATIONS: f64 = 1e8;
/// The pilot has this many draws more than its parameters call for.
pub const SPARE_DRAWS: usize = 56;
/// Without the clusters' effects, at most this many parameters are regressed on.
const FEW_PARAMETERS: usize = 48;
/// About how many terms a regression needs, and what share of the patients.
const TYPICAL_TERMS: f64 = 8.0;
const TYPICAL_SHARE: f64 = 0.1;
/// The products that cost as much as one evaluation of survival.
const PRODUCTS: f64 = 8.0;
/// A reverse sweep costs this many evaluations for each pattern, and this many to compile.
const SWEEP: f64 = 6.0;
const SWEEP_COMPILED: f64 = 2e5;
/// The tangents that are needed: of everyone, and of about two samples.
const TANGENTS: f64 = 3.0;

pub struct Plan {
    /// The parameters to regress on.
    pub slots: Vec<usize>,
    /// Whether the sums' tangent is known, so that only their curvature is regressed, on no parameter.
    pub has_tangent: bool,
    /// Whether every parameter is allowed for, so that a sample of the patients can serve.
    pub is_complete: bool,
    /// The draws to evaluate exactly.
    pub pilot: usize,
}

impl Plan {
    /// The cheapest plan, if any should cost under half as much as the exact sums. Only
    /// sums that are smooth have a tangent.
    pub fn cheapest(evaluation: Evaluation, everyone: &Sample, is_smooth: bool) -> Option<Self> {
        let design = evaluation.fitted.design;
        let draws = evaluation.draws.len() as f64;
        let terms = evaluation.terms.list.len() as f64;
        let of_term =
            (everyone.len() * evaluation.shifts.len() * design.family.relative_cost()) as f64;
        if of_term * terms * draws < FEW_EVALUATIONS {
            return None;
        }
        let places = evaluation.places().iter().product::<usize>() as f64;
        let chunks = everyone
            .0
            .iter()
            .map(|(piece, _)| piece.weights.len() * evaluation.groups);
        let compiled = (chunks.sum::<usize>() * design.family.relative_cost()) as f64;
        let of_tangents = terms * (SWEEP * of_term + TANGENTS * SWEEP_COMPILED * compiled) / draws
            + places * (design.slots * evaluation.terms.outputs) as f64 / PRODUCTS;
        // In evaluations of survival for each draw.
        let cost = |plan: &Self| {
            let few = terms.min(TYPICAL_TERMS);
            let (share, tangents) = match (plan.has_tangent, plan.is_complete) {
                // With no slopes to estimate, half the sample is as precise.
                (true, _) => (TYPICAL_SHARE / 2.0, of_tangents),
                (false, true) => (TYPICAL_SHARE, 0.0),
                (false, false) => (1.0, 0.0),
            };
            let features = plan.slots.len() as f64 + few;
            let products = places * features * (features / 2.0 + evaluation.terms.outputs as f64);
            of_term * (terms * (plan.pilot + CHECKED) as f64 / draws + share * few)
                + products / PRODUCTS
                + tangents
        };
        let on = |slots: Vec<usize>, has_tangent: bool| {
            let plan = Self {
                has_tangent,
                is_complete: has_tangent || slots.len() == design.slots,
                pilot: SPARE_DRAWS + slots.len() * 5 / 4,
                slots,
            };
            Some(plan).filter(|plan| cost(plan) < 0.5 * of_term * terms)
        };
        let is_effect =
            |slot: &usize| (design.clusters.iter()).any(|term| term.slots().contains(slot));
        let fixed = (0..design.slots)
            .filter(|slot| !is_effect(slot))
            .take(FEW_PARAMETERS);
        let plans = [
            on((0..design.slots).collect(), false),
            on(fixed.collect(), false),
            on(Vec::new(), true).filter(|_| is_smooth),
        ];
        // Parameters cost nothing to evaluate, so they are left out only when the draws are few.
        (plans.into_iter().flatten())
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .or_else(|| on(Vec::new(), false))
    }
}
