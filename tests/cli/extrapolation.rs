//! External evidence against closed forms, and against the tables of Guyot 2016.

use crate::likelihoods::plain_model;
use crate::support::{Scratch, assert_near, number, shared};

const TRIAL: &str =
    "t,d,arm,age,year,n\n2,1,a,60,2000,20\n4,0,a,60,2000,15\n2,1,b,80,2000,10\n4,0,b,80,2000,20\n";

/// Equation 1 of Guyot 2016.
const BOUND: &str = "{ name = \"population\", kind = \"survival-bound\", for = { treat = \"Control\" }, rows = [{ stop = 480, n = 158858, r = 1660 }] }";

fn log_binomial(n: i32, r: i32, p: f64) -> f64 {
    (1..=r)
        .map(|k| (f64::from(n - r + k) / f64::from(k)).ln())
        .sum::<f64>()
        + f64::from(r) * p.ln()
        + f64::from(n - r) * (-p).ln_1p()
}

/// The hazards of arms a and b at the maximum, and the source's log-likelihood there.
fn maximum(scratch: &Scratch, data: &str, source: &str) -> ([f64; 2], f64) {
    scratch.write("d.csv", TRIAL);
    plain_model(
        scratch,
        &format!("weight = 'n'\n{data}"),
        &format!("baseline = 'exponential'\nformula = 'arm'\n[[external]]\nname = 'x'\n{source}"),
    );
    scratch.run("fit model.toml --out fit --method mle --draws 10");
    let [level, effect] =
        ["(Intercept)", "arm[b]"].map(|name| number(&scratch.summary("fit")[name], "mean"));
    (
        [level.exp(), (level + effect).exp()],
        scratch.record("fit")["deviance"]["x"]["mean"]
            .as_f64()
            .unwrap()
            / -2.0,
    )
}

#[test]
fn each_source_adds_its_own_likelihood() {
    let scratch = Scratch::new();
    let counts = "kind = 'conditional-survival'\nunit = 'months'\nrows = [{ start = 60, stop = 84, n = 50, r = 30 }]";
    let ([a, b], got) = maximum(&scratch, "", &format!("{counts}\nfor = {{ arm = 'a' }}"));
    assert_near(got, log_binomial(50, 30, (-2.0 * a).exp()), 1e-9);
    assert_near(
        20.0 / a - 100.0 - 60.0 + 40.0 / (2.0 * a).exp_m1(),
        0.0,
        1e-3,
    );
    assert_near(b, 0.1, 1e-6);

    // Without `for`, the counts describe the trial's own mix of 35 and 30 patients.
    let ([a, b], got) = maximum(&scratch, "", counts);
    let alive = |t: f64| 35.0 * (-a * t).exp() + 30.0 * (-b * t).exp();
    assert_near(got, log_binomial(50, 30, alive(7.0) / alive(5.0)), 1e-9);

    let opinion = "kind = 'hazard-ratio'\nfor = { arm = 'b' }\nversus = { arm = 'a' }\ntimes = [6, 7]\nvalue = 1\nsd = 0.5";
    let ([a, b], got) = maximum(&scratch, "", opinion);
    assert_near(
        got,
        -((b / a - 1.0) / 0.5).powi(2) - 2.0 * (0.5 * std::f64::consts::TAU.sqrt()).ln(),
        1e-9,
    );
}

#[test]
fn counts_of_a_mixed_age_group_take_their_background_from_the_life_table() {
    let scratch = Scratch::new();
    let table: String = (0..=110)
        .map(|age| format!("{age},2000,{}\n", if age < 75 { 0.005 } else { 0.06 }))
        .collect();
    scratch.write("life.csv", format!("age,year,rate\n{table}"));
    let data = "age = { column = 'age', unit = 'years' }\ndiagnosis = 'year'\n[background]\nlife_table = 'life.csv'";
    let counts = "kind = 'conditional-survival'\nfor = { arm = 'a' }\nrows = [{ start = 5, stop = 7, n = 50, r = 30 }]";
    let mix = "mix = [{ age = 50, diagnosis = 2000, weight = 1 }, { age = 80, diagnosis = 2000, weight = 3 }]";
    let ([a, _], got) = maximum(&scratch, data, &format!("{counts}\n{mix}"));
    let expected = |t: f64| (-0.005 * t).exp() + 3.0 * (-0.06 * t).exp();
    assert_near(
        got,
        log_binomial(50, 30, (-2.0 * a).exp() * expected(7.0) / expected(5.0)),
        1e-9,
    );
    let ([a, _], got) = maximum(
        &scratch,
        data,
        &counts.replace("r = 30", "r = 30, expected = 0.9"),
    );
    assert_near(got, log_binomial(50, 30, (-2.0 * a).exp() * 0.9), 1e-9);
}

