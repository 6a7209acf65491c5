//! A number, or a reason.

use graunt::{Code, Format, Method, Quantity, Query, Table};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::registry::*;

/// A Weibull hazard is k e^η t^(k − 1), and the frailer stages are long dead.
#[test]
fn hazards_and_conditional_survival_outlast_the_underflow_of_survival() {
    let (mut random, mut study) = (
        ChaCha8Rng::seed_from_u64(1),
        Study::of(Design::Cohort, 0, 0).of_all_causes(),
    );
    for id in 0..1000 {
        let exit = (exponential(&mut random) / [1.0, 3.0][id % 2]).powf(1.0 / 3.0);
        add_row(
            &mut study.csv,
            id,
            &Patient {
                exit,
                dead: true,
                ..Patient::draw(&mut random)
            },
            ["I", "II"][id % 2],
            [0.0, 1.0 + (id % 3) as f64],
        );
    }
    for keys in [&[][..], &["data.weight=w", "data.weight_kind=sampling"]] {
        let fit = study
            .with(&["model.formula=stage"])
            .with(keys)
            .fit(Method::Mle);
        let [level, shape] =
            ["(Intercept)", "shape"].map(|name| fit.parameter(name).unwrap().mean.unwrap());
        let cumulative = |time: f64| level.exp() * time.powf(shape);
        assert!(cumulative(30.0) > 1e4);
        let hazard = fit.predict(&Query::new(Quantity::Hazard, [30.0])).unwrap();
        assert_near(
            hazard.estimates[0].mean / (shape * cumulative(30.0) / 30.0),
            1.0,
            1e-9,
        );
        assert!(!says(&hazard.diagnostics, Code::UndefinedDraws));
        let mut query = Query::new(Quantity::ConditionalSurvival, [30.001]);
        query.given = Some(30.0);
        assert_near(
            fit.predict(&query).unwrap().estimates[0].mean,
            (cumulative(30.0) - cumulative(30.001)).exp(),
            1e-8,
        );
    }
}

#[test]
fn each_cluster_in_turn_equals_setting_it_however_far_apart_they_are() {
    for (spread, sigma) in [(0.3, 1.0), (4.0, 0.15)] {
        let (mut random, mut study) = (
            ChaCha8Rng::seed_from_u64(2),
            Study::of(Design::Cohort, 0, 0).of_all_causes(),
        );
        for id in 0..800 {
            let exit = (spread * ((id % 40) as f64 / 20.0 - 1.0)).exp()
                * exponential(&mut random).powf(sigma);
            add_row(
                &mut study.csv,
                id,
                &Patient {
                    exit,
                    dead: true,
                    ..Patient::draw(&mut random)
                },
                "I",
                [0.0, 1.0],
            );
        }
        let fit = study
            .with(&[
                "model.baseline=log-normal",
                "model.formula=sex + (1|centre)",
            ])
            .fit(Method::Laplace);
        for quantity in [
            Quantity::Survival,
            Quantity::Hazard,
            Quantity::RestrictedMean,
        ] {
            let mut query = Query::new(quantity, [1.0]);
            (query.draws, query.fixed_case_mix) = (Some(50), true);
            for each in fit
                .predict_each_level("centre", &query)
                .unwrap()
                .estimates
                .iter()
                .step_by(3)
            {
                query.set = setting(&[("centre", &each.labels[0])]);
                let direct = fit.predict(&query).unwrap().estimates.remove(0);
                (each.draws.iter().zip(direct.draws))
                    .for_each(|(each, direct)| assert_near(*each, direct, 1e-6 * direct.max(1.0)));
            }
        }
    }
}

#[test]
fn an_empty_age_group_spoils_only_its_own_cell() {
    let mut study = Study::of(Design::Cohort, 1500, 3);
    let is_young_and_late =
        |line: &&str| line.contains(",III,") && line.split(',').nth(1).unwrap() < "60";
    study.csv = study
        .csv
        .lines()
        .filter(|line| !is_young_and_late(line))
        .flat_map(|line| [line, "\n"])
        .collect();
    let ages =
        Table::from_bytes("ages", b"age_from,weight\n0,1\n60,1\n", &Format::default()).unwrap();
    let mut query = Query::new(Quantity::NetSurvival, [5.0]);
    (query.by, query.standard) = (vec!["stage".into()], Some(ages.into()));
    let prediction = study.fit(Method::Mle).predict(&query).unwrap();
    assert_eq!(
        Vec::from_iter(prediction.estimates.iter().map(|at| at.mean.is_nan())),
        [false, false, true]
    );
    assert_eq!(warnings(&prediction.diagnostics), [Code::EmptyAgeGroup]);
}

#[test]
fn limits_and_the_median_are_the_draws_quantiles() {
    let fit = Study::of(Design::Cohort, 500, 4).fit(Method::Laplace);
    let mut query = Query::new(Quantity::NetSurvival, [5.0]);
    (query.level, query.draws) = (Some(0.8), Some(101));
    let mut at = fit.predict(&query).unwrap().estimates.remove(0);
    at.draws.sort_by(f64::total_cmp);
    ([at.lower, at.median, at.upper]
        .into_iter()
        .zip([10, 50, 90]))
    .for_each(|(got, rank)| assert_near(got, at.draws[rank], 1e-12));
    query.level = Some(95.0);
    assert!(fit.predict(&query).is_err());
}

#[test]
fn a_difference_of_two_infinite_means_fails_with_a_remedy() {
    let fit = Study::of(Design::Cohort, 500, 5)
        .of_all_causes()
        .with(&["model.cure='1'"])
        .fit(Method::Laplace);
    let mut query = query(Quantity::Mean, &[], &[("stage", "I")]);
    let alone = fit.predict(&query).unwrap();
    assert!(
        alone.estimates[0].mean == f64::INFINITY && says(&alone.diagnostics, Code::InfiniteDraws)
    );
    query.versus = setting(&[("stage", "II")]);
    assert!(
        fit.predict(&query)
            .unwrap_err()
            .to_string()
            .contains("restricted-mean")
    );
}
