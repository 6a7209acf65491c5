//! General-population mortality for a trial, outside hazard ratios, partitioned survival and Kaplan–Meier summaries.

use crate::support::{Scratch, assert_near, number, rows};
use crate::trials::{MODEL, area, log_logistic, trial};

const MIX: [(f64, &str, f64); 2] = [(57.0, "male", 4.0), (70.5, "female", 1.0)];

fn rate(age: f64, sex: &str) -> f64 {
    (-9.5 + 0.085 * age.floor().min(110.0) + 0.5 * f64::from(sex == "male")).exp()
}

fn cumulative(age: f64, sex: &str, time: f64) -> f64 {
    (age as u32..(age + time).ceil() as u32)
        .map(f64::from)
        .map(|year| rate(year, sex) * ((year + 1.0).min(age + time) - year.max(age)))
        .sum()
}

/// A trial with a life table, and these further keys of `[background]`.
fn with_table(keys: &str) -> Scratch {
    let scratch = trial(1, 600, log_logistic);
    let lines = ["male", "female"].into_iter().flat_map(|sex| {
        (0..=110).map(move |age| format!("{sex},{age},{}\n", rate(age.into(), sex)))
    });
    scratch.write(
        "rates.csv",
        format!("sex,age,rate\n{}", String::from_iter(lines)),
    );
    scratch.write(
        "model.toml",
        format!(
            "{MODEL}baseline = 'log-logistic'\n[background]\nlife_table = 'rates.csv'\n{keys}\n"
        ),
    );
    scratch
}

fn mix() -> String {
    format!(
        "mix = [{}]",
        MIX.map(|(age, sex, weight)| format!(
            "{{ age = {age}, sex = '{sex}', weight = {weight} }}"
        ))
        .join(", ")
    )
}

/// The fitted log-logistic survival and hazard of the new arm.
fn fitted(scratch: &Scratch, folder: &str) -> impl Fn(f64) -> [f64; 2] + use<> {
    let summary = scratch.summary(folder);
    let [level, effect, shape] =
        ["(Intercept)", "arm[new]", "shape"].map(|name| number(&summary[name], "mean"));
    move |time| {
        let odds = (time / (level + effect).exp()).powf(shape);
        [1.0 / (1.0 + odds), shape * odds / (time * (1.0 + odds))]
    }
}

#[test]
fn a_stated_mix_ages_as_its_survivors_do() {
    let scratch = with_table(&format!("{}\nmultiplier = 1.5", mix()));
    scratch.run("fit model.toml --out fit --method mle");
    let population = |time: f64| {
        MIX.iter()
            .map(|&(age, sex, weight)| weight / 5.0 * (-1.5 * cumulative(age, sex, time)).exp())
            .sum::<f64>()
    };
    let net = fitted(&scratch, "fit");
    assert_near(
        scratch.column("predict fit survival --times 22 --set arm=new", "mean")[0],
        net(22.0)[0] * population(22.0),
        1e-9,
    );
    assert_near(
        scratch.column("predict fit mean --set arm=new", "mean")[0],
        area(70.0, |time| net(time)[0] * population(time)),
        1e-3,
    );
    scratch.run("report fit");
    scratch.refuses(
        "predict fit survival --times 1 --set age=60",
        &["does not depend"],
    );
}

#[test]
fn a_mix_of_one_is_that_persons_own_rates() {
    let scratch = with_table("multiplier = 2");
    let lines = rows(&scratch.read("trial.csv")).into_iter().map(|row| {
        format!(
            "{},{},{},{}\n",
            row["arm"],
            row["t"],
            row["d"],
            rate(63.4 + number(&row, "t"), "male")
        )
    });
    scratch.write(
        "trial.csv",
        format!("arm,t,d,own\n{}", String::from_iter(lines)),
    );
    let [mixed, own] = [
        "'background.mix=[{age=63.4,sex=\"male\"}]'",
        "'background={rate=\"own\",multiplier=2}'",
    ]
    .map(|key| {
        scratch.run(&format!(
            "fit model.toml --out fit --method mle --with {key}"
        ));
        scratch.record("fit")["log_likelihood"].as_f64().unwrap()
    });
    assert_near(mixed, own, 1e-7);
}

#[test]
fn a_floor_takes_the_greater_hazard_of_each_patient() {
    let scratch = with_table("by = ['sex']\nfloor = true");
    scratch.run("fit model.toml --out fit --method mle --draws 25 --with 'data.age={column=\"age\",unit=\"years\"}'");
    let (model, people) = (fitted(&scratch, "fit"), rows(&scratch.read("trial.csv")));
    let (mut late, mut mean, step) = (0.0, 0.0, 0.005);
    for person in &people {
        let (mut alive, share) = (1.0, 1.0 / people.len() as f64);
        for count in 0..16_000 {
            let time = (f64::from(count) + 0.5) * step;
            let half = (-model(time)[1]
                .max(rate(number(person, "age") + 0.5 + time, &person["sex"]))
                * step
                / 2.0)
                .exp();
            (mean, alive) = (mean + share * alive * half * step, alive * half * half);
            late += share * alive * f64::from(count == 5999);
        }
    }
    assert!(late < 0.8 * model(30.0)[0]);
    for exact in ["", "--exact"] {
        assert_near(
            scratch.column(
                &format!("predict fit survival --times 30 --set arm=new {exact}"),
                "mean",
            )[0],
            late,
            2e-5,
        );
        assert_near(
            scratch.column(&format!("predict fit mean --set arm=new {exact}"), "mean")[0],
            mean,
            2e-3,
        );
    }
    assert_near(
        scratch.column(
            "predict fit survival --times 30 --set arm=new --net",
            "mean",
        )[0],
        model(30.0)[0],
        1e-9,
    );
    let hazard = scratch.column(
        "predict fit hazard --times 40.5 --grid arm=new --set age=60,sex=male",
        "mean",
    )[0];
    assert_near(hazard, rate(100.5, "male"), 1e-9);
}

