//! A small registry with a known truth, written apart from graunt's own simulator, under each study design.

use std::fmt::Write;

use graunt::api::{Context, Task, estimate, fit};
use graunt::{Analysis, Code, Diagnostic, Estimate, Fit, Format, Method, Quantity, Query, Table};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const SHAPE: f64 = 0.7;
const AGES: [f64; 2] = [50.0, 85.0];
const STAGE_EFFECTS: [f64; 3] = [0.0, 1.1, 2.1];
const END: f64 = 2020.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Design {
    Cohort,
    /// A third of the stages are missing.
    Gaps,
    Period,
    /// A period analysis in which a third of the stages are missing.
    PeriodWithGaps,
    DelayedEntry,
    SplitRows,
    /// A sample that favours the young, and stage 1.
    Weighted,
    /// All who die, and a quarter of the others.
    WeightedByOutcome,
}

#[derive(Clone, Copy)]
pub struct Patient {
    pub age: f64,
    pub stage: usize,
    pub male: bool,
    pub diagnosis: f64,
    pub exit: f64,
    pub dead: bool,
}

pub fn background_rate(age: f64, male: bool) -> f64 {
    (-9.5 + 0.085 * age.floor().min(110.0) + 0.5 * f64::from(male)).exp()
}

fn rate(age: f64, stage: usize) -> f64 {
    (-2.7 + 0.02 * (age - 70.0) + STAGE_EFFECTS[stage]).exp()
}

pub fn net_survival(age: f64, stage: usize, time: f64) -> f64 {
    (-rate(age, stage) * time.powf(SHAPE)).exp()
}

/// The net survival of all who are ever diagnosed.
pub fn population_net_survival(time: f64) -> f64 {
    let age = |step: usize| AGES[0] + (AGES[1] - AGES[0]) * (step as f64 + 0.5) / 500.0;
    (0..1500)
        .map(|at| net_survival(age(at / 3), at % 3, time))
        .sum::<f64>()
        / 1500.0
}

pub fn exponential(random: &mut ChaCha8Rng) -> f64 {
    -(1.0 - random.random::<f64>()).ln()
}

impl Patient {
    pub fn draw(random: &mut ChaCha8Rng) -> Self {
        let (age, stage, male) = (
            random.random_range(AGES[0]..AGES[1]),
            random.random_range(0..3),
            random.random(),
        );
        let cancer = (exponential(random) / rate(age, stage)).powf(SHAPE.recip());
        let (mut now, mut left) = (age, exponential(random));
        while left > background_rate(now, male) * (now.floor() + 1.0 - now) {
            left -= background_rate(now, male) * (now.floor() + 1.0 - now);
            now = now.floor() + 1.0;
        }
        let death = cancer
            .min(now + left / background_rate(now, male) - age)
            .max(1e-6);
        let diagnosis = random.random_range(END - 10.0..END);
        Self {
            age,
            stage,
            male,
            diagnosis,
            exit: death.min(END - diagnosis),
            dead: death < END - diagnosis,
        }
    }
}

/// A data file and its model file.
#[derive(Clone)]
pub struct Study {
    pub csv: String,
    pub keys: Vec<String>,
    pub has_life_table: bool,
}

pub const HEADER: &str = "id,age,stage,sex,centre,dx,start,time,dead,w\n";

pub fn add_row(
    csv: &mut String,
    id: usize,
    patient: &Patient,
    stage: &str,
    [start, weight]: [f64; 2],
) {
    let Patient {
        age,
        diagnosis,
        exit,
        dead,
        ..
    } = patient;
    let sex = if patient.male { "male" } else { "female" };
    writeln!(
        csv,
        "p{id},{age},{stage},{sex},c{},{diagnosis},{start},{exit},{},{weight}",
        id % 40,
        u8::from(*dead)
    )
    .unwrap();
}

impl Study {
    pub fn of(design: Design, size: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut csv = HEADER.to_owned();
        for id in 0..size {
            let patient = Patient::draw(&mut random);
            let stage = ["I", "II", "III"][patient.stage];
            let lot: f64 = random.random();
            let chance = match design {
                Design::Weighted => {
                    [1.0, 0.5, 0.3][patient.stage] * if patient.age > 70.0 { 0.4 } else { 1.0 }
                }
                Design::WeightedByOutcome if !patient.dead => 0.25,
                _ => 1.0,
            };
            match design {
                Design::Gaps | Design::PeriodWithGaps if lot < 1.0 / 3.0 => {
                    add_row(&mut csv, id, &patient, "", [0.0, 1.0])
                }
                Design::DelayedEntry if 3.0 * lot * lot < patient.exit => {
                    add_row(&mut csv, id, &patient, stage, [3.0 * lot * lot, 1.0])
                }
                Design::DelayedEntry => {}
                Design::SplitRows => {
                    for year in (0..patient.exit.ceil() as u32).map(f64::from) {
                        let part = Patient {
                            exit: patient.exit.min(year + 1.0),
                            dead: patient.dead && patient.exit <= year + 1.0,
                            ..patient
                        };
                        add_row(&mut csv, id, &part, stage, [year, 1.0]);
                    }
                }
                _ if lot < chance => add_row(&mut csv, id, &patient, stage, [0.0, chance.recip()]),
                _ => {}
            }
        }
        let entry = "data.entry={column='start',unit='years'}";
        let keys: &[&str] = match design {
            Design::Cohort => &[],
            Design::Gaps => &["model.missing={stage='age'}"],
            Design::Period => &["data.period=[2017,2019]"],
            Design::PeriodWithGaps => &["data.period=[2017,2019]", "model.missing={stage='age'}"],
            Design::DelayedEntry => &[entry],
            Design::SplitRows => &[entry, "data.id=id"],
            Design::Weighted | Design::WeightedByOutcome => {
                &["data.weight=w", "data.weight_kind=sampling"]
            }
        };
        Self {
            csv,
            keys: Vec::new(),
            has_life_table: true,
        }
        .with(keys)
    }

