//! The true effects of a registry, and its patients one at a time.

use std::collections::BTreeMap;

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::grid::Grid;
use super::hazard::{CENTRAL_AGE, ExcessHazard, KNOTS};
use super::population::{Person, Population};
use super::{Settings, Stages};

const DEPRIVATION_EFFECTS: [f64; 5] = [0.0, 0.04, 0.09, 0.14, 0.2];
pub(super) const ROUTES: [&str; 4] = ["emergency", "routine", "screening", "two-week-wait"];
const ROUTE_EFFECTS: [f64; 4] = [0.65, -0.05, -1.0, -0.2];
pub(super) const EMERGENCY: usize = 0;
pub(super) const ROUTINE: usize = 1;
/// The yearly rate of loss to follow-up.
const LOSS_RATE: f64 = 0.01;
/// The share of patients who attend one of the three hospitals nearest their area.
const LOCAL_SHARE: f64 = 0.8;

/// A stage's label, log hazard ratio, and log-odds at the central age and deprivation.
pub(super) struct Stage {
    pub label: &'static str,
    effect: f64,
    log_odds: f64,
}

const fn stage(label: &'static str, effect: f64, log_odds: f64) -> Stage {
    Stage {
        label,
        effect,
        log_odds,
    }
}

const NO_STAGE: [Stage; 1] = [stage("", 0.5, 0.0)];
const TWO_STAGES: [Stage; 2] = [stage("0", 0.0, 0.0), stage("1", 1.9, -1.05)];
const FOUR_STAGES: [Stage; 4] = [
    stage("I", -1.0, 0.0),
    stage("II", -0.4, 0.6),
    stage("III", 0.4, 0.6),
    stage("IV", 1.9, 0.5),
];

/// Areas or hospitals.
pub(super) struct Clusters {
    pub labels: Vec<String>,
    effects: Vec<f64>,
}

impl Clusters {
    fn independent(prefix: char, count: usize, sd: f64, random: &mut impl Rng) -> Self {
        let width = count.to_string().len().max(2);
        Self {
            labels: (1..=count)
                .map(|number| format!("{prefix}{number:0width$}"))
                .collect(),
            effects: (0..count)
                .map(|_| sd * random.sample::<f64, _>(StandardNormal))
                .collect(),
        }
    }

    fn effect(&self, cluster: Option<usize>) -> f64 {
        cluster.map_or(0.0, |index| self.effects[index])
    }
}

/// What is known of a patient at diagnosis. Categories are indices from 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patient {
    pub person: Person,
    pub deprivation: usize,
    pub stage: usize,
    pub stage_is_missing: bool,
    pub route: Option<usize>,
    pub area: Option<usize>,
    pub hospital: Option<usize>,
}

pub(super) struct Registry<'a> {
    pub settings: &'a Settings,
    pub population: Population,
    pub stages: &'static [Stage],
    pub areas: Clusters,
    pub hospitals: Clusters,
}

impl<'a> Registry<'a> {
    pub(super) fn new(settings: &'a Settings, random: &mut impl Rng) -> Self {
        let mut areas = Clusters::independent('A', settings.areas, settings.area_sd, random);
        if let Some(share) = settings.spatial_share {
            let field = Grid::new(settings.areas).draw_field(random);
            for (effect, spatial) in areas.effects.iter_mut().zip(field) {
                *effect =
                    (1.0 - share).sqrt() * *effect + share.sqrt() * settings.area_sd * spatial;
            }
        }
        Self {
            settings,
            population: Population::new(),
            stages: match settings.stages {
                Stages::None => &NO_STAGE,
                Stages::Two => &TWO_STAGES,
                Stages::Four => &FOUR_STAGES,
            },
            areas,
            hospitals: Clusters::independent('H', settings.hospitals, settings.hospital_sd, random),
        }
    }

    pub(super) fn draw_patient(&self, random: &mut impl Rng) -> Patient {
        let settings = self.settings;
        // A Kumaraswamy distribution on 15 to 99, with a mean near 71 and an sd near 12.
        let age_rank: f64 = random.random();
        let age = 15.0 + 84.0 * (1.0 - (1.0 - age_rank).powf(1.0 / 4.5)).powf(1.0 / 5.0);
        let person = Person {
            sex: usize::from(random.random_bool(0.53)),
            age: (age * 1e3).round() / 1e3,
            day: random.random_range(0..self.population.diagnosis_days()),
        };
        let deprivation = random.random_range(0..DEPRIVATION_EFFECTS.len());
        let (older, poorer) = (person.age - CENTRAL_AGE, deprivation as f64 - 2.0);

        let route = settings.routes.then(|| {
            let screening = if (60.0..75.0).contains(&person.age) {
                0.22
            } else {
                0.02
            };
            let emergency = 0.23 * (0.02 * older + 0.08 * poorer).exp();
            choose(&[emergency, 0.33, screening, 0.33], random)
        });

        // A multinomial logit, in which these covariates push towards the later stages.
        let lateness =
            -0.008 * older + 0.05 * poorer + route.map_or(0.0, |route| ROUTE_EFFECTS[route]);
        let mut odds = [0.0; 4];
        for (index, stage) in self.stages.iter().enumerate() {
            odds[index] = (stage.log_odds
                + lateness * index as f64 / (self.stages.len() - 1).max(1) as f64)
                .exp();
        }

        // The tilt lies in [−1, 1] with mean 0, so the expected share missing is as asked.
        let tilt = 0.7 * (2.0 * age_rank - 1.0) + 0.15 * poorer;
        let share = settings.missing_stage;
        let area = (settings.areas > 0).then(|| random.random_range(0..settings.areas));
        Patient {
            person,
            deprivation,
            stage: choose(&odds[..self.stages.len()], random),
            stage_is_missing: random.random::<f64>() < share * (1.0 + (1.0 - share) * tilt),
            route,
            area,
            hospital: (settings.hospitals > 0).then(|| self.draw_hospital(area, random)),
        }
    }

