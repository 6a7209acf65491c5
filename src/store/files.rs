//! A fit's folder: writing it, and opening it again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use feedback::{Code, Diagnostic, option, task, text};
use models::fit::{Estimation, Record};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::bytes::{checksum, from_bytes, json, to_bytes};
use super::exports::{write_draws, write_summary};
use super::folder::{Lock, Update, locate};
use super::format2::{Contents, RecordFile};
use super::identity::Run;
use super::{FORMAT, journal};
use crate::analysis::Analysis;
use crate::error::{Result, reading, refuse};
use crate::paths;

const RECORD: &str = "fit.json";
const SUMMARY: &str = "summary.csv";
const DRAWS: &str = "draws.csv";
pub(crate) const ANALYSIS: &str = "analysis.toml";
const DESIGN: &str = "design.json";
const VALUES: &str = "draws.bin";
/// The files that make a fit.
pub(crate) const FILES: [&str; 6] = [RECORD, SUMMARY, DRAWS, ANALYSIS, DESIGN, VALUES];

/// All that a fit's folder holds.
#[derive(Clone)]
pub(crate) struct Stored {
    pub analysis: Analysis,
    pub estimation: Estimation,
    /// Of the data and the life table.
    pub checksums: BTreeMap<String, String>,
    /// None for a merged fit, and for one of a release that did not store it.
    pub run: Option<Run>,
}

impl Stored {
    /// Replaces any fit in the folder, whole or not at all.
    pub fn save(&self, lock: &Lock) -> Result<()> {
        let folder = lock.folder();
        check_destination(folder)?;
        let update = Update::begin(lock)?;
        let Contents {
            mut record,
            design,
            values,
        } = Contents::of(&self.estimation, self.checksums.clone(), self.run.clone());
        record.older.saved_in =
            paths::way(folder, Path::new(".")).map(|way| way.to_string_lossy().into_owned());
        let from_folder =
            |path: &Path| paths::way(path, folder).unwrap_or_else(|| paths::file_name(path).into());
        for (name, bytes) in [
            (
                ANALYSIS,
                self.analysis.text_with(&from_folder)?.into_bytes(),
            ),
            (DESIGN, json(&design)?),
            (VALUES, to_bytes(values)),
        ] {
            record.older.checksums.insert(name.into(), checksum(&bytes));
            update.write(name, |file| file.write_all(&bytes))?;
        }
        update.write(SUMMARY, |file| write_summary(&self.estimation, file))?;
        update.write(DRAWS, |file| write_draws(&self.estimation, file))?;
        update.write(RECORD, |file| {
            serde_json::to_writer_pretty(&mut *file, &record)?;
            writeln!(file)
        })?;
        update.commit()
    }

    pub fn open(folder: &Path) -> Result<Self> {
        let record = record_file(folder)?;
        let (mut checksums, run) = (record.older.checksums.clone(), record.run.clone());
        let mut intact = |name: &str| {
            let path = locate(folder, name);
            let bytes = std::fs::read(&path).map_err(|cause| damaged(&path, cause))?;
            match checksums.remove(name) == Some(checksum(&bytes)) {
                true => Ok(bytes),
                false => Err(damaged(&path, "it has changed since it was written")),
            }
        };
        intact(ANALYSIS)?;
        let analysis = find_analysis(folder, record.older.saved_in.as_ref().map(PathBuf::from))?;
        let design = serde_json::from_slice(&intact(DESIGN)?)
            .map_err(|cause| damaged(&folder.join(DESIGN), cause))?;
        let values = from_bytes(&intact(VALUES)?);
        let estimation = Contents {
            record,
            design,
            values,
        }
        .working()
        .ok_or_else(|| damaged(folder, DISAGREEMENT))?;
        Ok(Self {
            analysis,
            estimation,
            checksums,
            run,
        })
    }
}

const DISAGREEMENT: &str = "its files do not agree with each other";

/// The stored analysis. If its data are not where they were beside the folder, the folder may have
/// moved without them from `saved_in`.
fn find_analysis(folder: &Path, saved_in: Option<PathBuf>) -> Result<Analysis> {
    let as_from = |start: &Path| Analysis::read_as_from(&locate(folder, ANALYSIS), start, &[]);
    let analysis = as_from(folder)?;
    let original = saved_in
        .filter(|_| !analysis.data.file.exists())
        .map(|origin| as_from(&origin))
        .transpose()?;
    Ok(original
        .filter(|original| original.data.file.exists())
        .unwrap_or(analysis))
}

pub(crate) fn holds_fit(folder: &Path) -> bool {
    [RECORD, VALUES]
        .iter()
        .all(|name| locate(folder, name).exists())
}

/// Refuses a folder in which saving would overwrite files that are not a fit's.
pub(crate) fn check_destination(folder: &Path) -> Result<()> {
    let fault = |problem: String, remedy| {
        Err(refuse(
            Code::WouldOverwrite,
            folder.display(),
            problem,
            remedy,
        ))
    };
    match FILES.into_iter().find(|name| folder.join(name).exists()) {
        _ if folder.is_file() => fault("this is a file".into(), "give a folder for the fit"),
        Some(name) if !holds_fit(folder) => fault(
            format!("it holds a {name} but no whole fit"),
            "choose another folder, or remove that file",
        ),
        _ => Ok(()),
    }
}

/// The record of the fit in a folder.
pub(crate) fn read_record(folder: &Path) -> Result<Record> {
    Ok(record_file(folder)?.working())
}

/// The run that made the fit in a folder.
pub(crate) fn read_run(folder: &Path) -> Option<Run> {
    record_file(folder).ok()?.run
}

fn record_file(folder: &Path) -> Result<RecordFile> {
    let path = locate(folder, RECORD);
    if !path.exists() {
        let (problem, remedy) = match journal::exists(folder) {
            true => (
                "its fit was stopped before it finished",
                text!["run ", task("fit"), " again with ", option("resume")],
            ),
            false => (
                "there is no fit here",
                text!["give a folder that ", task("fit"), " wrote"],
            ),
        };
        return Err(refuse(Code::NoFit, folder.display(), problem, remedy));
    }
    let bytes = std::fs::read(&path).map_err(|cause| reading(&path, cause))?;
    let record: serde_json::Value =
        serde_json::from_slice(&bytes).map_err(|cause| damaged(&path, cause))?;
    match record["format"].as_u64() {
        Some(format) if format > u64::from(FORMAT) => Err(refuse(
            Code::NoFit,
            folder.display(),
            format!("the fit has format {format}, and this release reads up to {FORMAT}"),
            "upgrade graunt",
        )),
        _ => serde_json::from_value(record).map_err(|cause| damaged(&path, cause)),
    }
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    refuse(
        Code::DamagedFit,
        path.display(),
        format!("the fit is damaged: {cause}"),
        "restore it from a copy, or fit again",
    )
}

impl Serialize for Stored {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (
            &self.analysis,
            Contents::of(&self.estimation, self.checksums.clone(), self.run.clone()),
        )
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Stored {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let (analysis, contents) = <(Analysis, Contents)>::deserialize(input)?;
        let checksums = contents.record.older.checksums.clone();
        let run = contents.record.run.clone();
        let estimation = contents
            .working()
            .ok_or_else(|| serde::de::Error::custom(DISAGREEMENT))?;
        Ok(Self {
            analysis,
            estimation,
            checksums,
            run,
        })
    }
}
