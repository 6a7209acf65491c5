//! Simulated registries with known truth.
//!
//! The simulator shares no code with the models, so a fit that recovers its truth checks both.

mod cohort;
mod grid;
mod hazard;
mod population;
mod registry;
mod settings;
mod sites;
#[cfg(test)]
mod tests;
mod truth;

use std::path::Path;

use feedback::{Code, Diagnostic, Progress};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::error::{Result, refuse};
use crate::store::output::Drafts;
use grid::Grid;
use registry::Registry;
pub(crate) use settings::Settings;
pub use settings::Stages;
pub(crate) use sites::ten_sites;
pub use truth::Truth;

/// Simulates a registry into `folder`, in memory that does not grow with the number of patients.
///
/// Beside its data and its truth go the `others`: names and contents. Nothing is written if a file exists.
pub(crate) fn write(
    settings: &Settings,
    folder: &Path,
    others: &[(&str, &str)],
    progress: &dyn Progress,
) -> Result<Truth> {
    let registry = Registry::new(settings, &mut random_stream(settings.seed, 0));
    let mut tables = vec![("life-table.csv", registry.population.to_csv())];
    if settings.spatial_share.is_some() {
        let grid = Grid::new(settings.areas);
        tables.push(("map.geojson", grid.geojson(&registry.areas.labels)));
        tables.push(("edges.csv", grid.edge_list(&registry.areas.labels)));
    }
    let mut files = others.to_vec();
    files.extend(tables.iter().map(|(name, text)| (*name, text.as_str())));

    let names = files.iter().map(|(name, _)| *name);
    refuse_existing(
        folder,
        ["cohort.csv", "truth.json"].into_iter().chain(names),
    )?;
    let mut drafts = Drafts::default();
    let totals = drafts
        .add(&folder.join("cohort.csv"), |file| {
            cohort::write(&registry, file, progress)
        })
        .map_err(|error| {
            if progress.should_stop() {
                Diagnostic::cancelled()
            } else {
                error
            }
        })?;
    let truth = totals.into_truth(&registry);
    drafts.add(&folder.join("truth.json"), |file| {
        writeln!(file, "{}", serde_json::to_string_pretty(&truth)?)
    })?;
    write_with_drafts(folder, &files, drafts).map(|()| truth)
}

/// Writes all of `files` (names and contents), or none if one exists.
pub(crate) fn write_new_files(folder: &Path, files: &[(&str, &str)]) -> Result<()> {
    refuse_existing(folder, files.iter().map(|(name, _)| *name))?;

    write_with_drafts(folder, files, Drafts::default())
}

fn write_with_drafts(folder: &Path, files: &[(&str, &str)], mut drafts: Drafts) -> Result<()> {
    for (name, text) in files {
        drafts.add(&folder.join(name), |file| file.write_all(text.as_bytes()))?;
    }
    drafts.commit()
}

fn refuse_existing<'a>(folder: &Path, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
    let mut paths = names.into_iter().map(|name| folder.join(name));
    match paths.find(|path| path.symlink_metadata().is_ok()) {
        Some(path) => Err(refuse(
            Code::WouldOverwrite,
            path.display(),
            "it already exists",
            "choose another folder, or remove it",
        )),
        None => Ok(()),
    }
}

/// Independent random numbers for each `stream` of a seed.
fn random_stream(seed: u64, stream: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(xxhash_rust::xxh3::xxh3_64_with_seed(
        &stream.to_le_bytes(),
        seed,
    ))
}
