//! How well a fit predicts its own patients: WAIC and PSIS-LOO.

use feedback::{Code, Diagnostic, Progress};
use sampler::diagnostics::{pareto_k_limit, psis_loo, waic};

use crate::cohort::Cohort;
use crate::design::Draws;
use crate::error::Result;
use crate::fit::{Estimation, Method};
use crate::likelihood::{pointwise_log_likelihood, row_by_row};

/// Log-likelihoods, patients times draws, beyond which draws are thinned.
const EVALUATION_BUDGET: f64 = 4e8;
const FEWEST_DRAWS: usize = 400;

/// Predictive criteria, on the scale of deviance.
#[derive(Clone, Debug)]
pub struct Predictive {
    /// The widely applicable information criterion.
    pub waic: f64,
    /// The leave-one-out information criterion.
    pub looic: f64,
    /// Its standard error.
    pub looic_se: f64,
    /// The effective number of parameters.
    pub p_loo: f64,
    /// The patients whose Pareto k is so high that their part is unreliable.
    pub unreliable: f64,
    /// A warning, if there are any such patients.
    pub warning: Option<Diagnostic>,
}

/// `None` under maximum likelihood, which has no posterior.
pub fn predictive(
    fit: &Estimation,
    cohort: &Cohort,
    progress: &dyn Progress,
) -> Result<Option<Predictive>> {
    if fit.record.method == Method::Mle {
        return Ok(None);
    }
    let affordable = ((EVALUATION_BUDGET / cohort.exit.len() as f64) as usize).max(FEWEST_DRAWS);
    let kept = fit
        .draws
        .iter()
        .step_by((fit.draws.len() / affordable).max(1));
    let draws = Draws::new(fit.design.slots, kept.flatten().copied().collect());
    let patients = pointwise_log_likelihood(&fit.design, cohort, &draws, progress, |values| {
        (waic(values), psis_loo(values))
    })?;
    let total = |value: &dyn Fn(usize) -> f64| {
        patients
            .iter()
            .enumerate()
            .map(|(at, (weight, _))| weight * value(at))
            .sum::<f64>()
    };
    let loo = |at: usize| &patients[at].1.1;
    let (count, elpd) = (total(&|_| 1.0), total(&|at| loo(at).elpd));
    let variance = total(&|at| (loo(at).elpd - elpd / count).powi(2)) / (count - 1.0);
    let k_limit = pareto_k_limit(draws.len());
    let unreliable = total(&|at| f64::from(loo(at).pareto_k > k_limit));
    let warning = (unreliable > 0.0).then(|| {
        let have = if unreliable.round() == 1.0 { "patient has" } else { "patients have" };
        let problem = format!("{unreliable:.0} {have} a Pareto k above {k_limit:.2}, so LOO and WAIC may be optimistic");
        Diagnostic::warning(Code::HighParetoK, problem).with_remedy("look for outliers or tiny clusters")
    });
    Ok(Some(Predictive {
        waic: -2.0 * total(&|at| patients[at].1.0.elpd),
        looic: -2.0 * elpd,
        looic_se: 2.0 * (count * variance).sqrt(),
        p_loo: total(&|at| loo(at).p),
        unreliable,
        warning,
    }))
}

/// The places of about `most` of the draws, evenly spaced and as many from each chain.
pub fn thinned(fit: &Estimation, most: usize) -> Vec<usize> {
    let (all, length) = (fit.kept_draws().count(), fit.record.draws.max(1));
    let step = all.div_ceil(most.max(1)).max(1);
    (0..all).filter(|draw| draw % length % step == 0).collect()
}

/// Each person's first row in the data file, their frequency, and their log-likelihood in the `kept` draws.
pub fn pointwise(
    fit: &Estimation,
    cohort: &Cohort,
    kept: &[usize],
    progress: &dyn Progress,
) -> Result<Vec<(usize, f64, Vec<f64>)>> {
    let all = Vec::from_iter(fit.kept_draws());
    let values = kept.iter().flat_map(|&draw| all[draw]);
    let draws = Draws::new(fit.design.slots, values.copied().collect());
    let rows = row_by_row(&fit.design, cohort, &draws, progress, <[f64]>::to_vec)?;
    let (order, weights) = (cohort.rows_by_person(), cohort.likelihood_weights());
    let person = |own: &[u32]| {
        let (first, mut sums) = (own[0] as usize, vec![0.0; draws.len()]);
        for row in own.iter().map(|&row| row as usize) {
            linalg::add_scaled(&mut sums, weights[row] / cohort.weight_of(row), &rows[row]);
        }
        (
            cohort.frame.row_number(first),
            cohort.weight_of(first),
            sums,
        )
    };
    Ok(order
        .chunk_by(|&a, &b| cohort.person(a) == cohort.person(b))
        .map(person)
        .collect())
}
