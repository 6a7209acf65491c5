//! Large averages that are found by regression, against every patient at every draw and time.

use graunt::api::{Context, Task, simulate};
use graunt::{Analysis, Fit, FitOptions, Format, Method, Quantity, Query, Table};

use crate::registry::*;

fn fit(study: &Study, keys: &[&str]) -> Fit {
    let mut request = study.with(keys).request(Method::Laplace);
    request.options.draws = Some(800);
    run(&request).unwrap()
}

/// Holds every draw and summary to far below the Monte Carlo error, and says whether any differed.
fn is_approximated(fit: &Fit, query: &Query) -> bool {
    let mut exact = query.clone();
    exact.exact = true;
    let [found, exact] = [query, &exact].map(|query| fit.predict(query).unwrap().estimates);
    for (found, exact) in found.iter().zip(&exact) {
        let case = format!(
            "{:?} of {:?} at {}",
            query.quantity, exact.labels, exact.time
        );
        let squares = found
            .draws
            .iter()
            .zip(&exact.draws)
            .map(|(a, b)| (a - b).powi(2));
        let error = (squares.sum::<f64>() / exact.draws.len() as f64).sqrt();
        assert!(
            error <= 0.01 * exact.sd,
            "{case}: {error} against an sd of {}",
            exact.sd
        );
        assert!(
            (found.mean - exact.mean).abs() <= 0.002 * exact.sd,
            "{case}: the mean"
        );
        for (found, limit) in [(found.lower, exact.lower), (found.upper, exact.upper)] {
            assert!((found - limit).abs() <= 0.015 * exact.sd, "{case}: a limit");
        }
    }
    found
        .iter()
        .zip(&exact)
        .any(|(found, exact)| found.draws != exact.draws)
}

fn curve(quantity: Quantity) -> Query {
    Query::new(
        quantity,
        Vec::from_iter((1..=24).map(|step| f64::from(step) / 3.0)),
    )
}

#[test]
fn every_kind_of_quantity_is_close_in_every_draw() {
    let keys = [
        "model.baseline=thin-plate",
        "model.knots=3",
        "model.formula=tv(age) + s(age) + stage + sex",
    ];
    // In some studies the regression of the hazard fails its own check, and the exact sum is used.
    let fit = fit(&Study::of(Design::Cohort, 4000, 2), &keys);
    let mut queries = Vec::from(
        [
            Quantity::NetSurvival,
            Quantity::Hazard,
            Quantity::ConditionalSurvival,
        ]
        .map(curve),
    );
    queries.extend(
        [
            Quantity::Deaths,
            Quantity::YearsLost,
            Quantity::LifeExpectancyLost,
        ]
        .map(|quantity| Query::new(quantity, [2.0, 8.0])),
    );
    queries.push(Query::new(Quantity::Quantile, [0.3, 0.5]));
    let ages =
        Table::from_bytes("ages", b"age_from,weight\n50,1\n70,3\n", &Format::default()).unwrap();
    let mut divided = curve(Quantity::NetSurvival);
    (divided.by, divided.standard) = (vec!["sex".into()], Some(ages.into()));
    queries.push(divided);
    for mut contrast in [
        Query::new(Quantity::RestrictedMean, [8.0]),
        curve(Quantity::HazardRatio),
    ] {
        (contrast.set, contrast.versus) =
            (setting(&[("sex", "male")]), setting(&[("sex", "female")]));
        queries.push(contrast);
    }
    for query in &queries {
        assert!(is_approximated(&fit, query), "{query:?} was exact");
    }
}

#[test]
fn every_kind_of_model_is_close_in_every_draw() {
    let models: [(Design, &[&str]); 6] = [
        (
            Design::Cohort,
            &["model.formula=age + stage + (1 | centre)"],
        ),
        (
            Design::Cohort,
            &[
                "model.baseline=royston-parmar",
                "model.formula=age + tv(stage)",
            ],
        ),
        (Design::Cohort, &["model.cure=stage"]),
        (Design::PeriodWithGaps, &[]),
        (Design::DelayedEntry, &[]),
        (Design::Weighted, &["model.baseline=log-normal"]),
    ];
    for (seed, (design, keys)) in (2..).zip(models) {
        // A period analysis averages over three patients in ten.
        let size = if design == Design::PeriodWithGaps {
            4000
        } else {
            2000
        };
        let fit = fit(&Study::of(design, size, seed), keys);
        assert!(
            is_approximated(&fit, &curve(Quantity::Survival)),
            "{design:?} with {keys:?} was exact"
        );
    }
}

/// A Weibull's quantile is (−ln(1 − p) / e^η)^(1/k). So few patients scatter the draws past any window.
#[test]
fn quantiles_are_right_in_every_draw_however_far_they_stray() {
    let study = Study::of(Design::Cohort, 7, 3)
        .of_all_causes()
        .with(&["model.formula="]);
    let fit = study.fit(Method::Nuts);
    let [levels, shapes] = ["(Intercept)", "shape"].map(|name| fit.draws(name).unwrap().concat());
    for estimate in fit
        .predict(&Query::new(Quantity::Quantile, [0.1, 0.5]))
        .unwrap()
        .estimates
    {
        for ((found, level), shape) in estimate.draws.iter().zip(&levels).zip(&shapes) {
            let expected = (-(1.0 - estimate.time).ln() / level.exp()).powf(shape.recip());
            assert!(
                (found / expected - 1.0).abs() < 1e-6 || found.is_infinite() && expected > 1e5,
                "{found} against {expected}"
            );
        }
    }
}

#[test]
fn a_large_cohort_with_many_clusters_is_close_in_every_draw() {
    let (mut request, folder) = (simulate::Request::default(), tempfile::tempdir().unwrap());
    (request.patients, request.hospitals, request.out) =
        (Some(110_000), Some(150), folder.path().into());
    request.run(&Context::default()).unwrap();
    let keys = ["model.formula=tv(age) + sex + stage + (1 | hospital)".to_owned()];
    let mut options = FitOptions::default();
    (options.method, options.draws) = (Method::Laplace, 120);
    let analysis = Analysis::read_with(folder.path().join("model.toml"), &keys).unwrap();
    let fit = analysis.fit(&options).unwrap();
    let mut divided = Query::new(
        Quantity::NetSurvival,
        Vec::from_iter((1..=16).map(|step| f64::from(step) / 4.0)),
    );
    divided.by = vec!["sex".into()];
    let mut contrast = Query::new(Quantity::Deaths, [1.0]);
    (contrast.set, contrast.versus) = (setting(&[("sex", "male")]), setting(&[("sex", "female")]));
    for query in [divided, contrast] {
        assert!(is_approximated(&fit, &query), "{query:?} was exact");
    }
}
