//! A fitted model: making it, storing it, and asking it questions.

mod checksums;
mod inputs;
mod make;
mod merge;
mod predict;
mod saving;
mod standings;

use std::sync::Arc;

use feedback::{Code, Diagnostic};
use models::cohort::Cohort;
use models::design::Design;
use models::fit::{Estimation, ParameterSummary, Record, Verdict};
use models::spec::InMemory;
use serde::{Deserialize, Serialize};

use crate::analysis::Analysis;
use crate::store::Stored;
pub(crate) use make::Prepared;
pub(crate) use predict::Watched;
pub use standings::Standings;

/// A fitted model. Saved or serialised, it holds no patient rows.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Fit {
    stored: Stored,
    /// What came from memory, and not from the analysis' files.
    #[serde(skip)]
    memory: InMemory,
    /// The patients, if they have been read already.
    #[serde(skip)]
    cohort: Option<Arc<Cohort>>,
    /// Whether its draws were saved as they came.
    #[serde(skip)]
    has_journal: bool,
    /// Where its predictions run, if not on the CPU.
    #[serde(skip)]
    gpu: Option<engine::Gpu>,
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fit")
            .field("record", self.record())
            .finish_non_exhaustive()
    }
}

impl Fit {
    /// The analysis that was fitted.
    pub fn analysis(&self) -> &Analysis {
        &self.stored.analysis
    }

    /// The end of the longest follow-up, in the model's unit.
    pub fn last_time(&self) -> f64 {
        self.design().last_time
    }

    /// The facts of the fit: its size, its diagnostics and its deviances.
    pub fn record(&self) -> &Record {
        &self.estimation().record
    }

    /// A summary of each parameter.
    pub fn summary(&self) -> &[ParameterSummary] {
        &self.estimation().summary
    }

    /// The summary of one parameter.
    pub fn parameter(&self, name: &str) -> Option<&ParameterSummary> {
        self.summary()
            .iter()
            .find(|parameter| parameter.name == name)
    }

    /// One parameter's draws, by chain.
    pub fn draws(&self, name: &str) -> Option<Vec<Vec<f64>>> {
        let index = self
            .summary()
            .iter()
            .position(|parameter| parameter.name == name)?;
        Some(self.estimation().chains_of(index))
    }

    /// Each group of parameters with its prior, in words.
    pub fn priors(&self) -> &[(String, String)] {
        &self.design().priors
    }

    /// The same fit, predicting on a GPU if that has double precision. A new fit predicts on the GPU
    /// that made it, and an opened one on the CPU.
    #[must_use]
    pub fn on_gpu(self, gpu: engine::Gpu) -> Self {
        Self {
            gpu: Some(gpu),
            ..self
        }
    }

    /// The column of a trial's arms, as the formula spells it if it has it.
    pub(crate) fn arm(&self) -> Option<String> {
        let stated = self.analysis().data.arm.as_ref()?;
        let mut covariates = self.design().covariates().into_iter();
        (covariates.find(|name| name.eq_ignore_ascii_case(stated))).or(Some(stated.clone()))
    }

    pub(crate) fn label(&self, column: &str) -> String {
        self.analysis().label(column, self.descriptions())
    }

    pub(crate) fn level_label(&self, column: &str, level: &str) -> String {
        self.analysis()
            .level_label(column, level, self.descriptions())
    }

    /// A level beside its column's name, where a bare number will do.
    pub(crate) fn level_name(&self, column: &str, level: &str) -> String {
        (self.analysis().labels.get(&format!("{column}={level}")))
            .map_or(level, String::as_str)
            .to_owned()
    }

    fn descriptions(&self) -> &[(String, String)] {
        self.cohort
            .as_ref()
            .map_or(&[], |cohort| &cohort.descriptions)
    }

    pub(crate) fn estimation(&self) -> &Estimation {
        &self.stored.estimation
    }

    pub(crate) fn design(&self) -> &Design {
        &self.estimation().design
    }

    /// The warning that heads all others, if the fit is partial or did not converge.
    pub(crate) fn headline(&self) -> Option<Diagnostic> {
        match self.record().verdict() {
            Verdict::Partial => Some(Diagnostic::warning(
                Code::Interrupted,
                "this is a partial fit",
            )),
            Verdict::NotConverged => Some(Diagnostic::warning(
                Code::NotConverged,
                "this fit did not converge",
            )),
            _ => None,
        }
    }

    /// What every result that is drawn from the fit must repeat.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let stored = self
            .record()
            .diagnostics
            .iter()
            .filter(|found| found.is_warning());
        self.headline().into_iter().chain(stored.cloned())
    }
}
