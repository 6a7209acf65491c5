//! What to simulate, and the model file that matches it.

use feedback::{Code, Diagnostic};
use serde::{Deserialize, Serialize};

use super::hazard::{AGE_KNOTS, KNOTS};
use crate::error::Result;

/// The most areas or hospitals that a simulated registry may have.
const MOST_CLUSTERS: usize = 40_000;

/// How stage at diagnosis is recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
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

/// A registry to simulate. Start from a preset and change its fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The number of patients.
    pub patients: usize,
    /// One seed gives the same files at any thread count.
    pub seed: u64,
    /// The log excess hazard ratio of men to women. At 0 the model file leaves sex out.
    pub sex_effect: f64,
    /// A further effect of being male at diagnosis, which fades to nothing by 2.4 years.
    pub early_sex_effect: f64,
    /// How stage is recorded.
    pub stages: Stages,
    /// The expected share of patients without a stage: more among the old and the deprived.
    pub missing_stage: f64,
    /// The number of areas, or 0 for none.
    pub areas: usize,
    /// The standard deviation of the area effects.
    pub area_sd: f64,
    /// Lays the areas on a map with BYM2 effects, of whose variance this share is spatial.
    pub spatial_share: Option<f64>,
    /// The number of hospitals, or 0 for none. Most patients attend one near their area.
    pub hospitals: usize,
    /// The standard deviation of the hospital effects.
    pub hospital_sd: f64,
    /// Whether each patient has a `route`: `emergency`, `routine`, `screening` or `two-week-wait`.
    pub routes: bool,
    /// A further effect of the emergency route at diagnosis, which fades to nothing by 2.4 years.
    pub early_emergency_effect: f64,
    /// Whether the model file reads background rates from the column `rate`, not the life table.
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

    pub(super) fn validate(&self) -> Result<()> {
        let require = |holds: bool, problem: &str| {
            if holds {
                Ok(())
            } else {
                Err(Diagnostic::error(Code::BadOption, problem))
            }
        };
        require(
            self.patients > 0,
            "the number of patients must be at least 1",
        )?;
        for (name, count) in [("areas", self.areas), ("hospitals", self.hospitals)] {
            require(
                count != 1 && count <= MOST_CLUSTERS,
                &format!("the number of {name} is {count}; give 0, or 2 to {MOST_CLUSTERS}"),
            )?;
        }
        for (name, value, least, most) in [
            ("sex effect", self.sex_effect, -5.0, 5.0),
            ("early sex effect", self.early_sex_effect, -5.0, 5.0),
            (
                "early emergency effect",
                self.early_emergency_effect,
                -5.0,
                5.0,
            ),
            ("area sd", self.area_sd, 0.0, 5.0),
            ("hospital sd", self.hospital_sd, 0.0, 5.0),
            ("share of missing stage", self.missing_stage, 0.0, 0.95),
            ("spatial share", self.spatial_share.unwrap_or(0.0), 0.0, 1.0),
        ] {
            require(
                (least..=most).contains(&value),
                &format!("the {name} is {value}; give a number from {least} to {most}"),
            )?;
        }
        require(
            self.spatial_share.is_none() || self.areas > 0,
            "a spatial effect needs areas; give their number",
        )?;
        require(
            self.missing_stage == 0.0 || self.stages != Stages::None,
            "stage cannot be missing when it is not recorded; ask for two or four stages",
        )?;
        require(
            self.early_emergency_effect == 0.0 || self.routes,
            "an early emergency effect needs routes; ask for them",
        )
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
