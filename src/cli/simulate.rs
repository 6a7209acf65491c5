//! `graunt simulate`

use std::path::PathBuf;

use super::example::suggest_fit;
use super::terminal::{Result, Terminal};
use crate::api;
use crate::simulate::{Settings, Stages};

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Preset {
    /// Age, sex, deprivation and four stages
    #[default]
    Registry,
    /// Age, deprivation, stage 4, 32 areas and 36 hospitals
    Hospitals,
    /// Age, sex, deprivation and the route to diagnosis
    Routes,
}

/// Simulate a registry with known truth, and write its life table and model file
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Args {
    /// The folder for the files
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The number of patients
    #[arg(long, value_name = "N", default_value_t = Settings::default().patients)]
    patients: usize,
    /// The seed
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// The kind of registry, which the options below then change
    #[arg(long, value_enum, default_value_t)]
    preset: Preset,
    /// How stage is recorded
    #[arg(long, value_enum)]
    stages: Option<Stages>,
    /// The share of patients without a stage, from 0 to 0.95
    #[arg(long, value_name = "SHARE", default_value_t = 0.0)]
    missing_stage: f64,
    /// The number of areas
    #[arg(long, value_name = "N")]
    areas: Option<usize>,
    /// The standard deviation of the area effects
    #[arg(long, value_name = "SD", default_value_t = Settings::default().area_sd)]
    area_sd: f64,
    /// Lay the areas on a map with BYM2 effects, of whose variance this share is spatial
    #[arg(long, value_name = "SHARE")]
    spatial_share: Option<f64>,
    /// The number of hospitals
    #[arg(long, value_name = "N")]
    hospitals: Option<usize>,
    /// The standard deviation of the hospital effects
    #[arg(long, value_name = "SD", default_value_t = Settings::default().hospital_sd)]
    hospital_sd: f64,
    /// Give each patient a route to diagnosis
    #[arg(long)]
    routes: bool,
    /// The log excess hazard ratio of men to women
    #[arg(long, value_name = "LOG_HR")]
    sex_effect: Option<f64>,
    /// A further effect of being male at diagnosis, which fades by 2.4 years
    #[arg(long, value_name = "LOG_HR", default_value_t = 0.0)]
    early_sex_effect: f64,
    /// A further effect of the emergency route at diagnosis, which fades by 2.4 years
    #[arg(long, value_name = "LOG_HR", default_value_t = 0.0)]
    early_emergency_effect: f64,
    /// Print the true net survival as CSV
    #[arg(long)]
    csv: bool,
}

impl Args {
    fn settings(&self) -> Settings {
        let preset = match self.preset {
            Preset::Registry => Settings::default(),
            Preset::Hospitals => Settings::hospital_model(self.patients),
            Preset::Routes => Settings::route_model(self.patients),
        };
        Settings {
            patients: self.patients,
            seed: self.seed,
            sex_effect: self.sex_effect.unwrap_or(preset.sex_effect),
            early_sex_effect: self.early_sex_effect,
            stages: self.stages.unwrap_or(preset.stages),
            missing_stage: self.missing_stage,
            areas: self.areas.unwrap_or(preset.areas),
            area_sd: self.area_sd,
            spatial_share: self.spatial_share,
            hospitals: self.hospitals.unwrap_or(preset.hospitals),
            hospital_sd: self.hospital_sd,
            routes: self.routes || preset.routes,
            early_emergency_effect: self.early_emergency_effect,
            rate_column: preset.rate_column,
        }
    }

    pub fn run(self, terminal: &Terminal) -> Result<()> {
        let request = api::simulate::Request {
            settings: self.settings(),
            out: self.out.clone(),
        };
        let truth = terminal.run(&request)?.output;
        terminal.table(&truth.table(), self.csv)?;
        let (patients, events, folder) = (self.patients, truth.events, self.out.display());
        terminal.say(&format!(
            "{patients} patients with {events} deaths are in {folder}; truth.json has the true values."
        ));
        suggest_fit(&self.out, terminal);
        Ok(())
    }
}
