//! The posterior, by an approximation around its mode.

use feedback::{Code, Diagnostic, option_set, text};
use sampler::Target;

use super::stoppable::Stoppable;
use super::summarise::{log_densities, mean_position, means};
use super::{Estimation, Job};
use crate::error::Result;

/// The draws at which the deviance is evaluated.
const DEVIANCE_DRAWS: usize = 400;

impl Estimation {
    pub(super) fn approximate(&mut self, job: &Job) -> Result<()> {
        let Job {
            model,
            posterior,
            options,
            ..
        } = job;
        let target = Stoppable(posterior, job.progress);
        let approximation =
            sampler::laplace(&target, options.chains * options.draws, options.seed)?;
        let (positions, dimension) = (&approximation.positions, posterior.dimension());
        let some = &positions[..positions.len().min(DEVIANCE_DRAWS * dimension)];
        let (draws, deviances) =
            model.interpret(posterior, positions, &log_densities(posterior, some)?)?;
        (self.record.draws, self.record.gradients) = (draws.len(), approximation.gradients);
        (self.draws, self.centre) = (draws, mean_position(positions, dimension));
        self.record.converged = approximation.converged;
        if !approximation.converged {
            let warning =
                Diagnostic::warning(Code::NoMaximum, "The search for the mode did not converge");
            self.record
                .note([warning.with_remedy(text!["use ", option_set("method", "nuts")])]);
        }
        self.summarise_draws();
        self.measure_deviance(model, posterior, &means(&deviances))
    }
}
