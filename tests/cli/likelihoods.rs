//! Maxima against closed forms, and likelihoods rebuilt from the reported coefficients.

use crate::support::{Row, Scratch, assert_near, number, rows};

/// Writes `model.toml` for `d.csv`, which has a time `t` in years and an event `d`.
pub fn plain_model(scratch: &Scratch, data: &str, model: &str) {
    let head = "[data]\nfile = 'd.csv'\ntime = { column = 't', unit = 'years' }\nevent = { column = 'd', values = [1] }";
    scratch.write("model.toml", format!("{head}\n{data}\n[model]\n{model}\n"));
}

fn maximum(scratch: &Scratch, flags: &str) -> (f64, impl Fn(&str) -> f64 + use<>) {
    scratch.run(&format!("fit model.toml --out fit --method mle {flags}"));
    assert_eq!(scratch.record("fit")["converged"], true);
    let summary = scratch.summary("fit");
    let estimate = move |name: &str| {
        number(
            summary
                .get(name)
                .unwrap_or_else(|| panic!("no {name} in {:?}", summary.keys())),
            "mean",
        )
    };
    (
        scratch.record("fit")["log_likelihood"].as_f64().unwrap(),
        estimate,
    )
}

/// Equation 8 by Simpson's rule between knots, on a log scale of time.
fn log_likelihood(patients: &[Row], knots: &[f64], log_hazard: impl Fn(&Row, f64) -> f64) -> f64 {
    let of_patient = |row: &Row| {
        let exit = number(row, "years");
        let edges: Vec<f64> = [1e-14, 1e-5]
            .iter()
            .chain(knots)
            .copied()
            .filter(|edge| *edge < exit)
            .chain([exit])
            .map(f64::ln)
            .collect();
        let panel = |ends: &[f64]| {
            let step = (ends[1] - ends[0]) / 400.0;
            let weight = |k: i32| {
                if k % 400 == 0 {
                    1.0
                } else {
                    f64::from(2 + 2 * (k % 2))
                }
            };
            let at = |k: i32| ends[0] + f64::from(k) * step;
            (0..=400)
                .map(|k| weight(k) * (log_hazard(row, at(k).exp()) + at(k)).exp())
                .sum::<f64>()
                * step
                / 3.0
        };
        number(row, "dead") * (log_hazard(row, exit).exp() + number(row, "rate")).ln()
            - edges.windows(2).map(panel).sum::<f64>()
    };
    patients.iter().map(of_patient).sum()
}

fn registry(patients: usize) -> (Scratch, Vec<Row>) {
    let scratch = Scratch::new();
    scratch.run(&format!("simulate --out . --patients {patients}"));
    let patients = rows(&scratch.read("cohort.csv"));
    (scratch, patients)
}

const RATE_COLUMN: &str = "--with 'background={ rate = \"rate\" }'";

#[test]
fn thin_plate_coefficients_are_reported_on_the_papers_basis() {
    let (scratch, patients) = registry(400);
    let formula = "tv(age*sex) + s(age, knots = [50, 75])";
    let (reported, beta) = maximum(
        &scratch,
        &format!("{RATE_COLUMN} --with model.knots=[0.5,2] --with 'model.formula={formula}'"),
    );
    let mean_age = patients.iter().map(|row| number(row, "age")).sum::<f64>() / 400.0;
    let names = ["age", "sex[male]", "age:sex[male]"];
    let varying = |constant: &str, name: &str| {
        [
            beta(constant),
            beta(&format!("{name}[1]")),
            beta(&format!("{name}[2]")),
            beta(&format!("{name}[3]")),
        ]
    };
    let effects = [
        vec![varying("(Intercept)", "baseline")],
        names
            .map(|name| varying(name, &format!("tv({name})")))
            .to_vec(),
    ]
    .concat();
    let smooth = [beta("s(age)[1]"), beta("s(age)[2]")];
    let rebuilt = log_likelihood(&patients, &[0.5, 2.0], |row, t| {
        let (age, male) = (number(row, "age"), f64::from(row["sex"] == "male"));
        let at = |c: &[f64; 4]| {
            c[0] + c[1] * t + c[2] * ((t - 0.5).abs() - 0.5) + c[3] * ((t - 2.0).abs() - 2.0)
        };
        let cubic = |knot: f64| (age - knot).abs().powi(3) - (mean_age - knot).abs().powi(3);
        let terms = effects.iter().zip([1.0, age, male, age * male]);
        terms.map(|(c, x)| at(c) * x).sum::<f64>()
            + smooth[0] * cubic(50.0)
            + smooth[1] * cubic(75.0)
    });
    assert_near(reported, rebuilt, 1e-4);
}

