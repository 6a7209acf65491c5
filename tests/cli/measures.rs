//! The registry's measures against closed forms, at the maximum of simple models.

use crate::support::{Scratch, assert_near, number};
use crate::truth::{END, life_table, registry};

const OTHER: f64 = 0.1;
const PATIENTS: usize = 2000;
const PLAIN: &str = "--method mle --with model.baseline=exponential --with model.formula=arm";

fn one(scratch: &Scratch, arguments: &str) -> f64 {
    let rows = scratch.table(&format!("predict {arguments}"));
    let [lower, mean, upper] = ["lower", "mean", "upper"].map(|column| number(&rows[0], column));
    assert!(
        rows.len() == 1 && lower <= mean + 1e-9 && mean <= upper + 1e-9,
        "{arguments}: {rows:?}"
    );
    mean
}

/// A fit of constant hazards, and each arm's.
fn constant() -> (Scratch, [f64; 2]) {
    let scratch = registry(
        1,
        PATIENTS,
        |_| OTHER,
        |patient, _| 0.3 - 0.1 * patient.treated,
    );
    scratch.run(&format!("fit model.toml --out fit {PLAIN}"));
    let summary = scratch.summary("fit");
    let [level, effect] = ["(Intercept)", "arm[new]"].map(|name| number(&summary[name], "mean"));
    (scratch, [level.exp(), (level + effect).exp()])
}

/// The area under exp(−rate t) up to a time.
fn area(rate: f64, time: f64) -> f64 {
    -(-rate * time).exp_m1() / rate
}

#[test]
fn expected_life_and_its_loss() {
    let (scratch, [excess, _]) = constant();
    let all = excess + OTHER;
    let cured_from = |time: f64| area(all, time) + (-all * time).exp() / OTHER;
    for (arguments, expected) in [
        ("expected-life", 1.0 / OTHER),
        ("expected-life --times 7", area(OTHER, 7.0)),
        ("loss-in-expectation", 1.0 / OTHER - 1.0 / all),
        (
            "loss-in-expectation --times 7",
            area(OTHER, 7.0) - area(all, 7.0),
        ),
        ("loss-in-expectation-share", excess / all),
        (
            "loss-in-expectation --extrapolation cure",
            1.0 / OTHER - cured_from(END),
        ),
        (
            "loss-in-expectation --extrapolation cure --extrapolate-from 2.3",
            1.0 / OTHER - cured_from(2.3),
        ),
        ("cumulative-hazard --times 3", 3.0 * all),
        ("cumulative-hazard --times 3 --net", 3.0 * excess),
    ] {
        assert_near(
            one(&scratch, &format!("fit {arguments} --set arm=control")),
            expected,
            1e-4 * expected,
        );
    }
    assert!(
        scratch
            .expect(0, "predict fit life-expectancy-lost --times 5")
            .1
            .contains("Maringe")
    );
}

#[test]
fn a_hazard_can_be_held_at_its_last_value() {
    let scratch = registry(
        2,
        PATIENTS,
        |_| OTHER,
        |_, time| 0.3 * (time + 0.05).powf(-0.4),
    );
    scratch.run("fit model.toml --out fit --method mle --with model.baseline=weibull --with model.formula=1");
    let summary = scratch.summary("fit");
    let (scale, shape) = (
        number(&summary["(Intercept)"], "mean").exp(),
        number(&summary["shape"], "mean"),
    );
    let cumulative = scale * END.powf(shape) * (1.0 + shape * (12.0 - END) / END);
    assert_near(
        one(
            &scratch,
            "fit net-survival --times 12 --extrapolation constant",
        ),
        (-cumulative).exp(),
        1e-5,
    );
}

#[test]
fn contrasts_and_another_life_table() {
    let (scratch, [control, new]) = constant();
    let survival = |excess: f64| (-3.0 * (excess + OTHER)).exp();
    let avoidable = one(&scratch, "fit avoidable-deaths --times 3 --versus arm=new");
    assert_near(
        avoidable,
        (PATIENTS / 2) as f64 * (survival(new) - survival(control)),
        1e-2,
    );
    let ratio = one(
        &scratch,
        "fit survival --times 3 --set arm=new --versus arm=control --ratio",
    );
    assert_near(ratio, survival(new) / survival(control), 1e-5);
    let each = scratch.column(
        "predict fit survival --times 3 --each arm --versus arm=control",
        "mean",
    );
    assert_near(each[0], 0.0, 1e-9);
    assert_near(each[1], survival(new) - survival(control), 1e-5);
    scratch.write("reference.csv", life_table(|_| 0.04));
    let crude = one(
        &scratch,
        "fit crude-cancer --times 3 --set arm=new --background reference.csv",
    );
    assert_near(crude, new * area(new + 0.04, 3.0), 1e-5);
    scratch.refuses("predict fit avoidable-deaths --times 3", &["--versus"]);
    scratch.refuses("predict fit cure-fraction", &["cure"]);
}

