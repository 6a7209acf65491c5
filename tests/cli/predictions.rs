//! Derived quantities against closed forms, and against each other.

use graunt::{Fit, Quantity, Query};

use crate::likelihoods::plain_model;
use crate::support::{Scratch, assert_near, number, rows};

/// Excess hazards of exactly 0.2 (arm a, 60 patients) and 0.1 (arm b, 40), over a background of 0.05.
fn constant_hazards() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "d.csv",
        "t,d,arm,age,year,n\n4,1,a,60,2000,60\n4,1,b,70,2000,24\n4,0,b,70,2000,16\n",
    );
    let table: String = (0..=110)
        .map(|age| format!("{age},2000,{}\n", if age < 50 { 0.002 } else { 0.05 }))
        .collect();
    scratch.write("life.csv", format!("age,year,rate\n{table}"));
    let data = "weight = 'n'\nage = { column = 'age', unit = 'years' }\ndiagnosis = 'year'\n[background]\nlife_table = 'life.csv'";
    plain_model(&scratch, data, "baseline = 'exponential'\nformula = 'arm'");
    scratch.run("fit model.toml --out fit --method mle --draws 25");
    scratch
}

#[test]
fn every_quantity_has_its_closed_form_under_constant_hazards() {
    let scratch = constant_hazards();
    let (other, t) = (0.05_f64, 3.0_f64);
    let average = |of: &dyn Fn(f64) -> f64| 0.6 * of(0.2) + 0.4 * of(0.1);
    let alive = |t: f64| average(&|excess| (-(excess + other) * t).exp());
    let time_alive = |rate: f64| -(-rate * t).exp_m1() / rate;
    let cancer = average(&|excess| excess * time_alive(excess + other));
    let net = average(&|excess| (-excess * t).exp());
    let excess_hazard = average(&|excess| excess * (-excess * t).exp()) / net;
    let discount = 1.035_f64.ln();
    for (query, expected) in [
        ("net-survival --times 3", net),
        ("survival --times 3", alive(t)),
        ("survival --times 0", 1.0),
        ("survival --times 3 --net", net),
        ("conditional-survival --times 3", alive(t) / alive(2.0)),
        (
            "conditional-survival --times 3 --given 0.5",
            alive(t) / alive(0.5),
        ),
        ("excess-hazard --times 3", excess_hazard),
        ("hazard --times 3", excess_hazard + other),
        ("hazard-ratio --times 3 --set arm=b --versus arm=a", 0.5),
        (
            "net-survival --times 3 --set arm=b --versus arm=a",
            (-0.3_f64).exp() - (-0.6_f64).exp(),
        ),
        (
            "net-survival --times 3 --grid arm",
            ((-0.3_f64).exp() + (-0.6_f64).exp()) / 2.0,
        ),
        (
            "restricted-mean --times 3",
            average(&|excess| time_alive(excess + other)),
        ),
        (
            "restricted-mean --times 3 --discount 0.035",
            average(&|excess| time_alive(excess + other + discount)),
        ),
        ("mean", average(&|excess| 1.0 / (excess + other))),
        ("mean --net", average(&|excess| 1.0 / excess)),
        ("median --set arm=a", 2_f64.ln() / 0.25),
        (
            "quantile --probabilities 0.9 --set arm=b --net",
            10_f64.ln() / 0.1,
        ),
        ("crude-cancer --times 3", cancer),
        (
            "crude-other --times 3",
            average(&|excess| other * time_alive(excess + other)),
        ),
        ("deaths --times 3", 100.0 * cancer),
        (
            "years-lost --times 3",
            average(&|excess| excess / (excess + other) * (t - time_alive(excess + other))),
        ),
        (
            "life-expectancy-lost --times 3",
            cancer * (-other * t).exp() / other,
        ),
        (
            "life-expectancy-lost --times 3 --conditional-expectancy",
            cancer / other,
        ),
        // The hazard is 0.1 until 1, rises geometrically to 0.2 at 2, and stays there.
        (
            "net-survival --times 3 --set arm=b --wane 1,2 --wane-to arm=a",
            (-0.1 - 0.1 / 2_f64.ln() - 0.2).exp(),
        ),
    ] {
        println!("{query}");
        assert_near(
            scratch.column(&format!("predict fit {query}"), "mean")[0],
            expected,
            2e-6 * expected.abs(),
        );
    }
    // At 48 the background hazard jumps two years in.
    let young = 0.002 * -(-0.202_f64 * 2.0).exp_m1() / 0.202
        + (-0.404_f64).exp() * 0.05 * -(-0.25_f64).exp_m1() / 0.25;
    assert_near(
        scratch.column(
            "predict fit crude-other --times 3 --set age=48,arm=a",
            "mean",
        )[0],
        young,
        1e-7,
    );
    let by_arm = scratch.table("predict fit deaths --times 1,3 --by arm");
    assert_eq!(
        by_arm.iter().map(|row| &*row["arm"]).collect::<Vec<_>>(),
        ["a", "a", "b", "b"]
    );
    assert_near(
        number(&by_arm[1], "mean") + number(&by_arm[3], "mean"),
        100.0 * cancer,
        1e-4,
    );

    scratch.write("standard.csv", "age_from,weight\n0,1\n65,3\n");
    let standardised = 0.25 * (-0.6_f64).exp() + 0.75 * (-0.3_f64).exp();
    assert_near(
        scratch.column(
            "predict fit net-survival --times 3 --standard standard.csv",
            "mean",
        )[0],
        standardised,
        1e-6,
    );
    scratch.run("predict fit mean --by arm --export-draws draws.csv");
    assert_eq!(rows(&scratch.read("draws.csv")).len(), 200);
}

