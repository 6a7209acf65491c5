//! From an analysis to a fit.

use crate::DataSpec;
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
use crate::error::Result;
use crate::store::journal::Journal;
use crate::store::{FORMAT, Lock, Run, Stored};

impl Analysis {
    /// Fits the model.
    pub fn fit(&self, options: &FitOptions) -> Result<Fit> {
        self.fit_watched(options, &())
    }

    /// Fits the model, reporting to `progress`.
    pub fn fit_watched(&self, options: &FitOptions, progress: &dyn Progress) -> Result<Fit> {
        Prepared::new(self, &InMemory::default())?.fit(options, progress)
    }

    /// Fits the model to a table in memory, in place of the data file. The fit keeps the table for
    /// its predictions, but does not save it.
    pub fn fit_table(&self, table: Table, options: &FitOptions) -> Result<Fit> {
        let memory = InMemory {
            data: Some(Arc::new(table)),
            ..InMemory::default()
        };
        Prepared::new(self, &memory)?.fit(options, &())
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
        let (run, dimension) = (self.run_of(job)?, job.posterior().dimension());
        let open = |lock| Journal::open(lock, &run, dimension, job.options, job.progress);
        let journal = (lock.filter(|_| job.options.method.is_mcmc()).map(open)).transpose()?;
        let mut estimation = job.run(journal.as_ref().map(|journal| journal as _))?;
        models::assess::check_fit(&mut estimation, &self.cohort, job.progress);
        make_storable(&mut estimation, self.analysis);
        let stored = Stored {
            analysis: Analysis {
                data: DataSpec::clone(&self.cohort.data),
                ..self.analysis.clone()
            },
            estimation,
            checksums: self.checksums.clone(),
            run: Some(run),
        };
        Ok(Fit {
            has_journal: journal.is_some(),
            gpu: job.posterior().processor().gpu().cloned(),
            ..self.adopt(stored)
        })
    }

    /// A stored fit of these patients.
    pub fn adopt(&self, stored: Stored) -> Fit {
        Fit {
            stored,
            memory: self.memory.clone(),
            cohort: Some(self.cohort.clone()),
            has_journal: false,
            gpu: None,
        }
    }

    /// A stored fit that has this identity is the one that the job would make.
    pub fn run_of(&self, job: &Job) -> Result<Run> {
        Run::new(
            self.analysis,
            job.design(),
            &checksums::portable(&self.checksums),
            job.options,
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
