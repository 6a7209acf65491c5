//! A joint model of a marker and survival, on simulated patients. See docs/from-stan.md.
//!
//! Each patient's marker follows a line of their own, and is measured with error at yearly visits.
//! The hazard is Weibull, times the exponential of the marker's true present value.
//! Run it with `cargo run --release --example joint_model`.

use std::error::Error;

use graunt::engine::distributions::{gamma, lkj, multi_normal_factor, normal};
use graunt::engine::rand::rngs::ChaCha8Rng;
use graunt::engine::rand::{RngExt, SeedableRng};
use graunt::engine::rand_distr::{Exp1, StandardNormal};
use graunt::engine::sampler::Settings;
use graunt::engine::{Draws, Scope, Script, linear::times};

const PATIENTS: usize = 300;
const YEARS: f64 = 8.0;
/// The true log hazard ratio for one unit of the marker, and the Weibull's log scale and shape.
const ASSOCIATION: f64 = 0.8;
const INTERCEPT: f64 = -3.5;
const SHAPE: f64 = 1.2;
/// Five-point Gauss–Radau quadrature of the unit interval. It has a node at the end, or else a hazard
/// that rose steeply just before each death would cost nothing, and give the posterior a false mode.
const NODES: [f64; 5] = [
    0.057_104_196,
    0.276_843_014,
    0.583_590_432,
    0.860_240_136,
    1.0,
];
const WEIGHTS: [f64; 5] = [
    0.143_713_561,
    0.281_356_015,
    0.311_826_523,
    0.223_103_901,
    0.04,
];

#[derive(Default)]
struct Cohort {
    /// For each visit.
    patient: Vec<u32>,
    visit: Vec<f64>,
    marker: Vec<f64>,
    /// For each patient.
    exit: Vec<f64>,
    died: Vec<f64>,
}

/// The time of death, or the end of follow-up, from small steps of the cumulative hazard.
fn exit_time(log_scale: f64, rise: f64, shape: f64, rng: &mut ChaCha8Rng) -> f64 {
    const STEP: f64 = 0.01;
    let mut left: f64 = rng.sample(Exp1);
    let mut times = (0..(YEARS / STEP) as u32).map(|step| (f64::from(step) + 0.5) * STEP);
    let death = times.find(|time| {
        left -= STEP * shape * time.powf(shape - 1.0) * (log_scale + rise * time).exp();
        left < 0.0
    });
    death.unwrap_or(YEARS)
}

fn simulate(rng: &mut ChaCha8Rng) -> Cohort {
    let mut cohort = Cohort::default();
    for patient in 0..PATIENTS as u32 {
        let [a, b]: [f64; 2] = [(); 2].map(|()| rng.sample(StandardNormal));
        let (level, slope) = (0.5 + a, 0.2 + 0.08 * a + 0.18 * b);
        let exit = exit_time(
            INTERCEPT + ASSOCIATION * level,
            ASSOCIATION * slope,
            SHAPE,
            rng,
        );
        for visit in (0..exit.ceil() as u32).map(f64::from) {
            cohort.patient.push(patient);
            cohort.visit.push(visit);
            cohort
                .marker
                .push(level + slope * visit + 0.35 * rng.sample::<f64, _>(StandardNormal));
        }
        cohort.exit.push(exit);
        cohort.died.push(f64::from(exit < YEARS));
    }
    cohort
}

fn statements(m: &mut Scope, cohort: &Cohort) {
    // The marker: a correlated level and slope for each patient.
    let means = m.sample("means", 2, normal(0, 5));
    let sds = m.sample("sds", 2, normal(0, 2).lower(0));
    let factor = m.sample_matrix("factor", [2, 2], lkj(2));
    m.derive(
        "correlation",
        &factor.clone().slice([1..2, 0..1]).reshape([1]),
    );
    let prior = multi_normal_factor(means, factor * sds.reshape([2, 1]));
    let lines = m.sample_matrix("lines", [PATIENTS, 2], prior);
    let [level, slope] =
        [0, 1].map(|column| lines.clone().narrow(1, column, 1).reshape([PATIENTS]));
    let noise = m.sample("noise", 1, normal(0, 2).lower(0));
    let patient = m.indices(&cohort.patient);
    let expected = level.clone().select(0, patient.clone())
        + slope.clone().select(0, patient) * m.data(&cohort.visit);
    m.observe("marker", &cohort.marker, normal(expected, noise));

    // Survival. With u = (t/T)^shape, the cumulative hazard is exp(log_base) times ∫ exp(rise · u^(1/shape)) du.
    let intercept = m.sample("intercept", 1, normal(0, 10));
    let shape = m.sample("shape", 1, gamma(2, 1));
    let association = m.sample("association", 1, normal(0, 2.5));
    let exit = m.data(&cohort.exit);
    let log_base = intercept + association.clone() * level + shape.clone() * exit.clone().log();
    let rise = association * slope * exit.clone();
    let shares = (m.data(NODES).log() / shape.clone()).exp();
    let growth = (rise.clone().reshape([PATIENTS, 1]) * shares.unsqueeze()).exp();
    let log_hazard = log_base.clone() + (shape / exit).log() + rise;
    m.likelihood(
        m.data(&cohort.died) * log_hazard - log_base.exp() * times(growth, &m.data(WEIGHTS)),
    );
}

fn fit() -> Result<Draws, Box<dyn Error>> {
    let cohort = simulate(&mut ChaCha8Rng::seed_from_u64(1));
    let mut draws = Script::new(move |m| statements(m, &cohort))?.sample(&Settings::default())?;
    // Would a patient with the mean line be alive at five years?
    draws.generate("alive_at_5", 1, |draw, rng| {
        let [intercept, shape, association] =
            ["intercept", "shape", "association"].map(|name| draw[name][0]);
        let [level, slope] = [0, 1].map(|at| association * draw["means"][at]);
        [f64::from(
            exit_time(intercept + level, slope, shape, rng) > 5.0,
        )]
    })?;
    Ok(draws)
}

fn main() -> Result<(), Box<dyn Error>> {
    let draws = fit()?;
    let table = draws.to_string();
    let is_shown = |line: &&str| !line.starts_with("lines[") && !line.starts_with("factor[");
    table
        .lines()
        .filter(is_shown)
        .for_each(|line| println!("{line}"));
    Ok(())
}

#[test]
fn the_truth_is_recovered() {
    let draws = fit().unwrap();
    assert!(draws.assessment().converged);
    let truths = [
        ("association", ASSOCIATION),
        ("intercept", INTERCEPT),
        ("shape", SHAPE),
        ("means[2]", 0.2),
        ("correlation", 0.406),
        ("noise", 0.35),
    ];
    for (name, truth) in truths {
        let found = draws.summary(name).unwrap();
        assert!(
            (found.mean - truth).abs() < 3.0 * found.sd,
            "{name}: {found:?}"
        );
    }
}