#[test]
fn a_survival_bound_weights_the_posterior_by_the_chance_that_it_holds() {
    // With 0 of n alive, the population's survival exceeds S with probability (1 − S)ⁿ⁺¹.
    let scratch = Scratch::new();
    scratch.write("d.csv", "t,d,n\n2,1,10\n4,0,20\n");
    let bound = "[[external]]\nname = 'population'\nkind = 'survival-bound'\nrows = [{ stop = 20, n = 30, r = 0 }]";
    plain_model(
        &scratch,
        "weight = 'n'",
        &format!("baseline = 'exponential'\npriors = {{ intercept = 'flat' }}\n{bound}"),
    );
    scratch.run("fit model.toml --out fit");
    let moment = |power: i32| -> f64 {
        let density =
            |rate: f64| rate.powi(10) * (-100.0 * rate).exp() * (-(-20.0 * rate).exp_m1()).powi(31);
        (-4000..0)
            .map(|k| f64::from(k) / 1000.0)
            .map(|log| log.powi(power) * density(log.exp()))
            .sum()
    };
    let level = &scratch.summary("fit")["(Intercept)"];
    assert_near(
        number(level, "mean"),
        moment(1) / moment(0),
        4.0 * number(level, "mcse"),
    );
    scratch.refuses(
        "fit model.toml --out fit --method mle",
        &["population", "laplace"],
    );
    scratch.refuses(
        "fit model.toml --out fit --with 'external.population.rows=[{ stop = 1, n = 3, r = 4 }]'",
        &["row 1", "from 0 to n"],
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_standard_models_reproduce_table_1_and_the_bound_strains_the_log_normal() {
    let model = shared("reference/bonner.toml");
    let scratch = Scratch::new();
    let fit = |out: &str, family: &str, flags: &str| {
        scratch.run(&format!(
            "fit '{}' --out {out} --draws 500 --with model.baseline={family} {flags}",
            model.display()
        ));
        scratch.record(out)["deviance"]["data"]["mean"]
            .as_f64()
            .unwrap()
    };
    for (family, shared_shape, separate) in [
        ("exponential", 2342.0, 2342.0),
        ("weibull", 2341.0, 2341.0),
        ("gamma", 2342.0, 2343.0),
        ("log-logistic", 2322.0, 2322.0),
        ("generalised-gamma", 2310.0, 2308.0),
        ("log-normal", 2313.0, 2311.0),
    ] {
        assert_near(
            fit("separate", family, "--with model.shape=treat"),
            separate,
            2.0,
        );
        assert_near(fit("shared", family, ""), shared_shape, 2.0);
    }
    assert_near(
        fit(
            "bounded",
            "log-normal",
            &format!("--with 'external=[{BOUND}]'"),
        ),
        2327.0,
        2.0,
    );
    let table = scratch
        .table("compare shared bounded --gain 900 --set treat=Cetuximab --versus treat=Control");
    assert_eq!(
        (&*table[0]["conflicts"], &*table[1]["conflicts"]),
        ("", "population")
    );
    assert_near(number(&table[1], "population_deviance"), 10.0, 1.5);
    // For a regular model with many patients the three criteria coincide.
    for criterion in ["waic", "looic"] {
        assert_near(
            number(&table[0], criterion),
            number(&table[0], "data_dic"),
            1.5,
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_papers_final_model_has_no_conflict_and_its_survival_never_rises() {
    let model = shared("reference/guyot.toml");
    let scratch = Scratch::new();
    scratch.run(&format!("fit '{}' --out fit", model.display()));
    let row = &scratch.table("compare fit")[0];
    for (source, deviance) in [
        ("data", 2303.0),
        ("seer", 97.0),
        ("population", 11.0),
        ("expert", -62.0),
    ] {
        assert_near(number(row, &format!("{source}_deviance")), deviance, 1.5);
    }
    assert_eq!(row["conflicts"], "");

    // Table 2 also has the spline under the bound alone.
    scratch.run(&format!(
        "fit '{}' --out bounded --with 'external=[{BOUND}]'",
        model.display()
    ));
    assert!(
        scratch.column(
            "predict bounded survival --times 480 --set treat=Control",
            "upper"
        )[0] < 0.011
    );
    assert_near(
        scratch.record("bounded")["deviance"]["data"]["mean"]
            .as_f64()
            .unwrap(),
        2300.0,
        1.5,
    );

    scratch.run(&format!(
        "fit '{}' --out alone --draws 100 --with external=[]",
        model.display()
    ));
    scratch.run(
        "predict alone survival --times 30:900:30 --set treat=Cetuximab --export-draws draws.csv",
    );
    let survival: Vec<f64> = crate::support::rows(&scratch.read("draws.csv"))
        .iter()
        .map(|row| number(row, "value"))
        .collect();
    assert!(
        survival
            .iter()
            .zip(&survival[400..])
            .all(|(earlier, later)| *later <= earlier * (1.0 + 1e-9))
    );
}
