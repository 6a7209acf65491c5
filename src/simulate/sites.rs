//! A registry of ten sites. Each has a share who are cured, and a Weibull time to death for the rest.

use std::fmt::Write;

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};

use super::population::{DAYS_PER_YEAR, Person, Population, SEXES};
use super::random_stream;

/// A name, patients, the share of men, the mean age, the log odds of cure at 70, and the Weibull's scale and shape.
const SITES: [(&str, usize, f64, f64, f64, f64, f64); 10] = [
    ("thyroid", 1800, 0.25, 52.0, 1.6, 4.0, 0.8),
    ("melanoma", 3000, 0.5, 62.0, 1.4, 4.0, 1.2),
    ("prostate", 6000, 1.0, 71.0, 0.8, 8.0, 1.1),
    ("breast", 6500, 0.0, 63.0, 0.6, 7.0, 1.1),
    ("kidney", 2000, 0.62, 66.0, 0.2, 2.5, 0.7),
    ("colon", 5000, 0.53, 71.0, 0.1, 1.8, 0.75),
    ("ovary", 1500, 0.0, 64.0, -1.0, 2.5, 0.9),
    ("stomach", 1800, 0.63, 71.0, -1.4, 0.9, 0.85),
    ("lung", 5000, 0.56, 70.0, -1.9, 0.8, 0.85),
    ("pancreas", 2000, 0.5, 72.0, -2.9, 0.5, 0.9),
];
/// What a year of age, a later year of diagnosis and being male add to the log odds of cure.
const ON_CURE: [f64; 3] = [-0.03, 0.04, -0.15];
/// What a year of age adds to the log hazard of those who are not cured.
const AGE_ON_HAZARD: f64 = 0.015;

/// `cohort.csv` and `life-table.csv`.
pub(crate) fn ten_sites() -> [(&'static str, String); 2] {
    let population = Population::new();
    let mut text = "site,sex,age,diagnosed,years,dead\n".to_owned();
    for (stream, (site, patients, men, mean_age, log_odds, scale, shape)) in (0..).zip(SITES) {
        let mut random = random_stream(1, stream);
        for _ in 0..patients {
            let age = (mean_age + 12.0 * random.sample::<f64, _>(StandardNormal)).clamp(15.0, 99.0);
            let person = Person {
                sex: random.random_bool(men).into(),
                age: (10.0 * age).round() / 10.0,
                day: random.random_range(0..population.diagnosis_days()),
            };
            let causes = [
                person.age - 70.0,
                person.day as f64 / DAYS_PER_YEAR - 4.0,
                person.sex as f64 - men,
            ];
            let log_odds = ON_CURE
                .iter()
                .zip(causes)
                .fold(log_odds, |sum, (effect, cause)| sum + effect * cause);
            let cancer = match random.random_bool(1.0 / (1.0 + (-log_odds).exp())) {
                true => f64::INFINITY,
                false => {
                    scale
                        * (random.sample::<f64, _>(Exp1) * (-AGE_ON_HAZARD * causes[0]).exp())
                            .powf(1.0 / shape)
                }
            };
            let close = population.years_to_close(person.day);
            let exit = population
                .time_to_reach(person, random.sample(Exp1), close)
                .min(cancer)
                .min(close);
            let (date, years) = (population.date(person.day), exit.max(0.5 / DAYS_PER_YEAR));
            // Writing to a string cannot fail.
            let _ = writeln!(
                text,
                "{site},{},{},{date},{years:.4},{}",
                SEXES[person.sex],
                person.age,
                u8::from(exit < close)
            );
        }
    }
    [
        ("cohort.csv", text),
        ("life-table.csv", population.to_csv()),
    ]
}
