//! Tensor smooths, slopes, trends, transformations and flexible cure, against other tools and simulated truth.

use rayon::prelude::*;

use crate::support::{Row, Scratch, assert_near, number, rows};
use crate::truth::{END, Patient, gompertz, registry};

fn surface(x: f64, z: f64) -> f64 {
    -1.2 + 0.5 * (2.0 * x).sin() * (1.0 + z) + 0.6 * z * z
}

const POINTS: [f64; 3] = [-0.7, 0.0, 0.7];

/// The hazard at one year on a grid, with x and z.
fn on_grid(scratch: &Scratch) -> Vec<([f64; 2], Row)> {
    let points = POINTS.map(|point| point.to_string()).join(",");
    let table = scratch.table(&format!(
        "predict fit hazard --times 1 --grid x={points} --grid z={points} --by x,z"
    ));
    table
        .into_iter()
        .map(|row| (["x", "z"].map(|name| number(&row, name)), row))
        .collect()
}

/// The logarithm's median and standard error.
fn on_log_scale(row: &Row) -> [f64; 2] {
    [
        number(row, "median").ln(),
        (number(row, "upper") / number(row, "lower")).ln() / 3.92,
    ]
}

#[test]
#[ignore = "needs R with mgcv"]
fn a_tensor_smooth_agrees_with_mgcv() {
    let scratch = registry(
        1,
        4000,
        |_| 0.002,
        |patient, time| (surface(patient.x, patient.z) - 0.2 * time.floor()).exp(),
    );
    scratch.run("fit overall.toml --out fit --with model.baseline=piecewise --with model.knots=[0.9,2,3,4] --with model.formula=te(x,z) --draws 8000");
    let script = "library(survival); suppressMessages(library(mgcv)); d <- read.csv('patients.csv'); d$dead <- d$cause > 0
        s <- survSplit(Surv(t, dead) ~ x + z, d, cut = c(0.9, 2, 3, 4), episode = 'piece')
        m <- gam(dead ~ factor(piece) + te(x, z) + offset(log(t - tstart)), poisson, s, method = 'REML')
        p <- c(-0.7, 0, 0.7); f <- predict(m, expand.grid(z = p, x = p, piece = 2, t = 1, tstart = 0), se.fit = TRUE); cat(f$fit, f$se.fit)";
    let reference = scratch.ask_r(script);
    for (at, (_, row)) in on_grid(&scratch).iter().enumerate() {
        let [value, error] = on_log_scale(row);
        assert_near(value, reference[at], 0.5 * reference[9 + at]);
        assert_near(error / reference[9 + at], 1.0, 0.15);
    }
}

/// Requires errors, in standard errors, to have about no mean and unit spread.
fn assert_calibrated(errors: &[f64], runs: u64) {
    let moment =
        |power| errors.iter().map(|error| error.powi(power)).sum::<f64>() / errors.len() as f64;
    assert_near(moment(1), 0.0, 4.0 / (runs as f64).sqrt());
    assert_near(moment(2).sqrt(), 1.0, 3.0 / (2.0 * runs as f64).sqrt());
}

#[test]
fn a_tensor_smooth_over_follow_up_covers_its_surface() {
    const RUNS: u64 = 24;
    let log_hazard = |x: f64, z: f64, time: f64| surface(x, z) - 0.2 * time * (1.0 + x);
    let errors = |seed| {
        let scratch = registry(
            seed,
            800,
            |_| 0.002,
            |patient, time| log_hazard(patient.x, patient.z, time).exp(),
        );
        scratch.run("fit overall.toml --out fit --method laplace --with model.formula=tv(te(x,z))");
        let error = |([x, z], row): ([f64; 2], Row)| {
            (on_log_scale(&row)[0] - (log_hazard(x, z, 1.0).exp() + 0.002).ln())
                / on_log_scale(&row)[1]
        };
        Vec::from_iter(on_grid(&scratch).into_iter().map(error))
    };
    assert_calibrated(
        &(0..RUNS)
            .into_par_iter()
            .flat_map(errors)
            .collect::<Vec<_>>(),
        RUNS,
    );
}