#[test]
fn a_separate_model_of_all_causes_can_stand_inside_the_crude_probabilities() {
    let scratch = constant_hazards();
    plain_model(&scratch, "weight = 'n'", "baseline = 'exponential'");
    scratch.run("fit model.toml --out all --method mle --draws 25");
    let overall = 84.0 / 400.0_f64;
    let time_alive = -(-overall * 3.0).exp_m1() / overall;
    let mean = |quantity: &str| {
        scratch.column(
            &format!("predict fit {quantity} --times 3 --all-cause all"),
            "mean",
        )[0]
    };
    assert_near(mean("crude-cancer"), 0.16 * time_alive, 1e-6);
    assert_near(mean("crude-other"), (overall - 0.16) * time_alive, 1e-6);
    assert_near(
        mean("years-lost"),
        0.16 / overall * (3.0 - time_alive),
        1e-6,
    );
    assert_near(
        mean("life-expectancy-lost --conditional-expectancy"),
        0.16 * time_alive / 0.05,
        1e-5,
    );
}

#[test]
fn means_and_quantiles_of_heavy_tails_follow_their_formulas() {
    let scratch = Scratch::new();
    let fit = |shape: f64| {
        let time = |k: i32| {
            format!(
                "{},1\n",
                ((f64::from(k) + 0.5) / (199.5 - f64::from(k))).powf(1.0 / shape)
            )
        };
        scratch.write(
            "d.csv",
            format!("t,d\n{}", (0..200).map(time).collect::<String>()),
        );
        plain_model(&scratch, "", "baseline = 'log-logistic'");
        scratch.run("fit model.toml --out fit --method mle --draws 25");
        ["(Intercept)", "shape"].map(|name| number(&scratch.summary("fit")[name], "mean"))
    };
    let [location, shape] = fit(1.3);
    let angle = std::f64::consts::PI / shape;
    assert_near(
        scratch.column("predict fit mean", "mean")[0],
        location.exp() * angle / angle.sin(),
        1e-5,
    );
    assert_near(
        scratch.column("predict fit quantile --probabilities 0.8", "mean")[0],
        location.exp() * 4_f64.powf(1.0 / shape),
        5e-4,
    );
    fit(0.9);
    assert_eq!(scratch.table("predict fit mean")[0]["mean"], "inf");
}

fn hospital_fit() -> (Scratch, Fit) {
    let scratch = Scratch::new();
    scratch.run(
        "simulate --out . --patients 700 --hospitals 12 --hospital-sd 0.5 --missing-stage 0.2",
    );
    scratch.run("fit model.toml --out fit --draws 150 --chains 2");
    let fit = Fit::open(scratch.path("fit")).unwrap();
    (scratch, fit)
}

#[test]
fn causes_of_death_and_survival_add_up_in_every_draw_and_groups_add_up_to_the_cohort() {
    let (_scratch, fit) = hospital_fit();
    let draws = |quantity| {
        fit.predict(&Query::new(quantity, [0.3, 5.0]))
            .unwrap()
            .estimates
    };
    let [cancer, other, alive] = [
        Quantity::CrudeCancer,
        Quantity::CrudeOther,
        Quantity::Survival,
    ]
    .map(draws);
    for time in 0..2 {
        for draw in 0..300 {
            assert_near(
                cancer[time].draws[draw] + other[time].draws[draw] + alive[time].draws[draw],
                1.0,
                1e-12,
            );
        }
    }
    // The groups' sizes are known, so they add up to the cohort at its own case mix.
    let mut query = Query::new(Quantity::CrudeCancer, [0.3, 5.0]);
    query.fixed_case_mix = true;
    let cancer = fit.predict(&query).unwrap().estimates;
    query.quantity = Some(Quantity::Deaths);
    query.by = vec!["hospital".into(), "stage".into()];
    let groups = fit.predict(&query).unwrap().estimates;
    assert!(groups.iter().any(|group| group.labels[1] == "(missing)"));
    assert_near(
        groups
            .iter()
            .skip(1)
            .step_by(2)
            .map(|group| group.draws[7])
            .sum(),
        700.0 * cancer[1].draws[7],
        1e-9,
    );
}

