//! A fit's folder: writing it, and opening it again.

use std::io::{self, Write};
use std::path::Path;

use models::{Design, Draws};
use sampler::DrawStats;
use serde::{Deserialize, Serialize};
use tables::safe_cell;

use super::folder::{Update, locate};
use super::record::FORMAT;
use super::{Fit, Method, ParameterSummary, Record, journal};
use crate::analysis::{Analysis, resolved};
use crate::error::{Error, Result};

const RECORD: &str = "fit.json";
const SUMMARY: &str = "summary.csv";
const DRAWS: &str = "draws.csv";
const ANALYSIS: &str = "analysis.toml";
const DESIGN: &str = "design.json";
/// Little-endian doubles: every draw's slots, then every draw's statistics.
const VALUES: &str = "draws.bin";

/// Stan's names for the statistics that Stan has.
const STAT_NAMES: [&str; 8] = [
    "lp__",
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "divergent__",
    "energy__",
    "edge__",
];
pub(super) const STATS: usize = STAT_NAMES.len();

pub(super) fn stat_numbers(stats: &DrawStats) -> [f64; STATS] {
    let (diverging, edge) = (f64::from(stats.diverging), f64::from(stats.reached_edge));
    [
        stats.log_density,
        stats.acceptance,
        stats.step_size,
        f64::from(stats.tree_depth),
        stats.steps as f64,
        diverging,
        stats.energy,
        edge,
    ]
}

pub(super) fn stats_from(numbers: &[f64]) -> DrawStats {
    let mut stats = DrawStats::default();
    (stats.log_density, stats.acceptance, stats.step_size) = (numbers[0], numbers[1], numbers[2]);
    (stats.tree_depth, stats.steps) = (numbers[3] as u32, numbers[4] as u64);
    (stats.diverging, stats.energy, stats.reached_edge) =
        (numbers[5] != 0.0, numbers[6], numbers[7] != 0.0);
    stats
}

pub(super) fn to_bytes(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_le_bytes).collect()
}

pub(super) fn from_bytes(bytes: &[u8]) -> Vec<f64> {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&word| f64::from_le_bytes(word))
        .collect()
}

pub(super) fn checksum(bytes: &[u8]) -> String {
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(bytes))
}

pub(super) fn json(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value)
        .map_err(|cause| Error::Failed(format!("cannot store the fit: {cause}")))
}

/// The content of `design.json`.
#[derive(Serialize, Deserialize)]
struct Stored {
    design: Design,
    centre: Vec<f64>,
    summary: Vec<ParameterSummary>,
}

