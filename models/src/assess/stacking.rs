//! The weights under which a mixture of models best predicts patients who are left out (Yao and others, 2018).

use feedback::Progress;
use linalg::Matrix;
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
/// The barrier falls tenfold so many times, to where the score is within 10⁻⁹ of its maximum.
const BARRIERS: i32 = 11;
const MOST_STEPS: usize = 50;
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
    let mut weights = vec![1.0 / fits.len() as f64; fits.len()];
    for barrier in (1..=BARRIERS).map(|power| 0.1_f64.powi(power)) {
        for _ in 0..MOST_STEPS {
            if newton_step(&patients, barrier, &mut weights) < 1e-3 * barrier {
                break;
            }
        }
    }
    normalised(
        weights
            .iter()
            .map(|&weight| if weight < LEAST_WEIGHT { 0.0 } else { weight }),
    )
}

/// A step towards the maximum of Σ share log(density · w) − Σ w + barrier Σ log w, whose weights come to
/// add up to 1 by themselves. It returns the gain that Newton's method expected.
fn newton_step(patients: &[(f64, Vec<f64>)], barrier: f64, weights: &mut [f64]) -> f64 {
    // The derivatives are along each weight's own size, which keeps them well scaled near 0.
    let mut slopes = Vec::from_iter(weights.iter().map(|weight| barrier - weight));
    let mut curvature = Matrix::scaled_identity(weights.len(), barrier);
    for (share, densities) in patients {
        let parts = normalised(
            densities
                .iter()
                .zip(&*weights)
                .map(|(density, weight)| density * weight),
        );
        linalg::add_scaled(&mut slopes, *share, &parts);
        for (model, part) in parts.iter().enumerate() {
            linalg::add_scaled(curvature.row_mut(model), share * part, &parts);
        }
    }
    let Ok([inverse]) = curvature.powers([-1.0]) else {
        return 0.0;
    };
    let step = inverse.apply(&slopes);
    // No weight may lose more than nine tenths of itself.
    let length = 0.9 / step.iter().fold(0.9_f64, |most, change| most.max(-change));
    weights
        .iter_mut()
        .zip(&step)
        .for_each(|(weight, change)| *weight *= 1.0 + length * change);
    linalg::dot(&slopes, &step)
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

    #[test]
    fn no_model_could_add_to_the_weights_of_nearly_equal_ones() {
        let fit = |model: u32| {
            let (mean, sd) = (
                0.02 * f64::from(model) - 0.2,
                0.9 + 0.03 * f64::from(model % 7),
            );
            let value = |patient: u32| (f64::from(patient) / f64::from(601 - patient)).ln() / 1.8;
            let density = |patient| (1.0, -((value(patient) - mean) / sd).powi(2) / 2.0 - sd.ln());
            HeldOut {
                patients: (1..=600).map(density).collect(),
            }
        };
        let fits = Vec::from_iter((0..24).map(fit));
        let weights = stacking_weights(&Vec::from_iter(&fits));
        let density = |model: usize, patient: usize| fits[model].patients[patient].1.exp();
        let mixed = |patient| {
            (0..24)
                .map(|model| weights[model] * density(model, patient))
                .sum::<f64>()
        };
        // At the optimum the score's slope is 1 along each weight in use, and less along the others.
        for (model, weight) in weights.iter().enumerate() {
            let slope = (0..600)
                .map(|patient| density(model, patient) / mixed(patient))
                .sum::<f64>()
                / 600.0;
            assert!(
                slope < 1.0 + 1e-6 && (*weight == 0.0 || slope > 1.0 - 1e-6),
                "{model}: {slope}"
            );
        }
    }
}
