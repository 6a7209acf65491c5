//! Whom an average is over.

use graunt::api::{Context, Task, compare};
use graunt::{Code, Destination, Fit, Frame, Method, Move, Quantity, Query, Scenario, Scenarios};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::registry::*;

#[test]
fn a_period_analysis_is_of_those_diagnosed_in_the_window_in_every_result() {
    let study = Study::of(Design::Period, 20_000, 1);
    let fit = study.fit(Method::Mle);
    let prediction = fit
        .predict(&Query::new(Quantity::NetSurvival, [5.0]))
        .unwrap();
    let estimate = &prediction.estimates[0];
    assert_near(
        estimate.mean,
        crate::registry::population_net_survival(5.0),
        3.0 * estimate.sd,
    );
    let whom = "diagnosed in the period's window, from 2017-01-01 to 2019-12-31";
    assert!(
        prediction.population.contains(whom)
            && fit.report().html.contains("from 2017-01-01 to 2019-12-31")
    );

    let standings = fit.standings("stage", Some(5.0)).unwrap();
    let patients: f64 = standings.levels.iter().map(|level| level.patients).sum();
    assert!(
        standings
            .population
            .contains(&format!("the {patients} patients {whom}"))
    );
    assert_near(
        standings.overall,
        crate::registry::population_net_survival(5.0),
        3.0 * estimate.sd,
    );
    let mean = |quantity| fit.predict(&Query::new(quantity, [5.0])).unwrap().estimates[0].mean;
    assert_near(
        mean(Quantity::Deaths),
        patients * mean(Quantity::CrudeCancer),
        1e-6,
    );
}

#[test]
fn late_entrants_stand_for_all_who_were_diagnosed_within_each_age_group_too() {
    let fits = [Design::DelayedEntry, Design::Cohort]
        .map(|design| Study::of(design, 20_000, 2).fit(Method::Mle));
    let mut standardised = Query::new(Quantity::Survival, [5.0]);
    let ages = graunt::Table::from_bytes(
        "ages",
        b"age_from,weight\n0,1\n60,1\n75,4\n",
        &graunt::Format::default(),
    );
    standardised.standard = Some(ages.unwrap().into());
    for mut query in [
        Query::new(Quantity::NetSurvival, [5.0]),
        Query::new(Quantity::Hazard, [1.0]),
        standardised,
    ] {
        query.draws = Some(300);
        let [late, whole] = fits.each_ref().map(|fit| fit.predict(&query).unwrap());
        assert_near(
            late.estimates[0].mean,
            whole.estimates[0].mean,
            3.0 * late.estimates[0].sd,
        );
        assert!(
            late.population.contains("died before they could enter")
                && warnings(&late.diagnostics).is_empty()
        );
    }
}

#[test]
fn survival_from_a_time_when_nobody_is_observed_is_doubted() {
    let (mut random, mut study) = (
        ChaCha8Rng::seed_from_u64(3),
        Study::of(Design::DelayedEntry, 0, 0),
    );
    for (id, patient) in (0..3000)
        .map(|_| Patient::draw(&mut random))
        .enumerate()
        .filter(|(_, patient)| patient.exit > 1.0)
    {
        add_row(
            &mut study.csv,
            id,
            &patient,
            ["I", "II", "III"][patient.stage],
            [1.0, 1.0],
        );
    }
    let fit = study.fit(Method::Mle);
    let mut conditional = Query::new(Quantity::ConditionalSurvival, [5.0]);
    conditional.given = Some(1.0);
    let found = [Query::new(Quantity::NetSurvival, [5.0]), conditional]
        .map(|query| warnings(&fit.predict(&query).unwrap().diagnostics));
    assert_eq!(found, [vec![Code::DoubtfulPopulation], vec![]]);
}

fn looic(fit: &Fit) -> f64 {
    let mut request = compare::Request::default();
    request.fits = vec![fit.clone().into()];
    request
        .run(&Context::default())
        .unwrap()
        .output
        .numbers("looic_se")
        .unwrap()[0]
}

