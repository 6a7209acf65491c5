//! Simulated registries with known truth.
//!
//! The simulator shares no code with the models, so a fit that recovers its truth checks both.
//!
//! ```
//! use graunt::simulate::{self, Settings};
//!
//! let folder = tempfile::tempdir()?;
//! let mut settings = Settings::hospital_model(1000);
//! settings.missing_stage = 0.22;
//! let truth = simulate::write(&settings, folder.path())?;
//! assert_eq!(truth.parameters["sd(hospital)"], 0.2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cohort;
mod grid;
mod hazard;
mod population;
mod registry;
mod settings;
#[cfg(test)]
mod tests;
mod truth;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::Error;
use grid::Grid;
use registry::Registry;
pub use settings::{Settings, Stages};
pub use truth::Truth;

/// Simulates a registry into `folder`, in memory that does not grow with the number of patients.
///
/// The files are `cohort.csv`, `life-table.csv`, `model.toml` (a model that holds the truth) and
/// `truth.json`. A spatial registry also has its map, as `map.geojson` and as `edges.csv`.
///
/// # Errors
///
/// Nothing is written if a setting is invalid or one of the files exists.
pub fn write(settings: &Settings, folder: &Path) -> Result<Truth, Error> {
    write_with(settings, folder, &[("model.toml", &settings.model_file())])
}

/// Writes the data and its truth, with `others` (names and contents) in place of the model file.
pub(crate) fn write_with(
    settings: &Settings,
    folder: &Path,
    others: &[(&str, &str)],
) -> Result<Truth, Error> {
    settings.validate()?;
    let registry = Registry::new(settings, &mut random_stream(settings.seed, 0));
    let mut tables = vec![("life-table.csv", registry.population.to_csv())];
    if settings.spatial_share.is_some() {
        let grid = Grid::new(settings.areas);
        tables.push(("map.geojson", grid.geojson(&registry.areas.labels)));
        tables.push(("edges.csv", grid.edge_list(&registry.areas.labels)));
    }
    let mut files = others.to_vec();
    files.extend(tables.iter().map(|(name, text)| (*name, text.as_str())));

    refuse_existing(folder, ["cohort.csv", "truth.json"])?;
    write_new_files(folder, &files)?;
    let totals = create(folder, "cohort.csv", |file| cohort::write(&registry, file))?;
    let truth = totals.into_truth(&registry);
    create(folder, "truth.json", |file| {
        writeln!(file, "{}", serde_json::to_string_pretty(&truth)?)
    })?;
    Ok(truth)
}

/// Writes all of `files` (names and contents), or none if one exists.
pub(crate) fn write_new_files(folder: &Path, files: &[(&str, &str)]) -> Result<(), Error> {
    refuse_existing(folder, files.iter().map(|(name, _)| *name))?;
    fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    for (name, text) in files {
        create(folder, name, |file| file.write_all(text.as_bytes()))?;
    }
    Ok(())
}

fn refuse_existing<'a>(
    folder: &Path,
    names: impl IntoIterator<Item = &'a str>,
) -> Result<(), Error> {
    let mut paths = names.into_iter().map(|name| folder.join(name));
    match paths.find(|path| path.symlink_metadata().is_ok()) {
        Some(path) => Err(Error::input(
            path.display(),
            "it already exists",
            "choose another folder, or remove it",
        )),
        None => Ok(()),
    }
}

fn create<T>(
    folder: &Path,
    name: &str,
    fill: impl FnOnce(&mut File) -> io::Result<T>,
) -> Result<T, Error> {
    let path = folder.join(name);
    let filled = File::create_new(&path).and_then(|mut file| fill(&mut file));
    filled.map_err(|cause| Error::writing(&path, cause))
}

/// Independent random numbers for each `stream` of a seed.
fn random_stream(seed: u64, stream: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(xxhash_rust::xxh3::xxh3_64_with_seed(
        &stream.to_le_bytes(),
        seed,
    ))
}