#[test]
fn restricted_cubic_splines_with_nested_slopes_rebuild_their_likelihood() {
    let (scratch, patients) = registry(400);
    let model = "--with model.baseline=rcs --with model.knots=[1] --with model.boundary=[0.1,4]";
    let formula = "tv(sex) + sex:rcs(age, knots = [70], boundary = [40, 90])";
    let (reported, beta) = maximum(
        &scratch,
        &format!("{RATE_COLUMN} {model} --with 'model.formula={formula}'"),
    );
    assert!(scratch.record("fit")["quadrature_error"].as_f64().unwrap() < 1e-6);
    let natural = |x: f64, [low, knot, high]: [f64; 3]| {
        let (cube, share) = (
            |from: f64| (x - from).max(0.0).powi(3),
            (high - knot) / (high - low),
        );
        cube(knot) - share * cube(low) - (1.0 - share) * cube(high)
    };
    let both = |name: &str| {
        [
            beta(&format!("sex[female]:{name}")),
            beta(&format!("sex[male]:{name}")),
        ]
    };
    let (slopes, curves) = (both("age"), both("rcs(age)[1]"));
    let base = ["(Intercept)", "baseline[1]", "baseline[2]"].map(&beta);
    let male = ["sex[male]", "tv(sex[male])[1]", "tv(sex[male])[2]"].map(&beta);
    let rebuilt = log_likelihood(&patients, &[0.1, 1.0, 4.0], |row, t| {
        let (age, sex) = (number(row, "age"), usize::from(row["sex"] == "male"));
        let at = |c: [f64; 3]| {
            c[0] + c[1] * t.ln() + c[2] * natural(t.ln(), [0.1, 1.0, 4.0].map(f64::ln))
        };
        at(base)
            + at(male) * sex as f64
            + slopes[sex] * age
            + curves[sex] * natural(age, [40.0, 70.0, 90.0])
    });
    assert_near(reported, rebuilt, 1e-4);
}

#[test]
fn weibull_parameters_are_those_of_the_usual_form() {
    let (scratch, patients) = registry(300);
    let (reported, beta) = maximum(
        &scratch,
        &format!(
            "{RATE_COLUMN} --with model.baseline=weibull --with model.formula=sex --with model.shape=sex"
        ),
    );
    let (shapes, levels) = (
        ["shape[female]", "shape[male]"].map(&beta),
        ["(Intercept)", "sex[male]"].map(&beta),
    );
    let of_patient = |row: &Row| {
        let (t, sex) = (number(row, "years"), usize::from(row["sex"] == "male"));
        let cumulative = (levels[0] + levels[1] * sex as f64).exp() * t.powf(shapes[sex]);
        number(row, "dead") * (cumulative * shapes[sex] / t + number(row, "rate")).ln() - cumulative
    };
    assert_near(reported, patients.iter().map(of_patient).sum(), 1e-8);
}

#[test]
fn a_step_hazard_is_events_over_person_time_with_entry_weights_and_a_death_at_zero() {
    let scratch = Scratch::new();
    scratch.write(
        "d.csv",
        "from,t,d,n\n0,0,1,1\n0,1,1,2\n0.5,3,1,1\n2,4,0,3\n0,0.25,0,4\n",
    );
    plain_model(
        &scratch,
        "entry = { column = 'from', unit = 'years' }\nweight = 'n'",
        "baseline = 'piecewise'\nknots = [1]",
    );
    let (_, beta) = maximum(&scratch, "");
    assert_near(beta("(Intercept)").exp(), 3.0 / 3.5, 1e-6);
    assert_near(
        (beta("(Intercept)") + beta("baseline[1]")).exp(),
        1.0 / 8.0,
        1e-6,
    );
    assert_near(
        number(&scratch.summary("fit")["(Intercept)"], "sd"),
        3.0_f64.sqrt().recip(),
        1e-5,
    );
    scratch.refuses(
        "fit model.toml --out fit --with model.baseline=weibull",
        &["row 2", "zero_time"],
    );
}