#[test]
fn flexible_cure_covers_its_fraction() {
    const RUNS: u64 = 100;
    // Andersson's backward spline, with one interior knot.
    let [first, knot, last] = [0.05, 1.0, END].map(f64::ln);
    let share = (knot - first) / (last - first);
    let cumulative = move |time: f64| {
        let cube = |to: f64| (to - time.ln()).max(0.0).powi(3);
        (0.08 * (cube(knot) - share * cube(last) - (1.0 - share) * cube(first))).exp()
    };
    let error = |seed| {
        let scratch = registry(seed, 500, gompertz, |_, time| {
            (cumulative(time + 0.005) - cumulative((time - 0.005).max(1e-12))) / 0.01
        });
        scratch.run("fit model.toml --out fit --method laplace --with model.baseline=royston-parmar --with model.tail=cure --with model.knots=[1] --with model.boundary=[0.05,5]");
        let row = &scratch.table("predict fit cure-fraction")[0];
        (number(row, "mean") - (-1_f64).exp()) / number(row, "sd")
    };
    assert_calibrated(
        &(0..RUNS).into_par_iter().map(error).collect::<Vec<_>>(),
        RUNS,
    );
}

#[test]
fn a_transformation_is_the_column_that_it_would_make() {
    let scratch = registry(1, 600, gompertz, |patient, _| 0.004 * patient.age);
    let text = scratch.read("patients.csv");
    let line = |(line, row): (&str, Row)| {
        let age = number(&row, "age");
        format!(
            "{line},{},{},{}\n",
            age.ln(),
            age.sqrt(),
            if age < 65.0 { "a" } else { "b" }
        )
    };
    let lines: String = text.lines().skip(1).zip(rows(&text)).map(line).collect();
    scratch.write(
        "patients.csv",
        format!("{},logged,root,band\n{lines}", text.lines().next().unwrap()),
    );
    for formulas in [
        ["log(age)*arm", "logged*arm"],
        ["tv(sqrt(age))", "tv(root)"],
        ["cut(age,breaks=[65])", "band"],
    ] {
        let [ours, plain] = formulas.map(|formula| {
            scratch.run(&format!("fit model.toml --out fit --method mle --with model.knots=1 --with model.formula={formula}"));
            scratch.column("predict fit net-survival --times 3", "mean")[0]
        });
        assert_near(ours, plain, 1e-5);
    }
    let [cut, band] = ["'cut(age, breaks = [65])'", "band"].map(|by| {
        scratch.column(
            &format!("predict fit net-survival --times 3 --by {by}"),
            "mean",
        )
    });
    assert_eq!(cut, band);
    scratch.refuses(
        "fit model.toml --out bad --with model.formula=log(x)",
        &["patients.csv", "x"],
    );
}

#[test]
fn each_hospital_has_its_own_slope_and_trend() {
    let sign = |patient: &Patient| if patient.hospital < 10 { 1.0 } else { -1.0 };
    let scratch = registry(1, 5000, gompertz, |patient, time| {
        (-1.3 + sign(patient) * (0.5 * patient.x + 0.25 * (time - 2.0))).exp()
    });
    scratch.run(
        "fit model.toml --out fit --draws 300 --with 'model.formula=x + tv((1 + x | hospital))'",
    );
    let log_ratio = |setting: &str| {
        scratch.column(&format!("predict fit hazard-ratio {setting}"), "median")[0].ln()
    };
    for (hospital, sign) in [("h3", 1.0), ("h15", -1.0)] {
        assert_near(
            log_ratio(&format!(
                "--times 2 --set hospital={hospital},x=1 --versus x=0"
            )),
            0.5 * sign,
            0.3,
        );
    }
    let gap = |time| {
        log_ratio(&format!(
            "--times {time} --set hospital=h3,x=0 --versus hospital=h15"
        ))
    };
    assert_near(gap(4) - gap(1), 1.5, 0.6);
    let each = scratch.table("predict fit net-survival --times 3 --each hospital");
    let own = each.iter().find(|row| row["hospital"] == "h3").unwrap();
    assert_near(
        number(own, "mean"),
        scratch.column(
            "predict fit net-survival --times 3 --set hospital=h3",
            "mean",
        )[0],
        1e-3,
    );
}

#[test]
fn selection_finds_an_interaction_and_a_bend() {
    let scratch = registry(1, 4000, gompertz, |patient, time| {
        (-1.0 + 0.8 * patient.x * patient.treated + 0.8 * (1.5 * time).sin()).exp()
    });
    scratch.run("select model.toml --with model.formula=x+z+arm --with model.knots=1 --interactions --knots 1,5 --out chosen.toml");
    let chosen: toml::Table = scratch.read("chosen.toml").parse().unwrap();
    let formula = chosen["model"]["formula"].as_str().unwrap();
    assert!(formula.contains("x:factor(arm)"), "{formula}");
    assert_eq!(chosen["model"]["knots"].as_integer(), Some(5));
}
