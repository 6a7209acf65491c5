//! The posterior, by an approximation around its mode.

use engine::Posterior;
use sampler::Target;

use super::summarise::{mean_position, means};
use super::target::SurvivalTarget;
use super::{Estimation, Job};
use crate::error::Result;
use crate::likelihood::SurvivalModel;

/// So many draws of a Laplace approximation, end to end: the places where a sampler spends its time.
pub fn typical_positions(
    model: &SurvivalModel,
    posterior: &Posterior,
    count: usize,
) -> Result<Vec<f64>> {
    Ok(sampler::laplace(&SurvivalTarget::new(model, posterior)?, count, 1)?.positions)
}

impl Estimation {
    pub(super) fn approximate(&mut self, job: &Job) -> Result<()> {
        let Job {
            model,
            posterior,
            options,
            ..
        } = job;
        let target = SurvivalTarget::new(model, posterior)?.stopped_by(job.progress);
        let approximation = sampler::laplace(&target, options.chains * options.draws, job.seed())?;
        let (positions, dimension) = (&approximation.positions, posterior.dimension());
        let (draws, deviances) =
            model.interpret(posterior, positions, &approximation.log_densities)?;
        (self.record.draws, self.record.gradients) = (draws.len(), approximation.gradients);
        (self.draws, self.centre) = (draws, mean_position(positions, dimension));
        self.record.converged = approximation.converged;
        self.record.note(approximation.diagnostics);
        self.summarise_draws();
        self.measure_deviance(model, posterior, &means(&deviances))
    }
}