    pub fn with(&self, keys: &[&str]) -> Self {
        let mut study = self.clone();
        study.keys.extend(keys.iter().map(|key| (*key).to_owned()));
        study
    }

    pub fn without(&self, key: &str) -> Self {
        let mut study = self.clone();
        study.keys.retain(|own| !own.starts_with(key));
        study
    }

    pub fn of_all_causes(self) -> Self {
        Self {
            has_life_table: false,
            ..self
        }
    }

    fn model(&self) -> graunt::api::ModelInput {
        let mut text = "[data]\nfile = 'patients'\ntime = { column = 'time', unit = 'years' }\nevent = { column = 'dead', values = [1] }\n\
            age = { column = 'age', unit = 'years' }\ndiagnosis = 'dx'\n[model]\nbaseline = 'weibull'\nformula = 'age + stage'\n".to_owned();
        let mut rates = "sex,age,rate\n".to_owned();
        for (sex, age) in ["female", "male"]
            .into_iter()
            .flat_map(|sex| (0..=110).map(move |age| (sex, age)))
        {
            writeln!(
                rates,
                "{sex},{age},{}",
                background_rate(f64::from(age), sex == "male")
            )
            .unwrap();
        }
        if self.has_life_table {
            text += "[background]\nlife_table = 'rates'\nby = ['sex']\n";
        }
        let table = |name, text: &str| {
            Table::from_bytes(name, text.as_bytes(), &Format::default())
                .unwrap()
                .into()
        };
        let mut model = graunt::api::ModelInput::from(toml::from_str::<Analysis>(&text).unwrap());
        model.overrides.clone_from(&self.keys);
        model.inputs.data = Some(table("patients", &self.csv));
        model.inputs.life_table = self.has_life_table.then(|| table("rates", &rates));
        model
    }

    pub fn request(&self, method: Method) -> fit::Request {
        let mut request = fit::Request::default();
        (request.model, request.options.method) = (self.model(), Some(method));
        request
    }

    pub fn try_fit(&self, method: Method) -> Result<Fit, Diagnostic> {
        run(&self.request(method))
    }

    pub fn fit(&self, method: Method) -> Fit {
        self.try_fit(method).unwrap()
    }

    /// Pohar Perme's five-year estimate, standard error and limits.
    pub fn pohar_perme(&self) -> [f64; 4] {
        let mut request = estimate::Request::default();
        (request.model, request.times) = (self.model(), vec![5.0]);
        let table = request.run(&Context::default()).unwrap().output;
        ["mean", "sd", "lower", "upper"].map(|column| table.numbers(column).unwrap()[0])
    }
}

pub fn run(request: &fit::Request) -> Result<Fit, Diagnostic> {
    Ok(request.run(&Context::default())?.output.fit)
}

pub fn five_years(fit: &Fit) -> Estimate {
    fit.predict(&Query::new(Quantity::NetSurvival, [5.0]))
        .unwrap()
        .estimates
        .remove(0)
}

pub fn query(quantity: Quantity, times: &[f64], set: &[(&str, &str)]) -> Query {
    let mut query = Query::new(quantity, times);
    query.set = setting(set);
    query
}

pub fn setting(pairs: &[(&str, &str)]) -> graunt::Setting {
    pairs
        .iter()
        .map(|(name, value)| ((*name).to_owned(), (*value).to_owned()))
        .collect()
}

pub fn warnings(diagnostics: &[Diagnostic]) -> Vec<Code> {
    diagnostics
        .iter()
        .filter(|found| found.is_warning())
        .map(|found| found.code)
        .collect()
}

pub fn says(diagnostics: &[Diagnostic], code: Code) -> bool {
    diagnostics.iter().any(|found| found.code == code)
}

#[track_caller]
pub fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!(
        (got - expected).abs() <= tolerance,
        "{got} is not {expected} ± {tolerance}"
    );
}
