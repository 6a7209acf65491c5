//! What a user gets without stating anything, against truths that lie outside the model.

mod intervals;
mod refusals;
mod registry;
mod trial;

use std::fmt::Write;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::{Row, Scratch, number};

const DATA: &str = r#"[data]
file = "cohort.csv"
time = { column = "years", unit = "years" }
event = { column = "dead", values = [1] }
"#;

struct Lots(ChaCha8Rng);

impl Lots {
    fn uniform(&mut self, from: f64, to: f64) -> f64 {
        self.0.random_range(from..to)
    }

    fn exponential(&mut self, rate: f64) -> f64 {
        -(-self.uniform(0.0, 1.0)).ln_1p() / rate
    }
}

/// A folder with `model.toml`, and a `cohort.csv` of the `columns` and of follow-up. Each patient gives
/// their cells, their death and the end of their follow-up.
fn cohort(
    model: &str,
    columns: &str,
    (size, seed): (usize, u64),
    mut patient: impl FnMut(usize, &mut Lots) -> (String, f64, f64),
) -> Scratch {
    let (scratch, mut lots) = (Scratch::new(), Lots(ChaCha8Rng::seed_from_u64(seed)));
    let mut csv = format!("{columns},years,dead\n");
    for id in 0..size {
        let (cells, death, end) = patient(id, &mut lots);
        writeln!(csv, "{cells},{},{}", death.min(end), u8::from(death < end)).unwrap();
    }
    scratch.write("cohort.csv", csv);
    scratch.write("model.toml", format!("{DATA}{model}"));
    scratch
}

const WITH_TABLE: &str = r#"age = { column = "age", unit = "years" }
[background]
life_table = "life.csv"
"#;

fn background_rate(age: f64) -> f64 {
    (-10.0 + 0.09 * age.floor().min(109.0)).exp()
}

fn write_life_table(scratch: &Scratch) {
    let rows = (0..110).map(|age| format!("{age},{}\n", background_rate(age.into())));
    scratch.write("life.csv", format!("age,rate\n{}", String::from_iter(rows)));
}

/// The time to death from other causes, from birthday to birthday, at a `multiple` of the table's rates.
fn other_death(age: f64, multiple: f64, lots: &mut Lots) -> f64 {
    let (mut now, mut left) = (age, lots.exponential(multiple));
    while left > background_rate(now) * (now.floor() + 1.0 - now) {
        (left, now) = (
            left - background_rate(now) * (now.floor() + 1.0 - now),
            now.floor() + 1.0,
        );
    }
    now - age + left / background_rate(now)
}

fn covers(row: &Row, truth: f64) -> bool {
    (number(row, "lower")..=number(row, "upper")).contains(&truth)
}
