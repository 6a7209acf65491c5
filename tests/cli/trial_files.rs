//! ADaM files and raw exports of digitisers.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{Scratch, assert_near, number, rows};

#[test]
fn an_adam_file_is_drafted_and_its_slips_are_caught() {
    let scratch = Scratch::new();
    let line = |row: usize| {
        let (subject, arm) = (row / 2, ["Drug", "Placebo"][row / 2 % 2]);
        format!(
            "X-{subject},{arm},{},{},{},MONTHS,{},2020-01-01\n",
            subject % 2,
            ["PFS", "OS"][row % 2],
            1.5 + (row * 7 % 31) as f64,
            [0, 0, 1, 0, 2][subject % 5]
        )
    };
    scratch.write(
        "adtte.csv",
        format!(
            "USUBJID,TRT01P,TRT01PN,PARAMCD,AVAL,AVALU,CNSR,STARTDT\n{}",
            String::from_iter((0..200).map(line))
        ),
    );
    scratch.run("init adtte.csv --out model.toml");
    scratch.run("fit model.toml --out fit --method laplace");
    assert!(
        scratch.summary("fit").contains_key("TRT01P[Drug]")
            && scratch.read("fit/analysis.toml").contains("m-spline")
    );
    assert_eq!(
        ["patients", "events"].map(|count| scratch.record("fit")[count].as_u64()),
        [Some(100), Some(60)]
    );

    scratch.write("plain.toml", "[data]\nfile = 'adtte.csv'\ntime = { column = 'AVAL', unit = 'months' }\nevent = { column = 'CNSR', values = [0] }\nkeep = { PARAMCD = ['OS'] }\n");
    let estimate = "estimate plain.toml kaplan-meier --times 1";
    assert!(!scratch.expect(0, estimate).1.contains("Warning"));
    for (key, words) in [
        ("data.keep={}", "The rows pool the endpoints"),
        ("data.event.values=[1,2]", "CNSR = 0"),
        ("data.time.unit=days", "AVALU says \"MONTHS\""),
    ] {
        scratch.refuses(&format!("{estimate} --with {key}"), &[words]);
    }
    scratch.write("adtte.csv", scratch.read("adtte.csv").replace("PFS", "OS"));
    scratch.refuses(estimate, &["200 rows are of only 100 values of USUBJID"]);
}

/// What is said of some points of exp(−0.04 t), and the Kaplan–Meier estimate of their rows at time 8.
fn recover(points: &[(f64, f64)], keys: &str) -> (String, f64) {
    let scratch = Scratch::new();
    scratch.write(
        "curve.csv",
        String::from_iter(
            points
                .iter()
                .map(|(time, value)| format!("{time}, {value}\n")),
        ),
    );
    scratch.write("risk.csv", "0,200\n12,110\n24,58\n");
    scratch.write("model.toml", "[data]\nfile = 'rows.csv'\ntime = { column = 'time', unit = 'years' }\nevent = { column = 'event', values = [1] }\n");
    let said = scratch
        .expect(
            0,
            &format!(
                "reconstruct curve.csv --at-risk risk.csv --out rows.csv --plot match.svg {keys}"
            ),
        )
        .1;
    assert!(scratch.read("match.svg").contains("digitised"));
    (
        said,
        number(
            &rows(&scratch.run("estimate model.toml kaplan-meier --times 8.1 --csv"))[0],
            "mean",
        ),
    )
}

#[test]
fn raw_exports_give_the_curve_that_was_clicked() {
    let clean = Vec::from_iter(
        (0..=120)
            .map(|step| f64::from(step) / 4.0)
            .map(|time| (time, (-0.04 * time).exp())),
    );
    let mut random = StdRng::seed_from_u64(1);
    let mut hand = |size: f64| random.random_range(-size..size);
    let shaky = Vec::from_iter(
        clean
            .iter()
            .map(|&(time, value)| (time + hand(0.2), 100.0 * value + hand(0.7))),
    );
    let incidence = Vec::from_iter(
        clean
            .iter()
            .map(|&(time, value)| (time, 100.0 - 100.0 * value)),
    );
    for (points, words) in [
        (&clean, "200 patients"),
        (&shaky, "Moved the survival"),
        (&incidence, "cumulative incidence"),
    ] {
        let (said, survival) = recover(points, "");
        assert!(said.contains(words) && !said.contains("Warning"), "{said}");
        assert_near(survival, 0.726, 0.015);
    }
    for (at, value) in [(16, 0.6), (16, 0.97), (1, 0.2), (119, 0.1), (120, 0.8)] {
        let mut stray = clean.clone();
        stray[at].1 = value;
        let (said, survival) = recover(&stray, "");
        assert!(
            said.contains(&format!("Warning: Left out row {},", at + 1))
                && said.matches("Warning").count() == 1,
            "{said}"
        );
        assert_near(survival, 0.726, 0.005);
    }
    let mut sunken = clean.clone();
    sunken[16..19].iter_mut().for_each(|point| point.1 = 0.6);
    assert!(
        recover(&sunken, "--flatten")
            .0
            .contains("Warning: The rows miss the digitised curve by 0.2")
    );
    let in_other_units = Vec::from_iter(clean.iter().map(|&(time, value)| (time * 12.0, value)));
    assert!(recover(&in_other_units, "").0.contains("same unit of time"));
}