#[test]
fn an_outside_hazard_ratio_carries_its_own_uncertainty() {
    let scratch = trial(2, 600, log_logistic);
    scratch.run("fit model.toml --out fit --method mle --with model.baseline=log-logistic");
    let (model, ratio) = (
        fitted(&scratch, "fit"),
        "--set arm=new --versus arm=new --hazard-ratio 0.6,0.4,0.9",
    );
    let row = &scratch.table(&format!("predict fit hazard-ratio --times 3 {ratio}"))[0];
    [("mean", 0.6), ("lower", 0.4), ("upper", 0.9)]
        .iter()
        .for_each(|(column, expected)| assert_near(number(row, column), *expected, 1e-3));
    let gain = |more: &str| {
        scratch.column(
            &format!("predict fit restricted-mean --times 20 {ratio} {more}"),
            "mean",
        )[0]
    };
    assert_near(
        gain(""),
        area(20.0, |time| model(time)[0].powf(0.6) - model(time)[0]),
        1e-4,
    );
    assert_near(
        gain("--wane 5,5"),
        area(20.0, |time| {
            model(time)[0] * (model(time.min(5.0))[0].powf(-0.4) - 1.0)
        }),
        1e-4,
    );
    scratch.refuses(
        "predict fit survival --times 1 --hazard-ratio 0.6,0.7,0.9",
        &["--hazard-ratio", "limits"],
    );
}

#[test]
fn states_add_up_and_a_crossing_is_capped() {
    let scratch = trial(3, 600, log_logistic);
    let other = trial(4, 600, |cumulative, _| 3.0 * cumulative.powf(0.4));
    scratch.write("overall.csv", other.read("trial.csv"));
    scratch.run("fit model.toml --out pfs --method mle --with model.baseline=log-logistic");
    scratch.run("fit model.toml --out os --method mle --with model.baseline=log-logistic --with data.file=overall.csv");
    let (free, alive) = (fitted(&scratch, "pfs"), fitted(&scratch, "os"));
    let (table, said) = scratch.expect(
        0,
        "partition pfs os --horizon 20 --discount 0.035 --set arm=new --csv",
    );
    assert!(
        said.contains("Warning: Progression-free survival for new passes")
            && said.contains("independent"),
        "{said}"
    );
    let means = Vec::from_iter(rows(&table).iter().map(|row| number(row, "mean")));
    assert_near(
        means[0],
        area(20.0, |time| {
            free(time)[0].min(alive(time)[0]) / 1.035_f64.powf(time)
        }),
        1e-3,
    );
    assert_near(
        means[2],
        area(20.0, |time| alive(time)[0] / 1.035_f64.powf(time)),
        1e-5,
    );
    assert_near(means[0] + means[1], means[2], 1e-12);
    assert_near(
        scratch.column(
            "partition pfs os --horizon 20 --times 1 --set arm=new",
            "mean",
        )[1],
        alive(1.0)[0] - free(1.0)[0],
        1e-9,
    );
    let gains = [
        "partition pfs os --horizon 20",
        "predict os restricted-mean --times 20",
    ]
    .map(|command| {
        scratch.column(
            &format!("{command} --set arm=new --versus arm=control"),
            "upper",
        )
    });
    assert_near(gains[0][2], gains[1][0], 1e-4);
    // One fit against itself would have no time after progression, were its draws paired.
    assert!(scratch.column("partition os os --horizon 20", "upper")[1] > 0.05);
}

#[test]
#[ignore = "needs R"]
fn kaplan_meier_medians_and_means_are_those_of_survfit() {
    let scratch = trial(5, 300, |cumulative, new| {
        (log_logistic(cumulative, new) * 10.0).ceil() / 20.0
    });
    let expected = scratch.ask_r(
        r#"library(survival); fit <- survfit(Surv(t, d) ~ arm, read.csv("trial.csv"), conf.type = "log-log")
        cat(format(t(summary(fit, rmean = 3)$table[, 5:9]), digits = 12))"#,
    );
    let [means, medians] = ["restricted-mean --times 3", "median"].map(|quantity| {
        scratch.table(&format!(
            "estimate model.toml kaplan-meier --by arm --quantity {quantity}"
        ))
    });
    for (arm, expected) in expected.chunks(5).enumerate() {
        let got = [
            (&means, "mean"),
            (&means, "sd"),
            (&medians, "mean"),
            (&medians, "lower"),
            (&medians, "upper"),
        ];
        got.iter()
            .zip(expected)
            .for_each(|((table, column), expected)| {
                assert_near(number(&table[arm], column), *expected, 1e-9)
            });
    }
    assert!(
        scratch
            .expect(
                0,
                "estimate model.toml kaplan-meier --quantity restricted-mean --times 9"
            )
            .1
            .contains("followed past")
    );
}
