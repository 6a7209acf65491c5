//! Maximum likelihood, with errors from the curvature or the bootstrap.

use crate::likelihood::of_outcomes;
use engine::Posterior;
use feedback::{Code, Counter, Diagnostic, Progress, option_set, text};
use rayon::prelude::*;
use sampler::{Maximum, Target};

use super::summarise::means;
use super::target::SurvivalTarget;
use super::{Estimation, Job};
use crate::error::{Result, listed};
use crate::likelihood::SurvivalModel;

/// The maximum of a likelihood, unless the caller stops the search.
pub(crate) fn maximise(
    model: &SurvivalModel,
    posterior: &Posterior,
    progress: &dyn Progress,
) -> Result<Maximum> {
    let target = SurvivalTarget::new(model, posterior)?.stopped_by(progress);
    let maximum = sampler::maximise(&target, None);
    if progress.should_stop() {
        return Err(Diagnostic::cancelled());
    }
    Ok(maximum?)
}

/// A warning if some cure fraction's interval runs from none to all, as on a ridge towards no cure.
fn unbounded_cure(names: &[String], maximum: &Maximum) -> Option<Diagnostic> {
    /// Log odds that are certainty in every printed digit.
    const CERTAIN: f64 = 20.0;
    let is_unbounded = |(at, name): (usize, &String)| {
        let sd = maximum.covariance[at * names.len() + at].sqrt();
        name.starts_with("cure~") && 2.0 * sd > CERTAIN + maximum.position[at].abs()
    };
    let problem = "The data do not determine the cure fraction, so intervals reach from no cure to the cure of all";
    let remedy = text![
        "leave out the cure, or use ",
        option_set("method", "nuts"),
        ", which has priors"
    ];
    names
        .iter()
        .enumerate()
        .any(is_unbounded)
        .then(|| Diagnostic::warning(Code::Unidentified, problem).with_remedy(remedy))
}

impl Estimation {
    pub(super) fn maximise(&mut self, job: &Job) -> Result<()> {
        let Job {
            model,
            posterior,
            options,
            ..
        } = job;
        let maximum = maximise(model, posterior, job.progress)?;
        self.record.gradients = maximum.gradients;
        self.record.converged = maximum.converged && maximum.flat.is_empty();
        if !self.record.converged {
            let names = posterior.names();
            let flat: Vec<&str> = maximum.flat.iter().map(|&at| &*names[at]).collect();
            let problem = match flat.is_empty() {
                true => "The search for the maximum did not converge".into(),
                false => format!("The data do not determine {}", listed(&flat)),
            };
            let remedy = text![
                "use fewer knots or terms, or ",
                option_set("method", "nuts"),
                ", which has priors"
            ];
            self.record
                .note([Diagnostic::warning(Code::NoMaximum, problem).with_remedy(remedy)]);
        }
        if self.record.converged {
            self.record
                .note(unbounded_cure(&posterior.names(), &maximum));
        }
        let scatter = match options.bootstrap {
            Some(samples) => self.bootstrap(job, &maximum, samples)?,
            None => maximum.draws(options.chains * options.draws, job.seed()),
        };
        let positions = [&maximum.position[..], &scatter].concat();
        let (draws, deviances) = model.interpret(posterior, &positions, &[maximum.log_density])?;
        self.record.draws = draws.len() - 1;
        self.record.bootstrap = options.bootstrap.map(|_| draws.len() - 1);
        self.record.log_likelihood = Some(maximum.log_density);
        let whole = (maximum.log_density, posterior.dimension());
        let (of_outcomes, parameters) = of_outcomes(&self.design, job.cohort, draws.get(0), whole)?;
        self.record.survival_log_likelihood = (!self.design.gaps.is_empty()).then_some(of_outcomes);
        let criterion = |penalty: f64| Some(penalty * parameters as f64 - 2.0 * of_outcomes);
        (self.record.aic, self.record.bic) = (criterion(2.0), criterion(self.record.patients.ln()));
        (self.draws, self.centre) = (draws.around_the_first(), maximum.position.clone());
        self.summarise_maximum(&maximum.covariance);
        self.record_deviance(&means(&deviances), None);
        Ok(())
    }

    /// The estimates from bootstrap samples of the patients, each started from the fit.
    fn bootstrap(&mut self, job: &Job, maximum: &Maximum, samples: usize) -> Result<Vec<f64>> {
        let counter = Counter::begin(job.progress, "Bootstrap", samples);
        let seed = job.seed();
        let refit = |sample: usize| {
            let resampled = job.model.resampled(seed, sample as u64);
            let refit = match maximum.refit(&Posterior::on(resampled, &job.posterior.processor())?)
            {
                Err(error @ sampler::Error::Density(_)) => return Err(error.into()),
                outcome => outcome.ok(),
            };
            counter.advance(1).map(|()| refit)
        };
        let refits = (0..samples)
            .into_par_iter()
            .map(refit)
            .collect::<Result<Vec<_>>>()?;
        self.record.gradients += refits
            .iter()
            .flatten()
            .map(|refit| refit.gradients)
            .sum::<u64>();
        let kept: Vec<_> = refits
            .into_iter()
            .flatten()
            .filter(|refit| refit.converged)
            .map(|refit| refit.position)
            .collect();
        let failure = format!(
            "{} of {samples} bootstrap samples have no maximum",
            samples - kept.len()
        );
        if 2 * kept.len() < samples {
            let remedy = text!["simplify the model, or use ", option_set("method", "nuts")];
            return Err(Diagnostic::error(Code::Failed, failure).with_remedy(remedy));
        }
        if kept.len() < samples {
            let problem = format!("{failure} and are left out, so intervals may be too narrow");
            self.record
                .note([Diagnostic::warning(Code::BootstrapFailures, problem)
                    .with_remedy("simplify the model")]);
        }
        Ok(kept.concat())
    }
}
