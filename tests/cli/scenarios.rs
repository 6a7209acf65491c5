//! Scenarios, selection and the bootstrap, on simulated registries.

use graunt::api::simulate::Truth;
use graunt::{
    Analysis, Destination, Fit, FitOptions, Method, Move, Quantity, Query, Scenario, Scenarios,
};

use crate::support::{Scratch, assert_near, number, rows};

fn moving(from: &[&str], to: &[&str], share: f64) -> Scenarios {
    let labels = |levels: &[&str]| levels.iter().map(|level| level.to_string()).collect();
    let mut step = Move::new("route", labels(from), Destination::Observed(labels(to)));
    step.share = share;
    let (mut scenarios, mut scenario) = (Scenarios::default(), Scenario::default());
    (scenario.name, scenario.moves) = ("A".into(), vec![step]);
    scenarios.scenarios.push(scenario);
    scenarios
}

fn measure(fit: &Fit, scenarios: &Scenarios, name: &str) -> graunt::Estimate {
    let estimates = fit
        .scenarios(scenarios, &Query::new(Quantity::Deaths, [5.0]), None)
        .unwrap()
        .estimates;
    estimates
        .into_iter()
        .find(|estimate| estimate.labels == ["A", name])
        .unwrap()
}

fn routes(flags: &str) -> (Scratch, Fit) {
    let scratch = Scratch::new();
    scratch.run(&format!(
        "simulate --out . --preset routes --patients 600 {flags}"
    ));
    scratch.run("fit model.toml --out fit --method laplace --draws 5");
    let fit = Fit::open(scratch.path("fit")).unwrap();
    (scratch, fit)
}

#[test]
fn moving_nobody_changes_nothing_and_moving_everyone_is_setting_them() {
    let (_scratch, fit) = routes("--stages four --missing-stage 0.2");
    let mut empty = moving(&[], &[], 1.0);
    empty.scenarios[0].moves.clear();
    assert!(
        measure(&fit, &empty, "extra-deaths")
            .draws
            .iter()
            .all(|extra| *extra == 0.0)
    );

    let by_route = moving(
        &["routine", "screening", "two-week-wait"],
        &["emergency"],
        1.0,
    );
    let mut by_stage = moving(&["I", "II", "III"], &["IV"], 1.0);
    by_stage.scenarios[0].moves[0].column = "stage".into();
    for (scenarios, column, level) in [(by_route, "route", "emergency"), (by_stage, "stage", "IV")]
    {
        let predict = |quantity, everyone: bool| {
            let mut query = Query::new(quantity, [5.0]);
            query
                .set
                .extend(everyone.then(|| (column.into(), level.into())));
            fit.predict(&query).unwrap().estimates.remove(0).draws
        };
        let extra = |quantity, scale: f64| -> Vec<f64> {
            predict(quantity, true)
                .iter()
                .zip(predict(quantity, false))
                .map(|(a, b)| scale * (a - b))
                .collect()
        };
        for (name, expected) in [
            ("net-survival", predict(Quantity::NetSurvival, true)),
            ("extra-deaths", extra(Quantity::Deaths, 1.0)),
            ("extra-years-lost", extra(Quantity::YearsLost, 600.0)),
            (
                "extra-life-expectancy-lost",
                extra(Quantity::LifeExpectancyLost, 600.0),
            ),
        ] {
            measure(&fit, &scenarios, name)
                .draws
                .iter()
                .zip(expected)
                .for_each(|(got, expected)| assert_near(*got, expected, 1e-8));
        }
    }
}

#[test]
fn random_moves_average_to_the_exact_expectation() {
    let (_scratch, fit) = routes("");
    let mut scenarios = moving(
        &["routine", "screening"],
        &["emergency", "two-week-wait"],
        0.4,
    );
    let exact = measure(&fit, &scenarios, "extra-deaths").draws[0];
    let random = (0..30).map(|seed| {
        scenarios.seed = Some(seed);
        measure(&fit, &scenarios, "extra-deaths").draws[0]
    });
    let errors: Vec<f64> = random.map(|extra| extra - exact).collect();
    let spread = (errors.iter().map(|error| error * error).sum::<f64>() / 30.0).sqrt();
    assert!(spread > 0.0 && spread < 0.3 * exact);
    assert_near(
        errors.iter().sum::<f64>() / 30.0,
        0.0,
        4.0 * spread / 30_f64.sqrt(),
    );
}