impl Fit {
    /// Writes the fit to a folder. A fit that is there is replaced whole or not at all, and any
    /// other files stay.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        Self::check_destination(folder)?;
        let update = Update::begin(folder)?;
        let saved_in = Some(resolved(folder).to_string_lossy().into_owned());
        let mut record = Record {
            saved_in,
            ..self.record.clone()
        };
        let stored = Stored {
            design: self.design.clone(),
            centre: self.centre.clone(),
            summary: self.summary.clone(),
        };
        let values = self
            .draws
            .values()
            .iter()
            .copied()
            .chain(self.stats.iter().flat_map(stat_numbers));
        for (name, bytes) in [
            (ANALYSIS, self.analysis.to_toml(folder)?.into_bytes()),
            (DESIGN, json(&stored)?),
            (VALUES, to_bytes(values)),
        ] {
            record.checksums.insert(name.into(), checksum(&bytes));
            update.write(name, |file| file.write_all(&bytes))?;
        }
        update.write(SUMMARY, |file| self.write_summary(file))?;
        update.write(DRAWS, |file| self.write_draws(file))?;
        update.write(RECORD, |file| {
            serde_json::to_writer_pretty(&mut *file, &record)?;
            writeln!(file)
        })?;
        update.commit()?;
        if self.record.interrupted {
            Ok(())
        } else {
            journal::discard(folder)
        }
    }

    /// Refuses a folder in which saving would overwrite files that are not a fit's.
    pub(crate) fn check_destination(folder: &Path) -> Result<()> {
        let in_the_way = [RECORD, SUMMARY, DRAWS, ANALYSIS, DESIGN, VALUES]
            .into_iter()
            .find(|name| folder.join(name).exists());
        let is_fit = [RECORD, VALUES]
            .iter()
            .all(|name| locate(folder, name).exists());
        match in_the_way {
            _ if folder.is_file() => Err(Error::input(
                folder.display(),
                "this is a file",
                "give a folder for the fit",
            )),
            Some(name) if !is_fit => Err(Error::input(
                folder.display(),
                format!("it holds a {name} but no whole fit"),
                "choose another folder, or remove that file",
            )),
            _ => Ok(()),
        }
    }

    /// The record of the fit in a folder.
    pub(crate) fn read_record(folder: &Path) -> Result<Record> {
        let path = locate(folder, RECORD);
        if !path.exists() {
            let (problem, remedy) = match journal::exists(folder) {
                true => (
                    "its fit was stopped before it finished",
                    "run the same `graunt fit` again with --resume",
                ),
                false => (
                    "there is no fit here",
                    "give a folder that `graunt fit --out` wrote",
                ),
            };
            return Err(Error::input(folder.display(), problem, remedy));
        }
        let bytes = std::fs::read(&path).map_err(|cause| Error::reading(&path, cause))?;
        let record: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|cause| damaged(&path, cause))?;
        match record["format"].as_u64() {
            Some(format) if format > u64::from(FORMAT) => Err(Error::input(
                folder.display(),
                format!("the fit has format {format}, and this release reads up to {FORMAT}"),
                "upgrade graunt",
            )),
            _ => serde_json::from_value(record).map_err(|cause| damaged(&path, cause)),
        }
    }

    /// Opens a stored fit.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let record = Self::read_record(folder)?;
        let intact = |name: &str| {
            let path = locate(folder, name);
            let bytes = std::fs::read(&path).map_err(|cause| damaged(&path, cause))?;
            match record.checksums.get(name) == Some(&checksum(&bytes)) {
                true => Ok(bytes),
                false => Err(damaged(&path, "it has changed since it was written")),
            }
        };
        intact(ANALYSIS)?;
        let path = locate(folder, ANALYSIS);
        let mut analysis = Analysis::read_as_from(&path, folder, &[])?;
        if let Some(origin) = record
            .saved_in
            .as_ref()
            .filter(|_| !analysis.data.file.exists())
        {
            let original = Analysis::read_as_from(&path, Path::new(origin), &[])?;
            if original.data.file.exists() {
                analysis = original;
            }
        }
        let Stored {
            design,
            centre,
            summary,
        } = serde_json::from_slice(&intact(DESIGN)?)
            .map_err(|cause| damaged(&folder.join(DESIGN), cause))?;
        let mut values = from_bytes(&intact(VALUES)?);

        let kept = record.chains.len().saturating_mul(record.draws);
        let slots = kept
            .saturating_add(usize::from(record.method == Method::Mle))
            .saturating_mul(design.slots());
        let stats = if record.method.is_mcmc() {
            kept.saturating_mul(STATS)
        } else {
            0
        };
        let agrees = kept > 0
            && slots.checked_add(stats) == Some(values.len())
            && summary.len() == design.names().len();
        if !(agrees && design.is_consistent()) {
            return Err(damaged(folder, "its files do not agree with each other"));
        }
        let stats = values
            .split_off(slots)
            .chunks(STATS)
            .map(stats_from)
            .collect();
        let draws = Draws::new(design.slots(), values);
        let draws = if record.method == Method::Mle {
            draws.around_the_first()
        } else {
            draws
        };
        Ok(Self {
            analysis,
            design,
            draws,
            stats,
            centre,
            summary,
            record,
            cohort: None,
            table: None,
        })
    }

    fn write_summary(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(file);
        table.write_record(ParameterSummary::COLUMNS)?;
        for parameter in &self.summary {
            table.serialize((safe_cell(&parameter.name), parameter.numbers()))?;
        }
        table.flush()
    }

    /// The layout of R's `posterior::draws_df`.
    fn write_draws(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(file);
        let names = self
            .summary
            .iter()
            .map(|parameter| safe_cell(&parameter.name));
        let stat_names = STAT_NAMES.into_iter().filter(|_| !self.stats.is_empty());
        let header = [".chain", ".iteration", ".draw"]
            .map(Into::into)
            .into_iter()
            .chain(names)
            .chain(stat_names.map(Into::into));
        table.serialize(header.collect::<Vec<_>>())?;
        let mut numbers = Vec::new();
        for (index, draw) in self.kept_draws().enumerate() {
            numbers.clear();
            numbers.extend(
                (0..self.summary.len()).map(|parameter| self.design.parameter(parameter, draw)),
            );
            numbers.extend(self.stats.get(index).into_iter().flat_map(stat_numbers));
            table.serialize((
                index / self.record.draws + 1,
                index % self.record.draws + 1,
                index + 1,
                &numbers,
            ))?;
        }
        table.flush()
    }
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(
        path.display(),
        format!("the fit is damaged: {cause}"),
        "restore it from a copy, or fit again",
    )
}
