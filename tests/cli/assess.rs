//! `graunt assess` finds what is planted, and nothing else.

use rayon::prelude::*;

use crate::support::{Scratch, assert_near, number, rows};
use crate::truth::{Patient, gompertz, life_table, registry};

fn log_hazard(patient: &Patient, time: f64) -> f64 {
    -2.0 - 0.3 * time + 0.5 * patient.x - 0.4 * patient.treated
}

fn faults(scratch: &Scratch, formula: &str) -> Vec<String> {
    scratch.run(&format!(
        "fit model.toml --out fit --method laplace --with model.formula={formula}"
    ));
    let tests = scratch.table("assess fit");
    assert!(tests.len() >= 4);
    let found = tests.iter().filter(|row| row["fault"] == "yes");
    found
        .map(|row| {
            format!("{} {}", row["test"], row["column"])
                .trim()
                .to_owned()
        })
        .collect()
}

fn planted(fault: impl Fn(&Patient, f64) -> f64) -> Scratch {
    registry(1, 6000, gompertz, |patient, time| {
        (log_hazard(patient, time) + fault(patient, time)).exp()
    })
}

#[test]
fn an_effect_that_changes_is_found_and_mended() {
    let scratch = planted(|patient, time| 0.35 * time * patient.treated);
    assert_eq!(faults(&scratch, "x+arm"), ["proportionality arm"]);
    assert_eq!(faults(&scratch, "x+tv(arm)"), [""; 0]);
}

#[test]
fn a_missed_curve_is_found_and_mended() {
    let scratch = planted(|patient, _| 0.9 * patient.x.powi(2));
    assert_eq!(faults(&scratch, "x+arm"), ["linearity x"]);
    assert_eq!(faults(&scratch, "s(x)+arm"), [""; 0]);
}

#[test]
fn a_wrong_life_table_is_found() {
    let scratch = planted(|_, _| 0.0);
    for factor in [0.6, 1.5] {
        scratch.write("rates.csv", life_table(|age| factor * gompertz(age)));
        assert!(faults(&scratch, "x+arm").contains(&"life-table".to_owned()));
    }
}

#[test]
fn a_true_model_seldom_draws_a_finding() {
    let has_finding = |seed: &u64| {
        !faults(
            &registry(*seed, 1500, gompertz, |patient, time| {
                log_hazard(patient, time).exp()
            }),
            "x+arm",
        )
        .is_empty()
    };
    let alarms = (0..100).into_par_iter().filter(has_finding).count();
    println!("{alarms} of 100 true models drew a finding");
    assert!(alarms <= 6);
}

#[test]
fn the_exports_match_closed_forms() {
    let scratch = registry(1, 200, |_| 0.05, |_, _| 0.2);
    scratch.run("fit model.toml --out fit --method mle --with model.baseline=exponential --with model.formula=1");
    scratch.run("assess fit --by arm --residuals residuals.csv --pointwise pointwise.csv");
    let excess = number(&scratch.summary("fit")["(Intercept)"], "mean").exp();
    let [patients, residuals, pointwise, deaths] = [
        "patients.csv",
        "residuals.csv",
        "pointwise.csv",
        "fit/assess/deaths.csv",
    ]
    .map(|name| rows(&scratch.read(name)));
    let mut totals = [0.0; 2];
    for ((patient, residual), own) in patients.iter().zip(&residuals).zip(&pointwise) {
        let (time, died) = (number(patient, "t"), f64::from(patient["cause"] != "0"));
        assert_near(
            number(residual, "martingale"),
            died - (excess + 0.05) * time,
            1e-5,
        );
        assert_near(
            number(own, "draw1"),
            died * (excess + 0.05).ln() - excess * time,
            0.3,
        );
        totals = [totals[0] + died, totals[1] + (excess + 0.05) * time];
    }
    for (column, total) in ["observed", "expected"].into_iter().zip(totals) {
        assert_near(
            deaths.iter().map(|row| number(row, column)).sum(),
            total,
            1e-3,
        );
    }
}
