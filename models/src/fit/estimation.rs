//! What fitting gives: draws, their summary and the facts of the run.

use sampler::DrawStats;

use super::{Method, ParameterSummary, Record};
use crate::cohort::Ranges;
use crate::design::{Design, Draws};

/// A model's estimate, by any method.
#[derive(Clone, Debug)]
pub struct Estimation {
    /// What the draws mean.
    pub design: Design,
    /// Chain after chain. Under maximum likelihood the estimate comes first.
    pub draws: Draws,
    /// One for each draw under MCMC.
    pub stats: Vec<DrawStats>,
    /// The mean of the sampler's positions, where DIC measures the deviance.
    pub centre: Vec<f64>,
    /// A summary of each parameter.
    pub summary: Vec<ParameterSummary>,
    /// About where the data of each numeric covariate lie.
    pub ranges: Ranges,
    /// The facts of the fit.
    pub record: Record,
}

impl Estimation {
    /// The draws, without a maximum likelihood estimate.
    pub fn kept_draws(&self) -> impl Iterator<Item = &[f64]> {
        self.draws
            .iter()
            .skip(usize::from(self.record.method == Method::Mle))
    }

    /// One parameter's draws, by chain.
    pub fn chains_of(&self, parameter: usize) -> Vec<Vec<f64>> {
        let values: Vec<f64> = self
            .kept_draws()
            .map(|draw| self.design.parameter(parameter, draw))
            .collect();
        values
            .chunks(self.record.draws.max(1))
            .map(<[f64]>::to_vec)
            .collect()
    }
}
