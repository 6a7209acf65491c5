//! Hierarchical backward selection by AIC, as in Maringe 2020.

use models::cohort::{Cohort, Covariate};
use models::{Inference, ModelSpec};
use rayon::prelude::*;
use sampler::Target;

use crate::error::Result;
use crate::{Analysis, Backend};

/// A model on the way, by maximum likelihood.
pub(crate) struct Step {
    /// The effect whose removal led here; `None` for the full model.
    pub dropped: Option<String>,
    pub model: ModelSpec,
    pub parameters: usize,
    pub log_likelihood: f64,
    pub converged: bool,
}

impl Step {
    pub fn aic(&self) -> f64 {
        2.0 * (self.parameters as f64 - self.log_likelihood)
    }
}

impl Analysis {
    /// Removes, one at a time, the non-linear, time-dependent or interaction effect whose loss
    /// lowers AIC most, until none does. Returns the models on the way; `taken` sees each at once.
    pub(crate) fn select(&self, cohort: &Cohort, taken: &dyn Fn(&Step)) -> Result<Vec<Step>> {
        let fit = |dropped: Option<String>, model: ModelSpec| -> Result<Step> {
            let resolved = Self {
                model: model.clone(),
                ..self.clone()
            }
            .resolve(cohort, Inference::MaximumLikelihood)?;
            let posterior = resolved.posterior(Backend::Fused)?;
            let maximum = sampler::maximise(&posterior, None)?;
            let converged = maximum.converged && maximum.flat.is_empty();
            Ok(Step {
                dropped,
                model,
                parameters: posterior.dimension(),
                log_likelihood: maximum.log_density,
                converged,
            })
        };
        let categorical =
            |name: &str| matches!(cohort.frame.get(name), Ok(Covariate::Categorical { .. }));
        let (mut steps, mut current) = (Vec::new(), fit(None, self.model.clone())?);
        loop {
            taken(&current);
            let simpler = current.model.simplifications(&categorical)?.into_par_iter();
            let candidates = simpler
                .map(|(dropped, model)| fit(Some(dropped), model))
                .collect::<Result<Vec<_>>>()?;
            let best = candidates
                .into_iter()
                .min_by(|a, b| a.aic().total_cmp(&b.aic()))
                .filter(|best| best.aic() < current.aic());
            steps.push(current);
            match best {
                Some(best) => current = best,
                None => return Ok(steps),
            }
        }
    }
}
