//! The written cohort against its stated truth.

use std::fs;

use super::population::{Person, Population};
use super::*;

/// The truth, and the cells of `cohort.csv` below its header.
fn simulate(settings: &Settings) -> (Truth, Vec<Vec<String>>) {
    let folder = tempfile::tempdir().unwrap();
    let truth = write(settings, folder.path(), &[], &()).unwrap();
    let text = fs::read_to_string(folder.path().join("cohort.csv")).unwrap();
    let rows = text
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(str::to_owned).collect());
    (truth, rows.collect())
}

#[test]
fn survivors_weighted_by_expected_survival_give_the_true_net_survival() {
    let (truth, rows) = simulate(&Settings {
        patients: 100_000,
        ..Settings::default()
    });
    assert_eq!(rows.len(), 100_000);
    assert_eq!(
        rows.iter().filter(|row| row[6] == "1").count(),
        truth.events
    );
    let population = Population::new();
    let days: Vec<&str> = (0..population.diagnosis_days())
        .map(|day| population.date(day))
        .collect();
    for (&time, expected) in truth.times.iter().zip(truth.net_survival) {
        // Among those diagnosed early enough, only loss at 1% a year censors.
        let weights: Vec<f64> = (rows.iter())
            .filter_map(|row| {
                let person = Person {
                    age: row[0].parse().unwrap(),
                    sex: usize::from(row[1] == "male"),
                    day: days.binary_search(&row[4].as_str()).unwrap(),
                };
                let alive = f64::from(row[5].parse::<f64>().unwrap() > time);
                (population.years_to_close(person.day) > time)
                    .then(|| alive / population.survival(person, time) * (0.01 * time).exp())
            })
            .collect();
        let count = weights.len() as f64;
        let mean = weights.iter().sum::<f64>() / count;
        let error = weights
            .iter()
            .map(|weight| (weight - mean).powi(2))
            .sum::<f64>()
            .sqrt()
            / count;
        assert!(
            (mean - expected).abs() < 4.0 * error,
            "{time}: {mean} against {expected}"
        );
    }
}

#[test]
fn extra_deaths_equal_the_count_among_paired_lifetimes() {
    use rand::RngExt;
    use registry::{EMERGENCY, Patient, ROUTINE};

    let settings = Settings {
        early_emergency_effect: 0.8,
        ..Settings::route_model(20_000)
    };
    let mut random = random_stream(5, 0);
    let registry = Registry::new(&settings, &mut random);
    let (mut totals, mut count, mut changes) = (truth::Totals::default(), 0.0, 0.0_f64);
    for _ in 0..settings.patients {
        let routine = Patient {
            route: Some(ROUTINE),
            ..registry.draw_patient(&mut random)
        };
        totals.add_patient(
            &registry,
            &routine,
            &registry.excess_hazard(&routine),
            false,
        );
        let [cancer, other]: [f64; 2] = std::array::from_fn(|_| random.sample(rand_distr::Exp1));
        let end = registry
            .population
            .time_to_reach(routine.person, other, 5.0)
            .min(5.0);
        let dies =
            |patient| f64::from(registry.excess_hazard(&patient).time_to_reach(cancer) < end);
        let change = dies(Patient {
            route: Some(EMERGENCY),
            ..routine
        }) - dies(routine);
        count += change;
        changes += change.abs();
    }
    let expected = totals.into_truth(&registry).extra_deaths.unwrap()[2];
    assert!(
        (count - expected).abs() < 4.0 * changes.sqrt(),
        "{count} against {expected}"
    );
}

#[test]
fn stage_is_missing_in_the_share_asked_and_more_among_the_old() {
    let (_, rows) = simulate(&Settings {
        missing_stage: 0.22,
        ..Settings::hospital_model(40_000)
    });
    let share_from = |age: f64| {
        let older: Vec<_> = rows
            .iter()
            .filter(|row| row[0].parse::<f64>().unwrap() >= age)
            .collect();
        older.iter().filter(|row| row[3].is_empty()).count() as f64 / older.len() as f64
    };
    assert!((share_from(0.0) - 0.22).abs() < 4.0 * (0.22 * 0.78 / 40_000.0_f64).sqrt());
    assert!(share_from(80.0) > 0.28);
}

#[test]
fn the_seed_alone_decides_the_cohort() {
    let on_threads = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            simulate(&Settings {
                seed,
                ..Settings::hospital_model(20_000)
            })
        })
    };
    assert!(on_threads(1, 7) == on_threads(3, 7));
    assert!(on_threads(1, 7).1 != on_threads(1, 8).1);
}

#[test]
fn a_refusal_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("cohort.csv"), "mine").unwrap();
    let refusal = write(&Settings::default(), folder.path(), &[], &()).unwrap_err();
    assert!(
        refusal
            .to_string()
            .contains("cohort.csv: it already exists")
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
