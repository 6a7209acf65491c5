//! Patients whose excess hazard a test states, under a life table that it states too.

use std::fmt::Write;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use crate::support::Scratch;

pub const END: f64 = 5.0;
const STEP: f64 = 0.01;

pub struct Patient {
    pub age: f64,
    /// Uniform between −1 and 1.
    pub x: f64,
    pub z: f64,
    pub treated: f64,
    pub hospital: usize,
}

pub fn life_table(rate: impl Fn(f64) -> f64) -> String {
    // No patient is so young, and this keeps the life expectancy plausible.
    let line = |age: u32| {
        format!(
            "{age},{}\n",
            if age < 50 {
                0.001
            } else {
                rate(f64::from(age))
            }
        )
    };
    (0..=110)
        .map(line)
        .fold("age,rate\n".to_owned(), |text, line| text + &line)
}

/// A folder with `model.toml`. The column `cause` is 1 for the cancer and 2 for the rest.
pub fn registry(
    seed: u64,
    size: usize,
    rate: impl Fn(f64) -> f64,
    excess: impl Fn(&Patient, f64) -> f64,
) -> Scratch {
    let (mut random, mut text) = (
        StdRng::seed_from_u64(seed),
        "age,x,z,arm,hospital,t,cause\n".to_owned(),
    );
    for row in 0..size {
        let patient = Patient {
            age: f64::from(random.random_range(50..90)),
            x: random.random_range(-1.0..1.0),
            z: random.random_range(-1.0..1.0),
            treated: (row % 2) as f64,
            hospital: random.random_range(0..20),
        };
        let (mut left, mut exit, mut cause): (f64, _, _) = (random.sample(Exp1), END, 0);
        for start in (0..(END / STEP) as u32).map(|step| STEP * f64::from(step)) {
            let middle = start + STEP / 2.0;
            let cancer = excess(&patient, middle);
            let hazard = cancer + rate((patient.age + middle).floor());
            if left < hazard * STEP {
                (exit, cause) = (
                    start + left / hazard,
                    2 - u8::from(random.random_bool(cancer / hazard)),
                );
                break;
            }
            left -= hazard * STEP;
        }
        let Patient {
            age,
            x,
            z,
            hospital,
            ..
        } = patient;
        writeln!(
            text,
            "{age},{x},{z},{},h{hospital},{exit},{cause}",
            ["control", "new"][row % 2]
        )
        .unwrap();
    }
    let scratch = Scratch::new();
    scratch.write("patients.csv", text);
    scratch.write("rates.csv", life_table(rate));
    let data = "[data]\nfile = 'patients.csv'\ntime = { column = 't', unit = 'years' }\nevent = { column = 'cause', values = [1, 2] }\nage = { column = 'age', unit = 'years' }\n";
    scratch.write("overall.toml", data);
    scratch.write(
        "model.toml",
        format!("{data}[background]\nlife_table = 'rates.csv'\n"),
    );
    scratch
}

pub fn gompertz(age: f64) -> f64 {
    (-9.5 + 0.085 * age).exp()
}
