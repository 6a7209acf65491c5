//! Defaults that once gave a wrong number, a guess or a leak. Each now gives the right value, or a refusal.

mod answers;
mod files;
mod outputs;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Scratch, shared};

/// A copy of one of the shared cases.
fn case(name: &str) -> Scratch {
    let scratch = Scratch::new();
    for file in std::fs::read_dir(shared("faults").join(name)).unwrap() {
        let file = file.unwrap();
        std::fs::copy(
            file.path(),
            scratch.path(file.file_name().to_str().unwrap()),
        )
        .unwrap();
    }
    scratch
}

fn trial() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("example trial --out .");
    scratch
}

/// `c.csv`, whose rows start with `t,d`, and `m.toml` with a Weibull baseline and these further `keys`.
fn simulated(
    (seed, patients): (u64, usize),
    columns: &str,
    keys: &str,
    row: impl Fn(usize, &mut dyn FnMut() -> f64) -> String,
) -> Scratch {
    let (scratch, mut random) = (Scratch::new(), StdRng::seed_from_u64(seed));
    let rows = (0..patients).map(|patient| row(patient, &mut || random.random()) + "\n");
    scratch.write(
        "c.csv",
        format!("t,d,{columns}\n{}", String::from_iter(rows)),
    );
    let data = "file = 'c.csv'\ntime = { column = 't', unit = 'years' }\nevent = { column = 'd', values = [1] }";
    scratch.write(
        "m.toml",
        format!("[data]\n{data}\n[model]\nbaseline = 'weibull'\n{keys}\n"),
    );
    scratch
}

/// The time and status of someone with a constant hazard, who is followed for five years.
fn outcome(hazard: f64, uniform: f64) -> (f64, u8) {
    let time = -uniform.ln() / hazard;
    (time.min(5.0), u8::from(time < 5.0))
}