#[test]
fn a_file_moves_a_subgroup_within_a_window_in_observed_proportions() {
    let (scratch, _) = routes("");
    let patients = rows(&scratch.read("cohort.csv"));
    let count = |route: &str| {
        patients
            .iter()
            .filter(|row| row["sex"] == "male" && row["route"] == route)
            .count() as f64
    };
    let urgent = count("emergency") / (count("emergency") + count("two-week-wait"));
    let text = scratch.read("cohort.csv");
    let moved = text.lines().skip(1).zip(&patients).filter(|(_, row)| {
        row["sex"] == "male" && row["route"] == "routine" && &*row["diagnosed"] <= "2014-06-30"
    });
    scratch.write(
        "moved.csv",
        text.lines()
            .take(1)
            .chain(moved.map(|(line, _)| line))
            .collect::<Vec<_>>()
            .join("\n"),
    );
    let deaths = |route: &str| {
        scratch.column(
            &format!("predict fit deaths --times 3 --newdata moved.csv --set route={route}"),
            "mean",
        )[0]
    };
    let expected = 0.5
        * (urgent * deaths("emergency") + (1.0 - urgent) * deaths("two-week-wait")
            - deaths("routine"));

    let step = "[[scenario.move]]\ncolumn = 'route'\nfrom = 'routine'\nto = ['emergency', 'two-week-wait']\nwhere = { sex = 'male' }\ndiagnosed = [2000-01-01, 2014-06-30]";
    scratch.write(
        "s.toml",
        format!("[[scenario]]\nname = '=1+1'\n{step}\nshare = 0.5"),
    );
    let table = scratch.table("scenario fit s.toml --times 3 --plot s.svg");
    let extra = table
        .iter()
        .find(|row| row["measure"] == "extra-deaths")
        .unwrap();
    assert_near(number(extra, "mean"), expected, 1e-8);
    assert!(!extra["scenario"].starts_with('=') && scratch.read("s.svg").contains("Extra deaths"));

    scratch.write(
        "s.toml",
        format!("[[scenario]]\nname = 'A'\n{step}\nshare = 0.6\n{step}\nshare = 0.6"),
    );
    scratch.refuses("scenario fit s.toml --times 3", &["more than all"]);
    scratch.write(
        "s.toml",
        format!(
            "[[scenario]]\nname = 'A'\n{}",
            step.replace("'routine'", "'rutine'")
        ),
    );
    scratch.refuses("scenario fit s.toml --times 3", &["rutine", "screening"]);
    scratch.write(
        "s.toml",
        format!("[[scenario]]\nname = 'A'\n{step}\nshares = 1"),
    );
    scratch.refuses("scenario fit s.toml --times 3", &["Did you mean `share`"]);
}

#[test]
fn the_picture_of_survival_has_a_curve_for_each_scenario_and_group() {
    let (scratch, _) = routes("");
    scratch.write(
        "s.toml",
        "[[scenario]]\nname = 'delay'\n[[scenario.move]]\ncolumn = 'route'\nfrom = 'routine'\nto = ['emergency']",
    );
    scratch.run("scenario fit s.toml --times 1,3,5 --by sex --plot-survival s.svg");
    let svg = scratch.read("s.svg");
    for scenario in ["baseline", "delay"] {
        for sex in ["female", "male"] {
            assert!(svg.contains(&format!("{scenario}, {sex}")), "{svg}");
        }
    }
    assert!(svg.contains("Net survival") && !svg.contains("deaths"));
}

#[test]
fn intervals_for_extra_deaths_cover_the_simulated_truth() {
    const RUNS: u64 = 60;
    let covered = (0..RUNS).filter(|&seed| {
        let scratch = Scratch::new();
        scratch.run(&format!(
            "simulate --out . --preset routes --patients 800 --seed {seed}"
        ));
        let truth: Truth = serde_json::from_str(&scratch.read("truth.json")).unwrap();
        let mut options = FitOptions::default();
        (options.chains, options.draws) = (1, 400);
        let fit = Analysis::read(scratch.path("model.toml"))
            .unwrap()
            .fit(&options)
            .unwrap();
        let extra = measure(
            &fit,
            &moving(&["routine"], &["emergency"], 1.0),
            "extra-deaths",
        );
        let at_five = truth.times.iter().position(|time| *time == 5.0).unwrap();
        (extra.lower..=extra.upper).contains(&truth.extra_deaths.unwrap()[at_five])
    });
    // Fewer than 52 of 60 has a chance of 0.3% at 95% coverage.
    let covered = covered.count();
    assert!(covered >= 52, "{covered} of {RUNS}");
}

#[test]
fn selection_keeps_a_planted_time_dependent_effect() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 4000 --early-sex-effect 1");
    let full = "--with model.baseline=rcs --with model.knots=[0.8] --with 'model.formula=tv(age) + tv(sex) + tv(dep) + sex:dep + rcs(dep, df = 2)*age + stage'";
    let steps = scratch.table(&format!("select model.toml --out chosen/model.toml {full}"));
    assert!(
        steps.len() > 2
            && steps
                .windows(2)
                .all(|pair| number(&pair[1], "aic") < number(&pair[0], "aic"))
    );
    let chosen = scratch.read("chosen/model.toml");
    assert!(
        chosen.contains("tv(factor(sex))") && chosen.contains("../cohort.csv"),
        "{chosen}"
    );
    scratch.run("fit chosen/model.toml --out fit --method mle --draws 10");
    assert_near(
        scratch.record("fit")["aic"].as_f64().unwrap(),
        number(steps.last().unwrap(), "aic"),
        1e-6,
    );
}

#[test]
fn the_bootstrap_is_seeded_and_agrees_with_the_curvature() {
    let scratch = Scratch::new();
    scratch.run("simulate --out . --patients 1000");
    let keys = [
        "model.baseline=piecewise".to_owned(),
        "model.formula=sex + age".to_owned(),
    ];
    let analysis = Analysis::read_with(scratch.path("model.toml"), &keys).unwrap();
    let fit = |bootstrap| {
        let mut options = FitOptions::default();
        (options.method, options.bootstrap) = (Method::Mle, bootstrap);
        analysis.fit(&options).unwrap()
    };
    let [plain, resampled] =
        [None, Some(200)].map(|samples| fit(samples).parameter("sex[male]").unwrap().clone());
    assert_eq!(plain.mean, resampled.mean);
    assert_near(
        resampled.sd.unwrap() / plain.sd.unwrap(),
        1.0,
        4.0 / 400_f64.sqrt(),
    );
    assert_eq!(fit(Some(20)).draws("age"), fit(Some(20)).draws("age"));
}
