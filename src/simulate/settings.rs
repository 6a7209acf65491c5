//! What to simulate, and the model file that matches it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::hazard::{AGE_KNOTS, KNOTS};

/// How stage at diagnosis is recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stages {
    /// Stage is not recorded and has no effect.
    None,
    /// The column `stage4` is 1 for stage 4 and 0 for stages 1 to 3.
    Two,
    /// The column `stage` is `I`, `II`, `III` or `IV`.
    Four,
}

/// A registry to simulate. The task `simulate` says what each field means.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub patients: usize,
    pub seed: u64,
    pub sex_effect: f64,
    pub early_sex_effect: f64,
    pub stages: Stages,
    pub missing_stage: f64,
    pub areas: usize,
    pub area_sd: f64,
    pub spatial_share: Option<f64>,
    pub hospitals: usize,
    pub hospital_sd: f64,
    pub routes: bool,
    pub early_emergency_effect: f64,
    pub rate_column: bool,
}

impl Default for Settings {
    /// 10,000 patients with age, sex, deprivation and four stages.
    fn default() -> Self {
        Self {
            patients: 10_000,
            seed: 1,
            sex_effect: 0.1,
            early_sex_effect: 0.0,
            stages: Stages::Four,
            missing_stage: 0.0,
            areas: 0,
            area_sd: 0.04,
            spatial_share: None,
            hospitals: 0,
            hospital_sd: 0.2,
            routes: false,
            early_emergency_effect: 0.0,
            rate_column: false,
        }
    }
}

impl Settings {
    /// Quaresma's hierarchical model: age, deprivation, stage 4, 32 areas and 36 hospitals.
    pub fn hospital_model(patients: usize) -> Self {
        Self {
            patients,
            sex_effect: 0.0,
            stages: Stages::Two,
            areas: 32,
            hospitals: 36,
            rate_column: true,
            ..Self::default()
        }
    }

    /// Maringe's covariates: age, sex, deprivation and the route to diagnosis.
    pub fn route_model(patients: usize) -> Self {
        Self {
            patients,
            stages: Stages::None,
            routes: true,
            ..Self::default()
        }
    }

    /// The name of the stage column, if there is one.
    pub(super) fn stage_column(&self) -> Option<&'static str> {
        match self.stages {
            Stages::None => None,
            Stages::Two => Some("stage4"),
            Stages::Four => Some("stage"),
        }
    }

    /// The formula of the smallest model that holds the truth.
    fn formula(&self) -> String {
        let age = format!("tv(age) + s(age, knots = {AGE_KNOTS:?})");
        let stage = match self.stages {
            Stages::Two if self.missing_stage > 0.0 => Some("factor(stage4)"),
            _ => self.stage_column(),
        };
        let area = match self.spatial_share {
            Some(_) => "bym2(area, graph = 'map.geojson')",
            None => "(1 | area)",
        };
        let sex_varies = self.early_sex_effect != 0.0;
        let route_varies = self.early_emergency_effect != 0.0;
        let terms = [
            Some(age.as_str()),
            sex_varies.then_some("tv(sex)"),
            (!sex_varies && self.sex_effect != 0.0).then_some("sex"),
            Some("factor(dep, shrink = true)"),
            stage,
            self.routes
                .then_some(if route_varies { "tv(route)" } else { "route" }),
            (self.areas > 0).then_some(area),
            (self.hospitals > 0).then_some("(1 | hospital)"),
        ];
        terms.into_iter().flatten().collect::<Vec<_>>().join(" + ")
    }

    pub(crate) fn model_file(&self) -> String {
        let (diagnosis, background) = if self.rate_column {
            ("", "rate = \"rate\"")
        } else {
            (
                "diagnosis = \"diagnosed\"\n",
                "life_table = \"life-table.csv\"\nby = [\"sex\"]",
            )
        };
        let missing = match self.stage_column() {
            Some(column) if self.missing_stage > 0.0 => {
                let route = if self.routes { " + route" } else { "" };
                format!("missing = {{ {column} = \"age + dep{route}\" }}\n")
            }
            _ => String::new(),
        };
        format!(
            r#"# A simulated registry of {patients} patients (seed {seed}). truth.json holds the true values.
[data]
file = "cohort.csv"
time = {{ column = "years", unit = "years" }}
event = {{ column = "dead", values = [1] }}
age = {{ column = "age", unit = "years" }}
{diagnosis}
[background]
{background}

[model]
baseline = "thin-plate"
knots = {knots:?}
formula = "{formula}"
{missing}"#,
            patients = self.patients,
            seed = self.seed,
            knots = &KNOTS[1..KNOTS.len() - 1],
            formula = self.formula(),
        )
    }
}
