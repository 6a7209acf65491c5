//! Simulated trials of two arms, whose whole lives are known.

use std::fmt::Write;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use crate::support::Scratch;

pub const END: f64 = 4.0;
pub const MODEL: &str = "[data]\nfile = 'trial.csv'\ntime = { column = 't', unit = 'years' }\nevent = { column = 'd', values = [1] }\n[model]\nformula = 'arm'\n";

/// A folder with `model.toml`. `lifetime` turns a cumulative hazard, and whether the arm is `new`, into a time.
pub fn trial(seed: u64, size: usize, lifetime: impl Fn(f64, bool) -> f64) -> Scratch {
    let (mut random, mut text) = (StdRng::seed_from_u64(seed), "arm,age,sex,t,d\n".to_owned());
    for row in 0..size {
        let (death, exit) = (
            lifetime(random.sample(Exp1), row % 2 == 1),
            random.random_range(END / 2.0..END),
        );
        let (arm, sex) = (["control", "new"][row % 2], ["male", "female"][row / 2 % 2]);
        writeln!(
            text,
            "{arm},{},{sex},{},{}",
            50 + row % 31,
            death.min(exit),
            u8::from(death < exit)
        )
        .unwrap();
    }
    let scratch = Scratch::new();
    scratch.write("trial.csv", text);
    scratch.write("model.toml", MODEL);
    scratch
}

pub fn log_logistic(cumulative: f64, is_new: bool) -> f64 {
    [2.0, 2.8][usize::from(is_new)] * cumulative.exp_m1().powf(1.0 / 1.4)
}

/// The area under a function from 0, by the midpoint rule.
pub fn area(until: f64, function: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 20_000;
    (0..STEPS)
        .map(|step| function(until * (f64::from(step) + 0.5) / f64::from(STEPS)))
        .sum::<f64>()
        * until
        / f64::from(STEPS)
}