#[test]
fn an_event_in_the_first_year_has_probability_one_minus_survival() {
    let scratch = Scratch::new();
    scratch.write("d.csv", "after,t,d,n,rate\n0,1,1,30,0.1\n,1,0,70,0.1\n");
    plain_model(
        &scratch,
        "event_after = { column = 'after', unit = 'years' }\nweight = 'n'",
        "baseline = 'exponential'",
    );
    let (reported, beta) = maximum(&scratch, "");
    assert_near(beta("(Intercept)").exp(), -0.7_f64.ln(), 1e-6);
    assert_near(reported, 30.0 * 0.3_f64.ln() + 70.0 * 0.7_f64.ln(), 1e-9);
    assert_near(
        maximum(&scratch, RATE_COLUMN).1("(Intercept)").exp(),
        -0.7_f64.ln() - 0.1,
        1e-6,
    );
}

#[test]
fn default_knots_come_from_the_ends_of_intervals() {
    let scratch = Scratch::new();
    scratch.write(
        "d.csv",
        "after,t,d,n\n0,1,1,30\n1,2,1,20\n2,4,1,20\n4,8,1,10\n,8,0,20\n",
    );
    plain_model(
        &scratch,
        "event_after = { column = 'after', unit = 'years' }\nweight = 'n'",
        "",
    );
    assert!(
        scratch
            .expect(0, "fit model.toml --out fit --draws 300")
            .1
            .contains("Knots, in years: 1, 2, 4")
    );
    assert_near(
        scratch.column("predict fit survival --times 4", "mean")[0],
        0.3,
        0.03,
    );
}

#[test]
fn a_cure_model_finds_the_plateau() {
    let scratch = Scratch::new();
    scratch.write("d.csv", "t,d,n\n0.5,1,20\n1,1,20\n1.5,1,20\n1000,0,40\n");
    plain_model(
        &scratch,
        "weight = 'n'",
        "baseline = 'exponential'\ncure = '1'",
    );
    let (_, beta) = maximum(&scratch, "");
    assert_near(beta("cure~(Intercept)"), (0.4_f64 / 0.6).ln(), 1e-5);
    assert_near(beta("(Intercept)"), 0.0, 1e-5);
    assert_near(
        scratch.column("predict fit survival --times 2", "mean")[0],
        0.4 + 0.6 * (-2.0_f64).exp(),
        1e-5,
    );
    let (table, notices) = scratch.expect(0, "predict fit mean --csv");
    assert!(rows(&table)[0]["mean"] == "inf" && notices.contains("infinite in 100.0% of draws"));
}

#[test]
fn entry_on_the_age_scale_fits_a_gompertz_hazard() {
    let scratch = Scratch::new();
    let (level, slope) = (-10.0_f64, 0.1_f64);
    let patient = |index: i32| {
        let (entry, uniform) = (
            60.0 + f64::from(index % 20),
            (f64::from(index / 20) + 0.5) / 100.0,
        );
        format!(
            "{entry},{},1\n",
            ((slope * entry).exp() - slope * (-level).exp() * uniform.ln()).ln() / slope
        )
    };
    scratch.write(
        "d.csv",
        format!("from,t,d\n{}", (0..2000).map(patient).collect::<String>()),
    );
    plain_model(&scratch, "entry = { column = 'from', unit = 'years' }", "");
    for flags in [
        "--method mle",
        "--draws 300",
        "--method mle --with model.baseline=rcs",
    ] {
        scratch.run(&format!("fit model.toml --out fit {flags}"));
        let hazard = &scratch.table("predict fit hazard --times 85")[0];
        assert_near(number(hazard, "mean"), (level + slope * 85.0).exp(), 0.01);
    }
}

#[test]
fn results_do_not_depend_on_units_or_on_writing_weights_out() {
    let (scratch, patients) = registry(300);
    let line = |row: &Row, scale: f64, count: usize| {
        format!(
            "{},{},{},{count}\n",
            row["years"],
            row["dead"],
            2000.0 + scale * number(row, "age")
        )
    };
    let survival = |data: String, flags: &str, time: f64| {
        scratch.write("d.csv", format!("t,d,x,n\n{data}"));
        scratch.run(&format!(
            "fit model.toml --out fit --method laplace {flags}"
        ));
        scratch.column(&format!("predict fit survival --times {time}"), "mean")[0]
    };
    plain_model(&scratch, "weight = 'n'", "formula = 'tv(x) + s(x)'");
    let weighted = survival(
        patients.iter().map(|row| line(row, 1.0, 2)).collect(),
        "",
        2.0,
    );
    let repeated = survival(
        patients
            .iter()
            .map(|row| line(row, 1.0, 1).repeat(2))
            .collect(),
        "",
        2.0,
    );
    let rescaled = survival(
        patients.iter().map(|row| line(row, 365.0, 2)).collect(),
        "--with model.unit=months",
        24.0,
    );
    assert_near(repeated, weighted, 1e-6);
    // The intercept's prior mean is rounded in each unit.
    assert_near(rescaled, weighted, 1e-4);
}

