//! The steps that every method shares.

use feedback::{Code, Diagnostic};

use super::record::finite;
use super::{Estimation, GpuUsed, Job, Journal, Method, Record};
use crate::cohort::Cohort;
use crate::design::Draws;
use crate::error::Result;
use crate::likelihood::quadrature_error;

/// A quadrature error in the log-likelihood above this could move a result.
const QUADRATURE_LIMIT: f64 = 0.01;

impl Job<'_> {
    /// Fits the model. Under MCMC it goes on from what `journal` has saved, and adds to it.
    pub fn run(&self, journal: Option<&dyn Journal>) -> Result<Estimation> {
        let mut estimation = Estimation {
            design: self.design().clone(),
            draws: Draws::new(1, Vec::new()),
            stats: Vec::new(),
            centre: Vec::new(),
            summary: Vec::new(),
            ranges: self.cohort.ranges(&self.design().numeric_columns()),
            record: Record {
                version: env!("CARGO_PKG_VERSION").into(),
                method: self.options.method,
                backend: self.posterior.backend(),
                patients: self.cohort.patients(),
                events: self.cohort.events(),
                seed: self.options.seed,
                chains: vec![1],
                ..Record::default()
            },
        };
        estimation.record.note(self.diagnostics.clone());
        self.progress.stage("Finding the mode", 0, 0);
        let fitted = match self.options.method {
            Method::Nuts | Method::Hmc => estimation.sample(self, journal),
            Method::Laplace => estimation.approximate(self),
            Method::Mle => estimation.maximise(self),
        };
        // A search that is stopped sees only a density that fails.
        fitted.map_err(|error| {
            if self.progress.should_stop() {
                error.coded(Code::Cancelled)
            } else {
                error
            }
        })?;
        estimation.record.gpu = GpuUsed::of(&self.posterior, self.options.method);
        estimation.allow_for_sampling(self)?;
        estimation.check_quadrature(self.cohort)?;
        let found = &estimation.record.diagnostics[self.diagnostics.len()..];
        found
            .iter()
            .for_each(|diagnostic| self.progress.diagnostic(diagnostic));
        estimation.record.seconds = self.start.elapsed().as_secs_f64();
        Ok(estimation)
    }
}

impl Estimation {
    pub(super) fn check_quadrature(&mut self, cohort: &Cohort) -> Result<()> {
        let error = quadrature_error(&self.design, cohort, &self.draws.centre())?;
        self.record.quadrature_error = error.and_then(finite);
        if let Some(error) = error.filter(|error| *error > QUADRATURE_LIMIT) {
            self.record.converged = false;
            let problem = format!("Quadrature moves the log-likelihood by {error:.2}");
            self.record
                .note([Diagnostic::warning(Code::Quadrature, problem)
                    .with_remedy("raise model.nodes, to 24 say")]);
        }
        Ok(())
    }
}
