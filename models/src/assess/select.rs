//! Hierarchical backward selection by AIC, as in Maringe 2020.

use engine::Backend;
use feedback::{Code, Counter, Diagnostic, Progress};
use rayon::prelude::*;
use sampler::Target;

use crate::cohort::{Cohort, Covariate};
use crate::error::Result;
use crate::fit::maximise;
use crate::likelihood::{Inference, SurvivalModel};
use crate::spec::{ModelSpec, Study};

/// A model on the way, by maximum likelihood.
#[derive(Clone, Debug)]
pub struct Step {
    /// The effect whose removal led here; `None` for the full model.
    pub dropped: Option<String>,
    /// The model.
    pub model: ModelSpec,
    /// Its number of parameters.
    pub parameters: usize,
    /// The maximum of its log-likelihood.
    pub log_likelihood: f64,
    converged: bool,
}

impl Step {
    /// Akaike's information criterion.
    pub fn aic(&self) -> f64 {
        2.0 * (self.parameters as f64 - self.log_likelihood)
    }

    fn notice(&self) -> Diagnostic {
        let change = self
            .dropped
            .as_ref()
            .map_or("The full model".into(), |effect| {
                format!("Without {effect}")
            });
        let doubt = if self.converged {
            ""
        } else {
            " (the data do not determine every coefficient)"
        };
        Diagnostic::notice(
            Code::SelectionStep,
            format!("{change}: AIC {:.1}{doubt}", self.aic()),
        )
    }
}

/// Removes, one at a time, the non-linear, time-dependent or interaction effect whose loss lowers
/// AIC most, until none does. Returns the models on the way.
pub fn select(study: Study, cohort: &Cohort, progress: &dyn Progress) -> Result<Vec<Step>> {
    let fit = |dropped: Option<String>, model: ModelSpec| -> Result<Step> {
        let study = Study {
            model: &model,
            ..study
        };
        let likelihood = SurvivalModel::new(study, cohort, Inference::MaximumLikelihood)?;
        let posterior = likelihood.posterior(Backend::Fused)?;
        let maximum = maximise(&likelihood, &posterior, progress)?;
        Ok(Step {
            dropped,
            model,
            parameters: posterior.dimension(),
            log_likelihood: maximum.log_density,
            converged: maximum.converged && maximum.flat.is_empty(),
        })
    };
    let categorical =
        |name: &str| matches!(cohort.frame.get(name), Ok(Covariate::Categorical { .. }));
    let (mut steps, mut current) = (Vec::new(), fit(None, study.model.clone())?);
    loop {
        progress.diagnostic(&current.notice());
        let simpler = current.model.simplifications(&categorical)?;
        let counter = Counter::begin(progress, "Candidates", simpler.len());
        let candidates = simpler
            .into_par_iter()
            .map(|(dropped, model)| counter.advance(1).and_then(|()| fit(Some(dropped), model)))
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