#[test]
fn split_rows_are_counted_by_person_with_an_id_and_with_a_warning_without() {
    let (whole, split) = (
        Study::of(Design::Cohort, 800, 4),
        Study::of(Design::SplitRows, 800, 4),
    );
    let fits = [&whole, &split, &split.without("data.id")].map(|study| study.fit(Method::Laplace));
    let deaths = fits.each_ref().map(|fit| {
        fit.predict(&Query::new(Quantity::Deaths, [5.0]))
            .unwrap()
            .estimates
            .remove(0)
    });
    for (fit, estimate) in fits.iter().zip(&deaths) {
        assert_eq!(fit.record().patients, 800.0);
        assert_near(estimate.mean, deaths[0].mean, 0.1 * estimate.sd);
        assert_near(looic(fit) / looic(&fits[0]), 1.0, 0.01);
    }
    assert_eq!(
        fits.map(|fit| warnings(&fit.record().diagnostics)),
        [vec![], vec![], vec![Code::SplitRows]]
    );
}

#[test]
fn rows_that_cannot_be_one_persons_are_named() {
    let mut study = Study::of(Design::SplitRows, 50, 5);
    let rows = study.csv.clone();
    for (extra, words) in [
        (
            "q,60,I,male,c,2012,0,2,0,1\nq,60,I,male,c,2012,1,3,1,1\n",
            "overlap",
        ),
        (
            "q,60,I,male,c,2012,0,2,1,1\nq,60,I,male,c,2012,2,3,0,1\n",
            "after their event",
        ),
        (
            "q,60,I,male,c,2012,0,2,0,1\nq,62,I,male,c,2012,2,3,0,1\n",
            "at diagnosis in every row",
        ),
        (",60,I,male,c,2012,0,2,0,1\n", "missing"),
    ] {
        study.csv = rows.replacen('\n', &format!("\n{extra}"), 1);
        let message = study.try_fit(Method::Mle).unwrap_err().to_string();
        assert!(
            message.contains(words) && (message.contains("rows 2") || message.contains("row 2")),
            "{message}"
        );
    }
}

/// Stage I turns to stage III at a rate of 0.3, and the hazard then rises from 0.05 to 0.4.
#[test]
fn a_covariate_that_changes_has_its_true_effect_and_the_bootstrap_agrees() {
    let (mut random, mut study) = (
        ChaCha8Rng::seed_from_u64(6),
        Study::of(Design::SplitRows, 0, 0).of_all_causes(),
    );
    for id in 0..3000 {
        let patient = Patient::draw(&mut random);
        let [change, early, late] = [0.3, 0.05, 0.4].map(|rate| exponential(&mut random) / rate);
        add_row(
            &mut study.csv,
            id,
            &Patient {
                exit: change.min(early).min(6.0),
                dead: early < change.min(6.0),
                ..patient
            },
            "I",
            [0.0, 1.0],
        );
        if change < early.min(6.0) {
            add_row(
                &mut study.csv,
                id,
                &Patient {
                    exit: (change + late).min(6.0),
                    dead: change + late < 6.0,
                    ..patient
                },
                "III",
                [change, 1.0],
            );
        }
    }
    let mut request = study
        .with(&["model.baseline=exponential", "model.formula=stage"])
        .request(Method::Mle);
    let fit = run(&request).unwrap();
    let effect = fit.parameter("stage[III]").unwrap();
    assert_near(effect.mean.unwrap(), 8_f64.ln(), 3.0 * effect.sd.unwrap());
    assert_eq!(
        (fit.record().patients, &fit.record().warnings),
        (3000.0, &vec![])
    );
    assert!(
        fit.predict(&Query::new(Quantity::Survival, [1.0]))
            .unwrap()
            .population
            .contains("first row")
    );
    request.options.bootstrap = Some(200);
    assert_near(
        run(&request)
            .unwrap()
            .parameter("stage[III]")
            .unwrap()
            .sd
            .unwrap()
            / effect.sd.unwrap(),
        1.0,
        0.2,
    );
}

