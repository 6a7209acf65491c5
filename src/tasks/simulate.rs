//! The `simulate` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use feedback::{option, text};

use super::work::{Work, task};
use crate::error::{Result, bad_option, require};
use crate::options::unused;
use crate::simulate::{Settings, write};
pub use crate::simulate::{Stages, Truth};
use crate::table::{Cell, ResultTable};
use crate::views::View;

const MOST_CLUSTERS: usize = 40_000;

/// A kind of registry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Preset {
    /// Age, sex, deprivation and four stages.
    #[default]
    Registry,
    /// Age, deprivation, stage 4, 32 areas and 36 hospitals.
    Hospitals,
    /// Age, sex, deprivation and the route to diagnosis.
    Routes,
}

/// Simulates a registry with known truth, and writes its life table and model file.
///
/// The files are cohort.csv, life-table.csv, model.toml and truth.json. A spatial registry also has
/// its map, as map.geojson and as edges.csv.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The folder for the files.
    #[schemars(extend("format" = "folder", "usage" = "needed"))]
    pub out: PathBuf,
    /// The number of patients; 10,000 by default.
    pub patients: Option<usize>,
    /// The seed; 1 by default. It gives the same files on any number of threads.
    pub seed: Option<u64>,
    /// The kind of registry, which the other options then change.
    pub preset: Preset,
    /// How stage is recorded.
    pub stages: Option<Stages>,
    /// The expected share of patients without a stage, up to 0.95: more among the old and the deprived.
    pub missing_stage: Option<f64>,
    /// The number of areas.
    pub areas: Option<usize>,
    /// The standard deviation of the area effects; 0.04 by default.
    pub area_sd: Option<f64>,
    /// Lay the areas on a map with BYM2 effects, of whose variance this share is spatial.
    pub spatial_share: Option<f64>,
    /// The number of hospitals. Most patients attend one near their area.
    pub hospitals: Option<usize>,
    /// The standard deviation of the hospital effects; 0.2 by default.
    pub hospital_sd: Option<f64>,
    /// Give each patient a route to diagnosis.
    pub routes: bool,
    /// The log excess hazard ratio of men to women. At 0 the model file leaves sex out.
    pub sex_effect: Option<f64>,
    /// A further effect of being male at diagnosis, which fades by 2.4 years.
    pub early_sex_effect: Option<f64>,
    /// A further effect of the emergency route at diagnosis, which fades by 2.4 years.
    pub early_emergency_effect: Option<f64>,
    /// Whether the model file reads background rates from a column, and not from the life table.
    pub rate_column: Option<bool>,
}

task!(Truth);

struct Checked<'a>(Settings, &'a Path);

impl Request {
    fn resolve(&self, _: &Work) -> Result<Checked<'_>> {
        require(
            !self.out.as_os_str().is_empty(),
            "out",
            "it is needed",
            "name a folder",
        )?;
        let patients = self.patients.unwrap_or(Settings::default().patients);
        require(
            patients > 0,
            "patients",
            "there are none",
            "give at least 1",
        )?;
        let preset = match self.preset {
            Preset::Registry => Settings::default(),
            Preset::Hospitals => Settings::hospital_model(patients),
            Preset::Routes => Settings::route_model(patients),
        };
        let within = |name: &str, stated: Option<f64>, least: f64, most: f64| match stated {
            Some(value) if !(least..=most).contains(&value) => Err(bad_option(
                name,
                format!("it is {value}"),
                format!("give a number from {least} to {most}"),
            )),
            _ => Ok(stated),
        };
        let effect = |name, stated| within(name, stated, -5.0, 5.0);
        let clusters = |name: &str, count: usize| {
            let remedy = format!("give 0, or 2 to {MOST_CLUSTERS}");
            require(
                count != 1 && count <= MOST_CLUSTERS,
                name,
                format!("it is {count}"),
                remedy,
            )
            .map(|()| count)
        };
        let defaults = Settings {
            patients,
            seed: self.seed.unwrap_or(preset.seed),
            sex_effect: effect("sex_effect", self.sex_effect)?.unwrap_or(preset.sex_effect),
            early_sex_effect: effect("early_sex_effect", self.early_sex_effect)?.unwrap_or(0.0),
            stages: self.stages.unwrap_or(preset.stages),
            missing_stage: within("missing_stage", self.missing_stage, 0.0, 0.95)?.unwrap_or(0.0),
            areas: clusters("areas", self.areas.unwrap_or(preset.areas))?,
            area_sd: within("area_sd", self.area_sd, 0.0, 5.0)?.unwrap_or(preset.area_sd),
            spatial_share: within("spatial_share", self.spatial_share, 0.0, 1.0)?,
            hospitals: clusters("hospitals", self.hospitals.unwrap_or(preset.hospitals))?,
            hospital_sd: within("hospital_sd", self.hospital_sd, 0.0, 5.0)?
                .unwrap_or(preset.hospital_sd),
            routes: self.routes || preset.routes,
            early_emergency_effect: effect("early_emergency_effect", self.early_emergency_effect)?
                .unwrap_or(0.0),
            rate_column: self.rate_column.unwrap_or(preset.rate_column),
        };
        for (name, is_stated, needs, has_it) in [
            (
                "area_sd",
                self.area_sd.is_some(),
                "areas",
                defaults.areas > 0,
            ),
            (
                "spatial_share",
                defaults.spatial_share.is_some(),
                "areas",
                defaults.areas > 0,
            ),
            (
                "hospital_sd",
                self.hospital_sd.is_some(),
                "hospitals",
                defaults.hospitals > 0,
            ),
            (
                "missing_stage",
                defaults.missing_stage > 0.0,
                "stages",
                defaults.stages != Stages::None,
            ),
            (
                "early_emergency_effect",
                defaults.early_emergency_effect != 0.0,
                "routes",
                defaults.routes,
            ),
        ] {
            unused(
                [(name, is_stated && !has_it)],
                text!["it needs ", option(needs)],
            )?;
        }
        Ok(Checked(defaults, &self.out))
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Truth> {
        let Self(settings, folder) = self;
        let truth = write(
            &settings,
            folder,
            &[("model.toml", &settings.model_file())],
            work,
        )?;
        work.wrote(folder);
        Ok(truth)
    }
}

impl From<Truth> for View {
    fn from(truth: Truth) -> Self {
        truth.table().into()
    }
}

impl Truth {
    /// The true net survival, as the command's table.
    pub fn table(&self) -> ResultTable {
        let mut table = ResultTable::new(["time", "true_net_survival"]);
        for (&time, &survival) in self.times.iter().zip(&self.net_survival) {
            table.push([Cell::Exact(time), survival.into()]);
        }
        table
    }
}
