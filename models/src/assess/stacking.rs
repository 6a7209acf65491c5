//! The weights under which a mixture of models best predicts patients who are left out (Yao and others, 2018).

use feedback::Progress;
use sampler::diagnostics::psis_loo;

use crate::cohort::Cohort;
use crate::design::Draws;
use crate::error::Result;
use crate::fit::Estimation;
use crate::likelihood::pointwise_log_likelihood;

/// From this many draws the Monte Carlo error of LOO is about a tenth of a unit.
const DRAWS: usize = 1000;
/// Draws are brought this much nearer to a maximum, where the log-likelihood is straight.
const NEAR: f64 = 1e-3;
/// The search ends when no weights could predict better by more than this for each patient.
const TOLERANCE: f64 = 1e-6;
const MOST_STEPS: usize = 5000;
/// A smaller weight is taken for none.
const LEAST_WEIGHT: f64 = 1e-3;

/// How well a fit predicts each patient without them.
#[derive(Clone, Debug)]
pub struct HeldOut {
    /// Each patient's weight and log predictive density.
    patients: Vec<(f64, f64)>,
}

impl HeldOut {
    /// By PSIS. At a maximum, leaving a patient out lowers their log-likelihood by its variance, to first order.
    pub fn new(fit: &Estimation, cohort: &Cohort, progress: &dyn Progress) -> Result<Self> {
        let stride = (fit.draws.len() / DRAWS).max(1);
        let is_maximum = fit.draws.estimate_first;
        let scale = if is_maximum { NEAR } else { 1.0 };
        let moved = fit
            .draws
            .iter()
            .step_by(stride)
            .flat_map(|draw| fit.draws.nearer(draw, scale));
        let density = |values: &[f64]| match is_maximum {
            true => values[0] - linalg::variance(&values[1..]) / NEAR.powi(2),
            false => psis_loo(values).elpd,
        };
        let draws = Draws::new(fit.design.slots, moved.collect());
        Ok(Self {
            patients: pointwise_log_likelihood(&fit.design, cohort, &draws, progress, density)?,
        })
    }

    /// The leave-one-out information criterion.
    pub fn looic(&self) -> f64 {
        -2.0 * self
            .patients
            .iter()
            .map(|(weight, density)| weight * density)
            .sum::<f64>()
    }
}

/// One weight for each of some fits of the same patients.
pub fn stacking_weights(fits: &[&HeldOut]) -> Vec<f64> {
    let Some(first) = fits.first() else {
        return Vec::new();
    };
    let total: f64 = first.patients.iter().map(|patient| patient.0).sum();
    let of_patient = |at: usize| {
        let best = fits
            .iter()
            .map(|fit| fit.patients[at].1)
            .fold(f64::NEG_INFINITY, f64::max);
        (
            first.patients[at].0 / total,
            Vec::from_iter(fits.iter().map(|fit| (fit.patients[at].1 - best).exp())),
        )
    };
    let patients = Vec::from_iter((0..first.patients.len()).map(of_patient));
    // The mean log score, and its slope along each weight.
    let score = |weights: &[f64]| {
        let (mut value, mut slopes) = (0.0, vec![0.0; weights.len()]);
        for (share, densities) in &patients {
            let mixed = linalg::dot(densities, weights);
            value += share * mixed.ln();
            linalg::add_scaled(&mut slopes, share / mixed, densities);
        }
        (value, slopes)
    };
    let mut weights = vec![1.0 / fits.len() as f64; fits.len()];
    let ((mut value, mut slopes), mut power) = (score(&weights), 1.0);
    for _ in 0..MOST_STEPS {
        let steepest = slopes.iter().copied().fold(0.0, f64::max);
        if steepest < 1.0 + TOLERANCE {
            break;
        }
        // At a power of 1 this is the EM step, which always gains. Longer steps are kept while they do.
        let next = normalised(
            weights
                .iter()
                .zip(&slopes)
                .map(|(weight, slope)| (weight * (slope / steepest).powf(power)).max(1e-12)),
        );
        match score(&next) {
            better if better.0 > value => {
                (weights, (value, slopes), power) = (next, better, power * 1.5)
            }
            _ if power <= 1.0 => break,
            _ => power = (power / 4.0).max(1.0),
        }
    }
    normalised(
        weights
            .iter()
            .map(|&weight| if weight < LEAST_WEIGHT { 0.0 } else { weight }),
    )
}

fn normalised(weights: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let total: f64 = weights.clone().sum();
    weights.map(|weight| weight / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_follow_the_shares_of_patients_whom_only_one_model_predicts() {
        let fit = |densities: [f64; 2]| HeldOut {
            patients: vec![(3.0, densities[0]), (1.0, densities[1])],
        };
        let weights =
            stacking_weights(&[&fit([0.0, -50.0]), &fit([-50.0, 0.0]), &fit([-2.0, -2.0])]);
        assert!(
            (weights[0] - 0.75).abs() < 1e-3 && weights[2] == 0.0,
            "{weights:?}"
        );
    }
}
