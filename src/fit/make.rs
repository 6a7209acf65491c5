//! From an analysis to a fit.

use std::sync::Arc;

use feedback::{Progress, in_words};
use models::cohort::Cohort;
use models::fit::{Estimation, FitOptions, Job};
use models::spec::InMemory;
use sampler::Target;
use tables::Table;

use super::Fit;
use super::checksums::{self, Checksums};
use crate::analysis::Analysis;
use crate::error::{Error, Result};
use crate::store::journal::Journal;
use crate::store::{FORMAT, Lock, Stored, identity};

impl Analysis {
    /// Fits the model.
    pub fn fit(&self, options: &FitOptions) -> Result<Fit, Error> {
        self.fit_watched(options, &())
    }

    /// Fits the model, reporting to `progress`.
    pub fn fit_watched(&self, options: &FitOptions, progress: &dyn Progress) -> Result<Fit, Error> {
        Ok(Prepared::new(self, &InMemory::default())?.fit(options, progress)?)
    }

    /// Fits the model to a table in memory, in place of the data file. The fit keeps the table for
    /// its predictions, but does not save it.
    pub fn fit_table(&self, table: Table, options: &FitOptions) -> Result<Fit, Error> {
        let memory = InMemory {
            data: Some(Arc::new(table)),
            ..InMemory::default()
        };
        Ok(Prepared::new(self, &memory)?.fit(options, &())?)
    }
}

/// An analysis whose patients have been read.
#[derive(Clone)]
pub(crate) struct Prepared<'a> {
    analysis: &'a Analysis,
    memory: &'a InMemory,
    cohort: Arc<Cohort>,
    checksums: Checksums,
}

impl<'a> Prepared<'a> {
    pub fn new(analysis: &'a Analysis, memory: &'a InMemory) -> Result<Self> {
        let cohort = Arc::new(Cohort::of(analysis.study(memory), &[])?);
        let checksums = checksums::of(analysis, memory, &cohort)?;
        Ok(Self {
            analysis,
            memory,
            cohort,
            checksums,
        })
    }

    pub fn cohort(&self) -> &Cohort {
        &self.cohort
    }

    /// The same patients, for an analysis that differs only in its model.
    pub fn for_model(self, analysis: &'a Analysis) -> Self {
        Self { analysis, ..self }
    }

    pub fn job(&self, options: &'a FitOptions, progress: &'a dyn Progress) -> Result<Job<'_>> {
        Job::new(
            self.analysis.study(self.memory),
            &self.cohort,
            options,
            progress,
        )
    }

    pub fn fit(&self, options: &'a FitOptions, progress: &'a dyn Progress) -> Result<Fit> {
        let job = self.job(options, progress)?;
        let lock = options.journal.as_deref().map(Lock::take).transpose()?;
        self.run(&job, lock.as_ref())
    }

    /// Under MCMC the draws are saved as they come, in the folder of any `lock`.
    pub fn run(&self, job: &Job, lock: Option<&Lock>) -> Result<Fit> {
        let (mut estimation, run) = match lock.filter(|_| job.options.method.is_mcmc()) {
            Some(lock) => {
                let inputs = checksums::portable(&self.checksums);
                let run = identity::of_run(self.analysis, job.design(), &inputs, job.options)?;
                let journal = Journal::open(
                    lock,
                    &run,
                    job.posterior().dimension(),
                    job.options,
                    job.progress,
                )?;
                (job.run(Some(&journal))?, Some(run))
            }
            None => (job.run(None)?, None),
        };
        models::assess::check_fit(&mut estimation, &self.cohort, job.progress);
        make_storable(&mut estimation, self.analysis);
        let stored = Stored {
            analysis: self.analysis.clone(),
            estimation,
            checksums: self.checksums.clone(),
        };
        Ok(Fit {
            run,
            device: job.options.chosen_device()?,
            ..self.adopt(stored)
        })
    }

    /// A stored fit of these patients.
    pub fn adopt(&self, stored: Stored) -> Fit {
        Fit {
            stored,
            memory: self.memory.clone(),
            cohort: Some(self.cohort.clone()),
            run: None,
            device: None,
        }
    }

    /// Whether a stored fit is of these data and of the job's model.
    pub fn is_source_of(&self, stored: &Stored, job: &Job) -> bool {
        checksums::are_same(&self.checksums, &stored.checksums)
            && identity::is_same_model(
                (self.analysis, job.design()),
                (&stored.analysis, &stored.estimation.design),
            )
    }
}

/// A fit travels, so its diagnostics name files without their folders.
pub(super) fn make_storable(estimation: &mut Estimation, analysis: &Analysis) {
    let record = &mut estimation.record;
    record.format = FORMAT;
    record
        .diagnostics
        .iter_mut()
        .for_each(|diagnostic| analysis.hide_folders(diagnostic));
    record.warnings = in_words(record.diagnostics.iter().filter(|found| found.is_warning()));
}
