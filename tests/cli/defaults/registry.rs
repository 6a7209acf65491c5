//! The drafted model of a registry, and the fit's check of itself.

use super::*;
use crate::support::assert_near;

const TIMES: [f64; 5] = [0.08, 0.25, 1.0, 5.0, 10.0];
const AGES: [f64; 4] = [35.0, 55.0, 80.0, 92.0];

/// The old die around surgery. Later deaths peak in the second year, and then die away.
fn net_survival(age: f64, time: f64, fatal: f64) -> f64 {
    let z = (age - 70.0) / 10.0;
    let early = 0.15 * fatal * (0.6 * z).exp() * -(-(time / 0.1).powf(0.8)).exp_m1();
    let ripe = time / 1.3;
    (-early).exp() * (1.0 - fatal * (1.0 + 0.05 * z) * (1.0 - (1.0 + ripe) * (-ripe).exp()))
}

fn truth(time: f64, [from, to]: [f64; 2], fatal: f64) -> f64 {
    let age = |step: u32| from + (to - from) * (f64::from(step) + 0.5) / 200.0;
    (0..200)
        .map(|step| net_survival(age(step), time, fatal))
        .sum::<f64>()
        / 200.0
}

fn registry(size: usize, seed: u64, fatal: f64) -> Scratch {
    let scratch = cohort(WITH_TABLE, "age", (size, seed), |_, lots| {
        let (age, lot) = (lots.uniform(AGES[0], AGES[3]), lots.uniform(0.0, 1.0));
        let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
            middle if net_survival(age, middle, fatal) > lot => [middle, high],
            middle => [low, middle],
        };
        let death = (0..30).fold([0.0, 20.0], halve)[1].min(other_death(age, 1.0, lots));
        (age.to_string(), death, lots.uniform(3.0, 15.0))
    });
    write_life_table(&scratch);
    scratch
}

#[test]
fn intervals_cover_at_every_age_and_time_with_no_cliff_in_cost() {
    let (mut covered, mut all) = (0, 0);
    for (seed, (size, fatal)) in (1..).zip(
        [600, 3000, 30_000]
            .into_iter()
            .flat_map(|size| [0.12, 0.5, 0.8].map(|fatal| (size, fatal))),
    ) {
        let scratch = registry(size, seed, fatal);
        scratch.run("init cohort.csv --event dead=1 --life-table life.csv --out draft.toml");
        scratch.run("fit draft.toml --out fit");
        let record = scratch.record("fit");
        assert_eq!(
            record["verdict"], "sound",
            "{size}, {fatal}: {}",
            record["warnings"]
        );
        // A large cohort is gone through about once for each draw.
        assert!(
            size < 10_000 || record["gradients"].as_u64().unwrap() < 6000,
            "{record}"
        );
        let rows = scratch.table(
            "predict fit net-survival --times 0.08,0.25,1,5,10 --by 'cut(age, breaks = [55, 80])'",
        );
        let truths = (AGES.windows(2))
            .flat_map(|ages| TIMES.map(|time| truth(time, [ages[0], ages[1]], fatal)));
        for (row, truth) in rows.iter().zip(truths) {
            assert_near(
                number(row, "mean"),
                truth,
                f64::max(4.0 * number(row, "sd"), 0.001),
            );
            (covered, all) = (covered + u32::from(covers(row, truth)), all + 1);
        }
    }
    assert!(all == 135 && covered >= 122, "{covered} of {all}");
}

#[test]
fn a_table_of_the_patients_leaves_the_posterior_as_it_is() {
    // Cure hides the table from the sampler, and a prior can leave no room for any.
    let scratch = registry(2500, 1, 0.12);
    scratch.run("fit model.toml --out tabled");
    scratch.run("fit model.toml --out plain --with model.cure=1 --with 'model.priors.cure~(Intercept)=normal(-20, 0.1)'");
    let gradients = |fit| scratch.record(fit)["gradients"].as_u64().unwrap();
    assert!(gradients("tabled") < 6000 && gradients("plain") > 12_000);
    let [tabled, plain] = ["tabled", "plain"].map(|fit| scratch.summary(fit));
    for (name, row) in &tabled {
        let error = number(row, "mcse").hypot(number(&plain[name], "mcse"));
        assert_near(
            number(row, "mean"),
            number(&plain[name], "mean"),
            4.0 * error,
        );
        assert_near(number(row, "sd") / number(&plain[name], "sd"), 1.0, 0.12);
    }
}