#[test]
fn a_cluster_may_be_known_new_or_averaged_over() {
    let (scratch, fit) = hospital_fit();
    let query = |hospital: &str| {
        let mut query = Query::new(Quantity::NetSurvival, [3.0]);
        query.set = [
            ("age", "70"),
            ("sex", "male"),
            ("dep", "2"),
            ("stage", "III"),
            ("hospital", hospital),
        ]
        .map(|(a, b)| (a.into(), b.into()))
        .to_vec();
        query
    };
    let survival = |query: &Query| fit.predict(query).unwrap().estimates.remove(0);
    let effects = fit.draws("hospital[H01]").unwrap().concat();
    let spreads = fit.draws("sd(hospital)").unwrap().concat();
    let typical: Vec<f64> = survival(&query("H01"))
        .draws
        .iter()
        .zip(effects)
        .map(|(s, effect)| -s.ln() / effect.exp())
        .collect();

    let mut averaged = query("H01");
    averaged.average_over = vec!["hospital".into()];
    let normal_mean = |of: &dyn Fn(f64) -> f64| {
        (-600..600)
            .map(|k| f64::from(k) / 100.0)
            .map(|z| of(z) * (-z * z / 2.0).exp())
            .sum::<f64>()
            / 250.662_827_463
    };
    for (draw, got) in survival(&averaged).draws.into_iter().enumerate() {
        assert_near(
            got,
            normal_mean(&|z| (-typical[draw] * (spreads[draw] * z).exp()).exp()),
            1e-6,
        );
    }

    let new = survival(&query("elsewhere"));
    let deviations: Vec<f64> = (0..300)
        .map(|draw| (-new.draws[draw].ln() / typical[draw]).ln() / spreads[draw])
        .collect();
    assert_near(
        deviations.iter().sum::<f64>() / 300.0,
        0.0,
        4.0 / 300_f64.sqrt(),
    );
    assert_near(
        deviations.iter().map(|z| z * z).sum::<f64>() / 300.0,
        1.0,
        4.0 * (2.0 / 300_f64).sqrt(),
    );
    assert!(
        scratch
            .expect(
                0,
                "predict fit net-survival --times 3 --set hospital=elsewhere"
            )
            .1
            .contains("new cluster")
    );

    for (column, level, place) in [("hospital", "H03", 2), ("stage", "IV", 3)] {
        let each = scratch.table(&format!(
            "predict fit net-survival --times 3 --each {column}"
        ));
        let set = scratch.column(
            &format!("predict fit net-survival --times 3 --set {column}={level}"),
            "mean",
        );
        assert_eq!(each[place][column], level);
        assert_near(number(&each[place], "mean"), set[0], 1e-8);
    }
}

#[test]
fn past_the_last_knot_the_hazard_is_still_the_slope_of_the_cumulative_hazard() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 500");
    for baseline in ["thin-plate", "piecewise", "rcs", "royston-parmar"] {
        scratch.run(&format!("fit model.toml --out fit --method mle --draws 10 --with model.formula=sex --with model.baseline={baseline}"));
        let survival = scratch.column("predict fit net-survival --times 19.999,20.001", "mean");
        let (table, notices) = scratch.expect(0, "predict fit excess-hazard --times 20 --csv");
        assert_near(
            number(&rows(&table)[0], "mean"),
            (survival[0] / survival[1]).ln() / 0.002,
            1e-7,
        );
        assert!(notices.contains("extends the baseline's last piece"));
    }
}

#[test]
fn new_data_keep_the_stored_levels_and_bad_queries_are_refused() {
    let scratch = constant_hazards();
    scratch.write("new.csv", "arm\nb\n");
    assert_near(
        scratch.column(
            "predict fit net-survival --times 1 --newdata new.csv",
            "mean",
        )[0],
        (-0.1_f64).exp(),
        1e-6,
    );
    scratch.write("new.csv", "arm\nb\nc\n");
    scratch.refuses(
        "predict fit net-survival --times 1 --newdata new.csv",
        &["new.csv", "row 3", "no level \"c\"", "a, b"],
    );
    scratch.refuses(
        "predict fit net-survival --times 1 --set arm=z",
        &["no level \"z\""],
    );
    scratch.refuses(
        "predict fit net-survival --times 1 --set d=0",
        &["does not depend on this column"],
    );
    scratch.refuses(
        "predict fit net-survival --times 1 --by colour",
        &["colour"],
    );
    scratch.refuses("predict fit net-survival --times=-1", &["not a time"]);
    scratch.refuses("predict fit net-survival", &["--times"]);
    scratch.refuses(
        "predict fit net-survival --times 1 --grid age=60",
        &["also needs `arm`"],
    );
    scratch.refuses(
        "predict fit survival --times 1 --set diagnosis=2010",
        &["year"],
    );
    let gridded = scratch.column(
        "predict fit survival --times 1 --grid age=60 --set arm=a,year=2010",
        "mean",
    );
    assert_near(gridded[0], (-0.25_f64).exp(), 1e-6);
    scratch.refuses("predict fit hazard-ratio --times 1", &["--versus"]);
    scratch.refuses("predict fit mean --discount 3.5", &["0.035"]);
    scratch.refuses(
        "predict fit net-survival --times 1 --standard icss1",
        &["15"],
    );
}
