//! Measures by which fits are compared: WAIC, PSIS-LOO, and conflict with external evidence.

use models::{Draws, ExternalKind, ExternalSpec};
use sampler::diagnostics::{pareto_k_limit, psis_loo, waic};

use crate::error::Result;
use crate::{Fit, FitOptions, Method};

/// Log-likelihoods, patients times draws, beyond which draws are thinned.
const EVALUATION_BUDGET: f64 = 4e8;
const FEWEST_DRAWS: usize = 400;
/// The rise in deviance that Guyot 2016 takes to tell two models apart.
const DEVIANCE_THRESHOLD: f64 = 5.0;
/// The standard normal quantile of 0.999.
const SURPRISE: f64 = 3.09;

/// How well a fit predicts its own patients, on the scale of deviance.
pub(crate) struct Predictive {
    pub waic: f64,
    pub looic: f64,
    pub looic_se: f64,
    /// The effective number of parameters.
    pub p_loo: f64,
    /// The patients whose Pareto k is above `k_limit`, so that their part is unreliable.
    pub unreliable: f64,
    pub k_limit: f64,
}

/// Two signs that an external source disagrees with the rest of the evidence.
pub(crate) struct Conflict {
    /// How much worse the patients' own data are fitted with the source than without it.
    pub data_deviance_rise: f64,
    /// The source's deviance above that of a perfect fit, and its number of observations.
    pub misfit: (f64, usize),
}

impl Conflict {
    pub fn harms_data(&self) -> bool {
        self.data_deviance_rise > DEVIANCE_THRESHOLD
    }

    /// Whether the misfit passes the 99.9% point of its χ² distribution (Wilson and Hilferty's form).
    pub fn is_misfitted(&self) -> bool {
        let (deviance, count) = (self.misfit.0, self.misfit.1 as f64);
        let variance = 2.0 / (9.0 * count);
        deviance > count * (1.0 - variance + SURPRISE * variance.sqrt()).powi(3)
    }
}

impl Fit {
    /// `None` under maximum likelihood, which has no posterior.
    pub(crate) fn predictive(&self) -> Result<Option<Predictive>> {
        if self.record().method == Method::Mle {
            return Ok(None);
        }
        let cohort = self.cohort(&[])?;
        let affordable =
            ((EVALUATION_BUDGET / cohort.exit.len() as f64) as usize).max(FEWEST_DRAWS);
        let kept = self
            .slots()
            .iter()
            .step_by((self.slots().len() / affordable).max(1));
        let draws = Draws::new(self.design().slots(), kept.flatten().copied().collect());
        let patients =
            models::pointwise_log_likelihood(self.design(), &cohort, &draws, |values| {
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
        let (count, elpd, k_limit) = (
            total(&|_| 1.0),
            total(&|at| loo(at).elpd),
            pareto_k_limit(draws.len()),
        );
        let variance = total(&|at| (loo(at).elpd - elpd / count).powi(2)) / (count - 1.0);
        Ok(Some(Predictive {
            waic: -2.0 * total(&|at| patients[at].1.0.elpd),
            looic: -2.0 * elpd,
            looic_se: 2.0 * (count * variance).sqrt(),
            p_loo: total(&|at| loo(at).p),
            unreliable: total(&|at| f64::from(loo(at).pareto_k > k_limit)),
            k_limit,
        }))
    }

    /// Fits the model again without one of its sources, to see what that source costs.
    pub(crate) fn conflict(&self, source: &ExternalSpec) -> Result<Conflict> {
        let mut analysis = self.analysis().clone();
        analysis.external = self
            .design()
            .sources()
            .iter()
            .filter(|other| other.name != source.name)
            .cloned()
            .collect();
        let options = FitOptions {
            method: self.record().method,
            chains: 2,
            draws: 500,
            seed: self.record().seed,
            ..FitOptions::default()
        };
        let without = Self::new(&analysis, self.cohort(&[])?, None, &options, &())?;
        let deviance = |fit: &Self, name: &str| {
            fit.record()
                .deviance
                .get(name)
                .map_or(f64::NAN, |deviance| deviance.mean)
        };
        let count = if source.kind == ExternalKind::HazardRatio {
            source.times.len()
        } else {
            source.rows.len()
        };
        Ok(Conflict {
            data_deviance_rise: deviance(self, "data") - deviance(&without, "data"),
            misfit: (
                deviance(self, &source.name) - models::saturated_deviance(source),
                count,
            ),
        })
    }
}
