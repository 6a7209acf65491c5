//! A fit to its folder, and back.

use std::path::Path;

use feedback::Progress;

use super::Fit;
use crate::error::Result;
use crate::store::output::set_aside_outputs;
use crate::store::{Lock, Stored, check_destination, holds_fit, journal};

impl Fit {
    /// Writes the fit to a folder. A fit that is there is replaced whole or not at all, and its
    /// report and figures move to `outdated`. Any other files stay.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        check_destination(folder.as_ref())?;
        self.save_locked(&Lock::take(folder.as_ref())?, &())
    }

    pub(crate) fn save_locked(&self, lock: &Lock, progress: &dyn Progress) -> Result<()> {
        let replaces_fit = holds_fit(lock.folder());
        self.stored.save(lock)?;
        if replaces_fit && let Some(notice) = set_aside_outputs(lock, &self.analysis().files())? {
            progress.diagnostic(&notice);
        }
        if self.record().interrupted {
            return Ok(());
        }
        let run = self.stored.run.as_ref().filter(|_| self.has_journal);
        journal::finish(lock, run, progress)
    }

    /// Opens a stored fit.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Self {
            stored: Stored::open(folder.as_ref())?,
            memory: Default::default(),
            cohort: None,
            has_journal: false,
            gpu: None,
        })
    }
}