/// An exponential rate has the robust variance Σ w² (δ − λ t)² / (Σ w δ)² on the log scale.
#[test]
fn sampling_weights_give_the_robust_error_under_every_method_and_at_any_scale() {
    let study = Study::of(Design::WeightedByOutcome, 3000, 7)
        .of_all_causes()
        .with(&["model.baseline=exponential", "model.formula='1'"]);
    let rows: Vec<Vec<f64>> = (study.csv.lines().skip(1))
        .map(|line| {
            line.split(',')
                .skip(7)
                .map(|cell| cell.parse().unwrap())
                .collect()
        })
        .collect();
    let total = |term: &dyn Fn(&[f64]) -> f64| rows.iter().map(|row| term(row)).sum::<f64>();
    let deaths = total(&|row| row[2] * row[1]);
    let rate = deaths / total(&|row| row[2] * row[0]);
    let error = total(&|row| (row[2] * (row[1] - rate * row[0])).powi(2)).sqrt() / deaths;
    for (method, tolerance) in [
        (Method::Mle, 1e-4),
        (Method::Laplace, 0.06),
        (Method::Nuts, 0.06),
    ] {
        let fit = study.fit(method);
        assert_near(fit.summary()[0].mean.unwrap(), rate.ln(), 0.15 * error);
        assert_near(fit.summary()[0].sd.unwrap() / error, 1.0, tolerance);
        assert_eq!(fit.record().patients, rows.len() as f64);
    }
    let mut scaled = study.clone();
    scaled.csv = study
        .csv
        .replace(",1\n", ",0.01\n")
        .replace(",4\n", ",0.04\n");
    assert_near(
        scaled.fit(Method::Mle).summary()[0].sd.unwrap() / error,
        1.0,
        1e-4,
    );
    let unstated = scaled.without("data.weight_kind").fit(Method::Mle);
    assert_near(unstated.summary()[0].sd.unwrap() / error, 1.0, 1e-4);
    let counted = scaled
        .with(&["data.weight_kind=frequency"])
        .fit(Method::Mle);
    assert!(counted.summary()[0].sd.unwrap() > 3.0 * error);
}

#[test]
fn a_changed_sex_moves_the_life_table_and_says_so_unless_it_is_held() {
    let fit = Study::of(Design::Cohort, 2000, 8)
        .with(&["model.formula=age + stage + sex"])
        .fit(Method::Mle);
    let man = Frame::of_settings(&setting(&[
        ("age", "70"),
        ("stage", "II"),
        ("sex", "male"),
        ("dx", "2015"),
    ]));
    let net = fit
        .predict_for(
            &man,
            &query(Quantity::NetSurvival, &[1.0], &[("sex", "female")]),
        )
        .unwrap();
    assert!(!says(&net.diagnostics, Code::MovedBackground));
    let mut as_women = Scenario::default();
    as_women.moves = vec![Move::new(
        "sex",
        vec!["male".into()],
        Destination::Observed(vec!["female".into()]),
    )];
    let mut scenarios = Scenarios::default();
    scenarios.scenarios = vec![as_women];
    for is_held in [false, true] {
        let mut query = query(Quantity::Survival, &[1.0], &[("sex", "female")]);
        query.own_background = is_held;
        let all = fit.predict_for(&man, &query).unwrap();
        assert_near(
            all.estimates[0].mean,
            net.estimates[0].mean * (-background_rate(70.0, is_held)).exp(),
            1e-12,
        );
        assert_eq!(says(&all.diagnostics, Code::MovedBackground), !is_held);

        query.quantity = Some(Quantity::Deaths);
        let deaths = fit.predict(&query).unwrap().estimates[0].mean;
        query.set.clear();
        let moved = fit.scenarios(&scenarios, &query, None).unwrap();
        assert_near(moved.estimates[3].mean, deaths, 1e-6);
        assert_eq!(says(&moved.diagnostics, Code::MovedBackground), !is_held);
    }
}