#[test]
fn a_users_prior_on_a_coefficient_gives_the_conjugate_posterior() {
    // With a flat prior on the log rate, the rate is gamma(events, person-time).
    let scratch = Scratch::new();
    scratch.write("d.csv", "t,d,x,n\n1,1,a,6\n2,0,a,7\n1,1,b,9\n3,0,b,2\n");
    plain_model(
        &scratch,
        "weight = 'n'",
        "baseline = 'exponential'\nformula = 'x'\npriors = { intercept = 'flat', 'x[b]' = 'normal(0, 0.0001)' }",
    );
    for method in ["nuts", "hmc"] {
        scratch.run(&format!("fit model.toml --out fit --method {method}"));
        let hazard = &scratch.table("predict fit hazard --times 1 --set x=a")[0];
        let (mean, sd) = (15.0 / 35.0, 15_f64.sqrt() / 35.0);
        let error = sd
            / number(&scratch.summary("fit")["(Intercept)"], "ess_bulk")
                .min(1000.0)
                .sqrt();
        assert_near(number(hazard, "mean"), mean, 4.0 * error);
        assert_near(number(hazard, "sd"), sd, 4.0 * error);
        let deviance = &scratch.record("fit")["deviance"]["data"];
        assert_near(
            deviance["dic"].as_f64().unwrap() - deviance["mean"].as_f64().unwrap(),
            1.0,
            0.2,
        );
    }
}

#[test]
fn a_missing_level_is_summed_out_and_weighted_by_its_posterior() {
    let scratch = Scratch::new();
    scratch.write(
        "d.csv",
        "t,d,stage,n\n1,1,I,10\n4,0,I,30\n0.5,1,IV,25\n2,0,IV,5\n0.2,1,,8\n5,0,,6\n",
    );
    plain_model(
        &scratch,
        "weight = 'n'",
        "baseline = 'exponential'\nformula = 'stage'\nmissing = { stage = '1' }",
    );
    let (reported, beta) = maximum(&scratch, "");
    let rates = [
        beta("(Intercept)").exp(),
        (beta("(Intercept)") + beta("stage[IV]")).exp(),
    ];
    let late = 1.0 / (1.0 + (-beta("stage[IV]~(Intercept)")).exp());
    let joint = |stage: usize, t: f64, d: i32| {
        [1.0 - late, late][stage] * rates[stage].powi(d) * (-rates[stage] * t).exp()
    };
    let either = |t, d| joint(0, t, d) + joint(1, t, d);
    let observed = 10.0 * joint(0, 1.0, 1).ln()
        + 30.0 * joint(0, 4.0, 0).ln()
        + 25.0 * joint(1, 0.5, 1).ln()
        + 5.0 * joint(1, 2.0, 0).ln();
    assert_near(
        reported,
        observed + 8.0 * either(0.2, 1).ln() + 6.0 * either(5.0, 0).ln(),
        1e-9,
    );

    let chances = [
        joint(1, 0.2, 1) / either(0.2, 1),
        joint(1, 5.0, 0) / either(5.0, 0),
    ];
    let listed = scratch.column("probabilities fit", "probability");
    [1.0 - chances[0], chances[0], 1.0 - chances[1], chances[1]]
        .iter()
        .zip(listed)
        .for_each(|(expected, got)| assert_near(got, *expected, 1e-9));
    let survival = |late: f64| (1.0 - late) * (-rates[0]).exp() + late * (-rates[1]).exp();
    let share = (30.0 + 8.0 * chances[0] + 6.0 * chances[1]) / 84.0;
    assert_near(
        scratch.column("predict fit survival --times 1", "mean")[0],
        survival(share),
        1e-9,
    );
    scratch.write("new.csv", "id,stage\n1,\n");
    assert_near(
        scratch.column("predict fit survival --times 1 --newdata new.csv", "mean")[0],
        survival(late),
        1e-9,
    );

    let (_, complete) = maximum(&scratch, "--complete-cases");
    assert_near(complete("stage[IV]"), (25.0 / 22.5_f64 * 13.0).ln(), 1e-5);
}