#[test]
fn a_rigid_model_is_caught_within_an_age_group() {
    let scratch = registry(30_000, 3, 0.5);
    let (_, said) = scratch.expect(0, "fit model.toml --out fit --with model.formula=age");
    assert!(said.contains("does not fit where age is"), "{said}");
    assert_eq!(scratch.record("fit")["verdict"], "doubtful");
}

#[test]
fn knots_grow_with_the_events_and_stated_ones_stand() {
    let knots = |size, options: &str| {
        let scratch = registry(size, 1, 0.5);
        scratch.run(&format!(
            "fit model.toml --out fit --with model.formula=1 {options}"
        ));
        let is_baseline = |name: &&String| name.starts_with("baseline[");
        scratch.summary("fit").keys().filter(is_baseline).count() - 1
    };
    for options in [
        "",
        "--method mle",
        "--with model.baseline=piecewise",
        "--with model.baseline=rcs",
    ] {
        assert!(knots(300, options) < knots(10_000, options), "{options}");
    }
    assert!(knots(300, "--method mle") < knots(300, ""));
    assert_eq!(knots(3000, "--with model.knots=3"), 3);
    assert_eq!(
        knots(3000, "--with model.priors=published --method laplace"),
        3
    );
}

#[test]
fn a_model_with_no_formula_has_the_variables_of_its_life_table() {
    let model = r#"age = { column = "age", unit = "years" }
diagnosis = "year"
[background]
life_table = "life.csv"
by = ["sex", "region"]
"#;
    let scratch = cohort(model, "age,sex,region,year", (1500, 1), |id, lots| {
        let (age, year) = (lots.uniform(40.0, 90.0), lots.uniform(2000.0, 2010.0));
        (
            format!(
                "{age},{},{},{year}",
                1 + id % 2,
                ["north", "south", "west"][id % 3]
            ),
            lots.exponential(0.3),
            5.0,
        )
    });
    let mut table = String::from("age,year,sex,region,rate\n");
    for (cell, age) in (0..12).flat_map(|cell| (0..110).map(move |age| (cell, age))) {
        let (year, region) = (2000 + cell / 6 * 10, ["north", "south", "west"][cell % 3]);
        writeln!(
            table,
            "{age},{year},{},{region},{}",
            1 + cell % 2,
            background_rate(age.into())
        )
        .unwrap();
    }
    scratch.write("life.csv", table);
    scratch.write(
        "dated.csv",
        scratch
            .read("cohort.csv")
            .replacen("year,", "diagnosis,", 1),
    );
    let draft = scratch.run("init dated.csv --event dead=1 --life-table life.csv");
    let drafted = "tv(te(age)) + tv(factor(sex)) + tv(region) + te(diagnosis)";
    assert!(draft.contains(drafted), "{draft}");
    let (_, said) = scratch.expect(0, "fit model.toml --out fit --draws 100");
    let formula = "tv(te(age)) + tv(factor(sex)) + tv(factor(region)) + te(year)";
    assert!(said.contains(formula), "{said}");
    scratch.run("predict fit net-survival --times 1 --by region --set sex=2 --standard icss1");
    scratch.run("fit model.toml --out weibull --method mle --with model.baseline=weibull");
    assert!(scratch.summary("weibull").contains_key("sex[2]"));
    scratch.run("fit model.toml --out none --method mle --with model.formula=1");
    assert!(!scratch.summary("none").contains_key("age"));
}

#[test]
fn tied_and_completed_times_raise_no_alarm() {
    for (steps, seed) in [(12.0, 1), (12.0, 2), (4.0, 3), (52.0, 4)] {
        let scratch = cohort(WITH_TABLE, "age", (20_000, seed), |_, lots| {
            let age = lots.uniform(45.0, 88.0);
            let death = lots.exponential(1.2).min(other_death(age, 1.0, lots));
            (
                age.to_string(),
                ((death * steps).floor() + 0.5) / steps,
                5.0,
            )
        });
        write_life_table(&scratch);
        for options in [
            "",
            "--with model.baseline=exponential --with model.formula=1",
        ] {
            scratch.run(&format!("fit model.toml --out fit {options}"));
            let record = scratch.record("fit");
            assert_eq!(
                record["verdict"], "sound",
                "{steps} {options}: {}",
                record["warnings"]
            );
        }
    }
}

#[test]
fn correlated_slopes_that_are_absent_have_no_cliff() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 3000 --hospitals 30 --hospital-sd 0.001");
    scratch.run("fit model.toml --out fit --with 'model.formula=age + (1 + age | hospital)'");
    let record = scratch.record("fit");
    assert!(
        record["converged"] == true && record["gradients"].as_u64().unwrap() < 70_000,
        "{record}"
    );
}
