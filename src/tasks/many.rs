//! What tasks that make many fits have in common.

use std::path::Path;

use feedback::{Code, Diagnostic, Progress};
use models::fit::Job;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::fit::{Fit, Prepared};
use crate::store::{self, Lock, Stored};
use crate::table::ResultTable;
use crate::views::View;

/// The folder of the fits, within a task's own.
pub(super) const FITS: &str = "fits";

/// Many fits side by side.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// A row for each stratum and time, or for each model and arm.
    pub table: ResultTable,
    /// Its main columns, for reading.
    pub brief: ResultTable,
    /// The page.
    pub html: String,
}

impl From<Output> for View {
    fn from(output: Output) -> Self {
        Self {
            html: Some(output.html),
            ..output.table.into()
        }
        .with("brief", output.brief)
    }
}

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
    let (lock, run) = (Lock::take(folder)?, Some(prepared.run_of(job)?));
    let is_asked_for = |stored: &Stored| stored.run == run && !stored.estimation.record.interrupted;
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

/// Whether an error is the whole run's, and no fault of the one fit that met it.
pub(super) fn ends_the_run(error: &Diagnostic) -> bool {
    matches!(
        error.code,
        Code::CannotWrite | Code::FolderInUse | Code::WouldOverwrite | Code::Cancelled
    )
}
