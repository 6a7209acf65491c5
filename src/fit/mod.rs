//! A fitted model: making it, storing it, and asking it questions.

mod folder;
mod journal;
mod merge;
mod methods;
mod options;
mod predict;
mod record;
mod store;
mod summarise;

use std::sync::Arc;

use models::cohort::Cohort;
use models::{Design, Draws};
use sampler::DrawStats;
use tables::Table;

use crate::Analysis;
pub use options::{FitOptions, Method, Progress};
pub use record::{Deviance, ParameterSummary, Record};

/// A fitted model. Saved, it holds no patient rows.
#[derive(Clone)]
pub struct Fit {
    analysis: Analysis,
    design: Design,
    /// Chain after chain. Under maximum likelihood the estimate comes first.
    draws: Draws,
    /// One for each draw under MCMC.
    stats: Vec<DrawStats>,
    /// The mean of the sampler's positions, where DIC measures the deviance.
    centre: Vec<f64>,
    summary: Vec<ParameterSummary>,
    record: Record,
    /// The patients, if they have been read already.
    cohort: Option<Arc<Cohort>>,
    /// The data, if they came from memory.
    table: Option<Arc<Table>>,
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fit")
            .field("record", &self.record)
            .finish_non_exhaustive()
    }
}

impl Fit {
    /// The analysis that was fitted.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The facts of the fit: its size, its diagnostics and its deviances.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// A summary of each parameter.
    pub fn summary(&self) -> &[ParameterSummary] {
        &self.summary
    }

    /// The summary of one parameter.
    pub fn parameter(&self, name: &str) -> Option<&ParameterSummary> {
        self.summary.iter().find(|parameter| parameter.name == name)
    }

    /// One parameter's draws, by chain.
    pub fn draws(&self, name: &str) -> Option<Vec<Vec<f64>>> {
        Some(
            self.chains_of(
                self.summary
                    .iter()
                    .position(|parameter| parameter.name == name)?,
            ),
        )
    }

    /// Each group of parameters with its prior, in words.
    pub fn priors(&self) -> &[(String, String)] {
        self.design.priors()
    }

    pub(crate) fn design(&self) -> &Design {
        &self.design
    }

    /// The draws of the design's slots; under maximum likelihood, the estimate first.
    pub(crate) fn slots(&self) -> &Draws {
        &self.draws
    }

    fn kept_draws(&self) -> impl Iterator<Item = &[f64]> {
        self.draws
            .iter()
            .skip(usize::from(self.record.method == Method::Mle))
    }

    fn chains_of(&self, parameter: usize) -> Vec<Vec<f64>> {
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
