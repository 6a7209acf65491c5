//! Hierarchical selection by AIC: backward as in Maringe 2020, and on request stepwise.

use crate::likelihood::of_outcomes;
use engine::Backend;
use feedback::{Code, Counter, Diagnostic, Progress};
use rayon::prelude::*;
use sampler::Target;

use crate::cohort::Cohort;
use crate::error::Result;
use crate::fit::maximise;
use crate::likelihood::{Inference, SurvivalModel};
use crate::spec::{Knots, ModelSpec, Study};

/// A model on the way, by maximum likelihood.
#[derive(Clone, Debug)]
pub struct Step {
    /// The effect whose removal led here; `None` for the full model.
    pub dropped: Option<String>,
    /// The interaction, or the number of knots, that led here.
    pub added: Option<String>,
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
        let change = match (&self.dropped, &self.added) {
            (Some(effect), _) => format!("Without {effect}"),
            (_, Some(effect)) => format!("With {effect}"),
            _ => "The full model".into(),
        };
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

/// What a search may try, beside removing effects.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scope<'a> {
    /// Interactions between two main effects.
    pub interactions: bool,
    /// Numbers of interior knots for the baseline.
    pub knots: &'a [usize],
}

/// Makes, one at a time, the change that lowers AIC most, until none does: the removal of a non-linear,
/// time-dependent or interaction effect, or anything in the `scope`. Returns the models on the way.
pub fn select(
    study: Study,
    cohort: &Cohort,
    scope: Scope,
    progress: &dyn Progress,
) -> Result<Vec<Step>> {
    let fit = |[dropped, added]: [Option<String>; 2], model: ModelSpec| -> Result<Step> {
        let study = Study {
            model: &model,
            ..study
        };
        let likelihood = SurvivalModel::new(study, cohort, Inference::MaximumLikelihood)?;
        let posterior = likelihood.posterior(Backend::Fused)?;
        let maximum = maximise(&likelihood, &posterior, progress)?;
        let (draws, _) =
            likelihood.interpret(&posterior, &maximum.position, &[maximum.log_density])?;
        let whole = (maximum.log_density, posterior.dimension());
        let (log_likelihood, parameters) =
            of_outcomes(likelihood.design(), cohort, draws.get(0), whole)?;
        Ok(Step {
            dropped,
            added,
            model,
            parameters,
            log_likelihood,
            converged: maximum.converged && maximum.flat.is_empty(),
        })
    };
    let categorical = |name: &str| cohort.is_categorical(name);
    let (mut steps, mut current) = (Vec::new(), fit([None, None], study.model.clone())?);
    loop {
        progress.diagnostic(&current.notice());
        let simpler = current.model.simplifications(&categorical)?;
        let mut others = if scope.interactions {
            current.model.interactions(&categorical)?
        } else {
            Vec::new()
        };
        others.extend(
            scope
                .knots
                .iter()
                .filter(|&&count| current.model.knots != Some(Knots::Count(count)))
                .map(|&count| {
                    (
                        format!("{count} knots"),
                        ModelSpec {
                            knots: Some(Knots::Count(count)),
                            ..current.model.clone()
                        },
                    )
                }),
        );
        let counter = Counter::begin(progress, "Candidates", simpler.len() + others.len());
        let simpler = (simpler.into_par_iter())
            .map(|(dropped, model)| fit([Some(dropped), None], model).map(Some));
        // An interaction with an empty cell has no maximum, and is no candidate.
        let others = (others.into_par_iter()).map(|(added, model)| {
            Ok(fit([None, Some(added)], model)
                .ok()
                .filter(|step| step.converged))
        });
        let candidates = (simpler.chain(others))
            .map(|step| counter.advance(1).and(step))
            .collect::<Result<Vec<_>>>()?;
        let best = candidates
            .into_iter()
            .flatten()
            .min_by(|a, b| a.aic().total_cmp(&b.aic()))
            .filter(|best| best.aic() < current.aic() - 1e-6);
        steps.push(current);
        match best {
            Some(best) => current = best,
            None => return Ok(steps),
        }
    }
}