#[test]
fn the_cured_and_the_uncured() {
    let hazard = |time: f64| 0.9 * 0.6 * (-0.9 * time).exp() / (0.4 + 0.6 * (-0.9 * time).exp());
    let scratch = registry(3, PATIENTS, |_| 0.02, |_, time| hazard(time));
    scratch.run("fit model.toml --out fit --method mle --with model.baseline=exponential --with model.cure=1 --with model.formula=1");
    let summary = scratch.summary("fit");
    let [rate, odds] =
        ["(Intercept)", "cure~(Intercept)"].map(|name| number(&summary[name], "mean").exp());
    assert_near(
        one(&scratch, "fit cure-fraction"),
        odds / (1.0 + odds),
        1e-5,
    );
    assert_near(
        one(&scratch, "fit uncured-survival --times 2"),
        (-2.0 * rate).exp(),
        1e-5,
    );

    scratch.run("fit model.toml --out flexible --method mle --with model.baseline=royston-parmar --with model.tail=cure --with model.knots=3");
    let net = scratch.column("predict flexible net-survival --times 2,5,50", "mean");
    let cured = one(&scratch, "flexible cure-fraction");
    assert_near(cured, 0.4, 0.04);
    assert_near(net[1], cured, 1e-6);
    assert_near(net[2], cured, 1e-6);
    assert_near(
        one(&scratch, "flexible uncured-survival --times 2"),
        (net[0] - cured) / (1.0 - cured),
        1e-6,
    );
}

fn fit_each_cause(scratch: &Scratch, options: &str) {
    for cause in [1, 2] {
        scratch.run(&format!(
            "fit overall.toml --out cause{cause} --with data.event.values=[{cause}] {options}"
        ));
    }
}

#[test]
fn competing_constant_hazards() {
    let (scratch, _) = constant();
    fit_each_cause(&scratch, PLAIN);
    let [own, other] =
        ["cause1", "cause2"].map(|fit| number(&scratch.summary(fit)["(Intercept)"], "mean").exp());
    let incidence = one(
        &scratch,
        "cause1 cumulative-incidence --times 4 --competing cause2 --set arm=control",
    );
    assert_near(incidence, own * area(own + other, 4.0), 1e-5);
}

#[test]
#[ignore = "needs R with survival"]
fn cumulative_incidence_agrees_with_aalen_johansen() {
    let scratch = registry(
        4,
        4000,
        |age| 0.002 * (age - 40.0),
        |patient, time| 0.4 * (patient.x - 0.5 * time).exp(),
    );
    fit_each_cause(&scratch, "--method laplace --with model.formula=x+age");
    let script = "library(survival); d <- read.csv('patients.csv')
        s <- summary(survfit(Surv(t, factor(cause)) ~ 1, d), times = c(0.5, 2, 4.5)); cat(s$pstate[, 2:3], s$std.err[, 2:3])";
    let reference = scratch.ask_r(script);
    let ours = [
        "cause1 cumulative-incidence --competing cause2",
        "cause2 cumulative-incidence --competing cause1",
    ]
    .map(|arguments| scratch.table(&format!("predict {arguments} --times 0.5,2,4.5")))
    .concat();
    for (at, row) in ours.iter().enumerate() {
        assert_near(number(row, "mean"), reference[at], reference[6 + at]);
        assert_near(number(row, "sd") / reference[6 + at], 0.95, 0.2);
    }
}

#[test]
fn any_prediction_can_be_drawn() {
    let scratch = registry(5, 500, |_| OTHER, |_, _| 0.3);
    scratch.run("fit model.toml --out fit --method laplace --with model.formula=tv(age)+arm");
    for arguments in [
        "net-survival --times 0:5:0.5 --by arm",
        "loss-in-expectation --by arm",
        "hazard-ratio --times 0.5:5:0.5 --grid age=50:89:3 --by age --set arm=new --versus arm=control",
    ] {
        scratch.run(&format!("predict fit {arguments} --plot plot.svg"));
        let svg = scratch.read("plot.svg");
        assert!(
            svg.contains("</svg>") && !svg.contains("NaN"),
            "{arguments}"
        );
    }
}
