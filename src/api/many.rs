//! What tasks that make many fits have in common.

use std::path::Path;

use feedback::{Code, Diagnostic, Progress};
use models::fit::Job;

use crate::error::Result;
use crate::fit::{Fit, Prepared};
use crate::store::{self, Lock, Stored};

/// The folder of the fits, within a task's own.
pub(super) const FITS: &str = "fits";

/// Many fits run at once, so only a wish to stop reaches them.
pub(super) struct Silent<'a>(pub &'a dyn Progress);

impl Progress for Silent<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}

/// The fit in a folder if it is of this job, and otherwise a new one, which is stored there.
pub(super) fn stored_or_new(
    prepared: &Prepared,
    job: &Job,
    folder: &Path,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Fit> {
    store::check_destination(folder)?;
    let (lock, options) = (Lock::take(folder)?, job.options);
    let is_asked_for = |stored: &Stored| {
        let record = &stored.estimation.record;
        (record.method, record.seed, record.interrupted) == (options.method, options.seed, false)
            && record.chains.len() * record.draws == options.chains * options.draws
            && prepared.is_source_of(stored, job)
    };
    if let Some(stored) = Stored::open(folder).ok().filter(is_asked_for) {
        diagnostics.push(Diagnostic::notice(Code::Resuming, "the stored fit is kept"));
        return Ok(prepared.adopt(stored));
    }
    let fit = prepared.run(job, None)?;
    if fit.record().interrupted {
        return Err(Diagnostic::cancelled());
    }
    fit.save_locked(&lock, &())?;
    Ok(fit)
}