#[test]
fn age_under_its_columns_own_name_moves_the_life_table_too() {
    let study = Study::of(Design::Cohort, 2000, 9);
    let with_ages = |written: &dyn Fn(f64) -> String, keys: &[&str]| {
        let row = |line: &str| {
            let age = line.split(',').nth(1).unwrap().parse().unwrap();
            format!("{line},{}\n", written(age))
        };
        let mut study = study.with(keys);
        study.csv =
            HEADER.replace('\n', ",own\n") + &String::from_iter(study.csv.lines().skip(1).map(row));
        study.fit(Method::Mle)
    };
    // For one man, survival over a year is net survival times that of the life table at his age.
    let check = |fit: &Fit, own: (&str, &str), moved: (&str, &str), rate: f64| {
        let [net, all] =
            [(Quantity::NetSurvival, own), (Quantity::Survival, moved)].map(|(quantity, age)| {
                let sex = (quantity == Quantity::Survival).then_some(("sex", "male"));
                let set = Vec::from_iter([age, ("stage", "II")].into_iter().chain(sex));
                fit.predict(&query(quantity, &[0.5], &set)).unwrap()
            });
        let expected = net.estimates[0].mean * (-0.5 * rate).exp();
        assert_near(all.estimates[0].mean, expected, 1e-9);
    };
    let rate = |age| background_rate(age, true);

    let months = with_ages(
        &|age| (12.0 * age).to_string(),
        &[
            "data.age={column='own',unit='months'}",
            "model.formula=own + stage",
        ],
    );
    check(&months, ("own", "603"), ("own", "603"), rate(50.0));
    check(&months, ("own", "603"), ("age", "50.25"), rate(50.0));
    let asked = query(Quantity::Survival, &[1.0], &[("own", "603")]);
    assert!(says(
        &months.predict(&asked).unwrap().diagnostics,
        Code::MovedBackground
    ));

    let completed = "data.age={column='own',unit='years',completed=true}";
    let bands = with_ages(
        &|age| {
            ["20-59", "60-69", "70-99"][usize::from(age >= 60.0) + usize::from(age >= 70.0)].into()
        },
        &[completed, "model.formula=own + stage"],
    );
    check(&bands, ("own", "60-69"), ("own", "60-69"), rate(65.0));

    let hidden = with_ages(&|age| age.floor().to_string(), &[completed]);
    let words = "not the data's column of that name";
    assert!((hidden.record().diagnostics.iter()).any(|found| found.to_string().contains(words)));
}

#[test]
fn odd_questions_are_refused_or_explained() {
    let fit = Study::of(Design::Cohort, 1000, 9).fit(Method::Mle);
    let at_age = |age| fit.predict(&query(Quantity::NetSurvival, &[1.0], &[("age", age)]));
    assert!(
        ["-5", "700"]
            .iter()
            .all(|age| at_age(age).unwrap_err().to_string().contains("not an age"))
    );
    assert_eq!(
        ["20", "87"].map(|age| warnings(&at_age(age).unwrap().diagnostics)),
        [vec![Code::OutsideData], vec![]]
    );
    let grid = Frame::grid(&[
        ("age".into(), vec!["60".into(), "110".into()]),
        ("stage".into(), vec!["I".into()]),
    ]);
    assert!(says(
        &fit.predict_for(&grid, &Query::new(Quantity::NetSurvival, [1.0]))
            .unwrap()
            .diagnostics,
        Code::OutsideData
    ));

    let by = |column: &str| {
        let mut query = Query::new(Quantity::NetSurvival, [1.0]);
        query.by = vec![column.into()];
        fit.predict(&query)
            .map(|found| warnings(&found.diagnostics))
    };
    assert_eq!(by("stage").unwrap(), []);
    assert!(
        by("centre")
            .unwrap_err()
            .to_string()
            .contains("not in the model")
    );
}