    fn draw_hospital(&self, area: Option<usize>, random: &mut impl Rng) -> usize {
        let hospitals = self.settings.hospitals;
        match area {
            Some(area) if random.random_bool(LOCAL_SHARE) => {
                let nearest = area * hospitals / self.settings.areas;
                (nearest + hospitals - 1 + random.random_range(0..3)) % hospitals
            }
            _ => random.random_range(0..hospitals),
        }
    }

    pub(super) fn excess_hazard(&self, patient: &Patient) -> ExcessHazard {
        let male = patient.person.sex as f64;
        let emergency = f64::from(patient.route == Some(EMERGENCY));
        let lasting = male * self.settings.sex_effect
            + DEPRIVATION_EFFECTS[patient.deprivation]
            + self.stages[patient.stage].effect
            + patient.route.map_or(0.0, |route| ROUTE_EFFECTS[route])
            + self.areas.effect(patient.area)
            + self.hospitals.effect(patient.hospital);
        let early = male * self.settings.early_sex_effect
            + emergency * self.settings.early_emergency_effect;
        ExcessHazard::new(patient.person.age, lasting, early)
    }

    /// Years of follow-up, to six decimals, and whether they ended in death.
    pub(super) fn draw_exit(
        &self,
        person: Person,
        hazard: &ExcessHazard,
        random: &mut impl Rng,
    ) -> (f64, bool) {
        let [lost, cancer, other]: [f64; 3] = std::array::from_fn(|_| random.sample(Exp1));
        let censoring = (lost / LOSS_RATE)
            .min(self.population.years_to_close(person.day))
            .min(KNOTS[KNOTS.len() - 1]);
        let cancer = hazard.time_to_reach(cancer);
        let death = cancer.min(
            self.population
                .time_to_reach(person, other, cancer.min(censoring)),
        );
        (
            (death.min(censoring) * 1e6).ceil().max(1.0) / 1e6,
            death <= censoring,
        )
    }

    /// The true values, named as in the summary of a fit of the model file.
    pub(super) fn parameters(&self) -> BTreeMap<String, f64> {
        let settings = self.settings;
        let mut values = BTreeMap::new();
        if settings.sex_effect != 0.0 && settings.early_sex_effect == 0.0 {
            values.insert("sex[male]".to_owned(), settings.sex_effect);
        }
        for (level, effect) in (1..).zip(DEPRIVATION_EFFECTS).skip(1) {
            values.insert(format!("dep[{level}]"), effect);
        }
        if let Some(column) = settings.stage_column() {
            let is_numeric = settings.stages == Stages::Two && settings.missing_stage == 0.0;
            for stage in &self.stages[1..] {
                let name = if is_numeric {
                    column.to_owned()
                } else {
                    format!("{column}[{}]", stage.label)
                };
                values.insert(name, stage.effect - self.stages[0].effect);
            }
        }
        if settings.routes && settings.early_emergency_effect == 0.0 {
            for (route, effect) in ROUTES.iter().zip(ROUTE_EFFECTS).skip(1) {
                values.insert(format!("route[{route}]"), effect - ROUTE_EFFECTS[EMERGENCY]);
            }
        }
        for (column, clusters, sd) in [
            ("area", &self.areas, settings.area_sd),
            ("hospital", &self.hospitals, settings.hospital_sd),
        ] {
            if !clusters.labels.is_empty() {
                values.insert(format!("sd({column})"), sd);
            }
            for (label, effect) in clusters.labels.iter().zip(&clusters.effects) {
                values.insert(format!("{column}[{label}]"), *effect);
            }
        }
        values.extend(
            settings
                .spatial_share
                .map(|share| ("rho(area)".to_owned(), share)),
        );
        values
    }
}

/// An index, with probability in proportion to its weight.
fn choose(weights: &[f64], random: &mut impl Rng) -> usize {
    let mut remaining = random.random::<f64>() * weights.iter().sum::<f64>();
    let passes = |weight: &f64| {
        remaining -= weight;
        remaining < 0.0
    };
    weights.iter().position(passes).unwrap_or(weights.len() - 1)
}
