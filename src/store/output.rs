//! Files other than a fit's own: writing them whole, and setting aside those that a refit outdates.

use crate::error::refuse;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

use feedback::{Code, Diagnostic};

use super::files::read_record;
use super::folder::Lock;
use crate::error::{Result, writing};
use crate::paths::{file_name, resolved};

pub(crate) const REPORT: &str = "report.html";
pub(crate) const ASSESSMENT: &str = "assess";
pub(crate) const ASSESSMENT_PAGE: &str = "assess.html";
/// Where an interrupted run's fit goes, if the folder holds a whole one.
pub(crate) const PARTIAL: &str = "partial";
const OUTDATED: &str = "outdated";
const FIGURES: [&str; 5] = [
    "net-survival",
    "survival",
    "conditional-survival",
    "hazard",
    "hazard-ratio",
];

/// The first line of a model file that `select` wrote, and so may write again.
pub(crate) const CHOSEN: &str = "# Chosen by selection on AIC.\n";
const LONGEST_MODEL_FILE: u64 = 1 << 20;

/// Files that are written aside, and then take their places together. Dropping it removes them.
#[derive(Default)]
pub(crate) struct Drafts(Vec<(PathBuf, TempPath)>);

impl Drafts {
    /// Writes one, making its folder if need be.
    pub fn add<T>(
        &mut self,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> Result<T> {
        let target = resolved(path);
        if self.0.iter().any(|(other, _)| *other == target) {
            let remedy = "give each its own name";
            return Err(refuse(
                Code::WouldOverwrite,
                path.display(),
                "two outputs would go to this file",
                remedy,
            ));
        }
        let write = || {
            // A device or a pipe cannot be replaced, only written to.
            if path.metadata().is_ok_and(|found| !found.is_file()) {
                return fill(&mut File::create(path)?);
            }
            let folder = target.parent().unwrap_or(&target);
            fs::create_dir_all(folder)?;
            let draft = tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
            let (file, draft) = draft.into_parts();
            let mut file = BufWriter::new(file);
            let filled = fill(&mut file)?;
            let file = file.into_inner()?;
            if let Ok(old) = target.metadata() {
                file.set_permissions(old.permissions())?;
            }
            // Some file systems say that they are full only now.
            file.sync_data()?;
            self.0.push((target, draft));
            Ok(filled)
        };
        write().map_err(|cause| writing(path, cause))
    }

    pub fn commit(self) -> Result<()> {
        (self.0.into_iter()).try_for_each(|(target, draft)| {
            draft
                .persist(&target)
                .map_err(|failure| writing(&target, failure.error))
        })
    }
}

/// Whether a file holds a model or its scenarios, which someone wrote and no task can make again.
pub(crate) fn is_model_file(path: &Path) -> bool {
    let is_small =
        (path.metadata()).is_ok_and(|found| found.is_file() && found.len() <= LONGEST_MODEL_FILE);
    let keys = || fs::read_to_string(path).ok()?.parse::<toml::Table>().ok();
    is_small
        && (path
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("toml"))
            || keys().is_some_and(|keys| keys.contains_key("data")))
}

/// Whether a task writes this to a fit's folder when it is given no other place.
fn is_default_output(path: &Path) -> bool {
    let name = file_name(path);
    match name.rsplit_once('.') {
        Some((stem, "svg")) => {
            FIGURES.contains(&stem) || stem.starts_with("funnel-") || stem.starts_with("map-")
        }
        Some((stem, "csv")) => stem.starts_with("funnel-"),
        _ => {
            name == REPORT
                || name == ASSESSMENT && path.join(ASSESSMENT_PAGE).exists()
                || name == PARTIAL && read_record(path).is_ok_and(|record| record.interrupted)
        }
    }
}

/// Moves the outputs of the fit that has just been replaced to a folder of their own, so that nobody
/// takes them for the new one's. The files in `needed` stay.
pub(crate) fn set_aside_outputs(lock: &Lock, needed: &[PathBuf]) -> Result<Option<Diagnostic>> {
    let aside = lock.folder().join(OUTDATED);
    let move_all = || -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(lock.folder())? {
            let path = entry?.path();
            if is_default_output(&path)
                && !needed.iter().any(|file| resolved(file) == resolved(&path))
            {
                let target = aside.join(file_name(&path));
                fs::create_dir_all(&aside)?;
                if target.is_dir() {
                    fs::remove_dir_all(&target)?;
                }
                fs::rename(&path, target)?;
                names.push(file_name(&path));
            }
        }
        names.sort();
        Ok(names)
    };
    let names = move_all().map_err(|cause| writing(&aside, cause))?;
    Ok((!names.is_empty()).then(|| {
        let words = format!(
            "The earlier fit's outputs are out of date, and have moved to {}: {}",
            aside.display(),
            names.join(", ")
        );
        Diagnostic::notice(Code::StaleOutputs, words)
    }))
}
