//! Random valid models, through the fit, every quantity and the report: no blank, and no impossible number.

use graunt::api::{Context, Kind, Task, predict};
use graunt::{Code, Fit, Method, Quantity, Query};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::registry::{Design, Study, run, setting};

const SPLINES: [&str; 5] = [
    "thin-plate",
    "piecewise",
    "rcs",
    "royston-parmar",
    "m-spline",
];
const STANDARD: [&str; 7] = [
    "gompertz",
    "exponential",
    "weibull",
    "gamma",
    "log-logistic",
    "log-normal",
    "generalised-gamma",
];

fn random_study(random: &mut ChaCha8Rng) -> (Study, Method) {
    let designs = [
        Design::Cohort,
        Design::Cohort,
        Design::Period,
        Design::PeriodWithGaps,
        Design::DelayedEntry,
        Design::SplitRows,
        Design::Weighted,
    ];
    let mut study = Study::of(
        *designs.choose(random).unwrap(),
        *[150, 300, 600].choose(random).unwrap(),
        random.random(),
    );
    study.has_life_table = random.random();
    let method = *[Method::Nuts, Method::Laplace, Method::Mle]
        .choose(random)
        .unwrap();
    let is_spline = random.random_bool(0.6);
    let mut terms = vec![
        *["age", "rcs(age)", "age * sex"].choose(random).unwrap(),
        "stage",
    ];
    terms.extend(
        ["tv(age)", "tv(stage)"]
            .into_iter()
            .filter(|_| is_spline && random.random_bool(0.4)),
    );
    terms.extend((method != Method::Mle && random.random_bool(0.3)).then_some("(1|centre)"));
    let baseline = if is_spline {
        &SPLINES[..]
    } else {
        &STANDARD[..]
    }
    .choose(random)
    .unwrap();
    study.keys.extend([
        format!("model.baseline={baseline}"),
        format!("model.formula={}", terms.join(" + ")),
    ]);
    study.keys.extend(
        random
            .random_bool(0.3)
            .then(|| format!("model.cure='{}'", ["1", "stage"].choose(random).unwrap())),
    );
    let has_cure = study.keys.iter().any(|key| key.starts_with("model.cure"));
    let link = format!(
        "model.link={}",
        ["hazard", "odds", "normal"].choose(random).unwrap()
    );
    for (key, applies) in [
        (&*link, *baseline == "royston-parmar"),
        ("model.mixture=false", has_cure && random.random()),
        (
            "background.mix=[{age=65,sex='male'},{age=72,sex='female'}]",
            study.has_life_table && random.random_bool(0.2),
        ),
    ] {
        study.keys.extend(applies.then(|| key.to_owned()));
    }
    (study, method)
}

fn faults_of(fit: &Fit, name: &str, has_life_table: bool, random: &mut ChaCha8Rng) -> Vec<String> {
    let quantity: Quantity = serde_json::from_value(name.into()).unwrap();
    let times = match quantity {
        Quantity::Mean
        | Quantity::Median
        | Quantity::CureFraction
        | Quantity::LossInExpectationShare => vec![],
        Quantity::Quantile => vec![0.1, 0.9],
        Quantity::Hazard | Quantity::ExcessHazard | Quantity::HazardRatio => {
            vec![0.01, 1.0, 10.0, 60.0]
        }
        _ => vec![0.0, 0.01, 1.0, 10.0, 60.0],
    };
    let mut request = predict::Request::default();
    (request.fit, request.query) = (fit.clone().into(), Query::new(quantity, times));
    request.query.draws = Some(40);
    match if matches!(quantity, Quantity::HazardRatio | Quantity::AvoidableDeaths) {
        random.random_range(0..2)
    } else {
        random.random_range(0..6)
    } {
        way @ (0 | 1) => {
            (request.query.set, request.query.versus) =
                (setting(&[("stage", "I")]), setting(&[("stage", "III")]));
            request.query.waning = [4.0, 12.0][..2 * way].to_vec();
        }
        2 => request.query.by = vec!["stage".into()],
        3 => {
            request.each = Some(
                if fit.parameter("sd(centre)").is_some() {
                    "centre"
                } else {
                    "stage"
                }
                .into(),
            )
        }
        _ => {}
    }
    let is_probability =
        name.ends_with("survival") || name.starts_with("crude") || name == "cure-fraction";
    let least = if request.query.versus.is_empty() {
        0.0
    } else {
        f64::NEG_INFINITY
    };
    let possible = if is_probability {
        least.max(-1.0)..=1.0
    } else {
        least..=f64::INFINITY
    };
    match request.run(&Context::default()) {
        Ok(answer) => {
            let is_sound = |at: &&graunt::Estimate| {
                at.sd >= 0.0
                    && [at.mean, at.lower, at.upper, at.median]
                        .iter()
                        .all(|value| possible.contains(value))
            };
            let unsound = answer
                .output
                .prediction
                .estimates
                .iter()
                .filter(|at| !is_sound(at));
            unsound
                .map(|at| {
                    format!(
                        "{:?} gives {:?}",
                        request.query,
                        [at.time, at.mean, at.sd, at.lower, at.upper, at.median]
                    )
                })
                .collect()
        }
        // These questions have no answer, and the error says why.
        Err(error)
            if error.code == Code::UndefinedDraws
                && !request.query.versus.is_empty()
                && !is_probability
                && !error.remedy.is_empty() =>
        {
            vec![]
        }
        Err(error)
            if !fit.record().warnings.is_empty()
                && error.to_string().contains("nobody is uncured") =>
        {
            vec![]
        }
        Err(error) if !has_life_table && error.to_string().contains("only a life table gives") => {
            vec![]
        }
        Err(error) => vec![format!("{:?} fails: {error}", request.query)],
    }
}

fn sweep(seeds: std::ops::Range<u64>) {
    let Kind::Choice(names) = predict::Request::schema()
        .option("quantity")
        .unwrap()
        .kind
        .clone()
    else {
        panic!("the quantities are no choice")
    };
    let faults = |seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (study, method) = random_study(&mut random);
        let mut request = study.request(method);
        (request.options.chains, request.options.draws) = (Some(2), Some(60));
        let faults = match run(&request) {
            Ok(fit) => {
                let has_cure = study.keys.iter().any(|key| key.starts_with("model.cure"));
                let mut faults: Vec<String> = names
                    .iter()
                    .map(|(name, _)| name.as_str())
                    // Cumulative incidence takes several fits.
                    .filter(|name| {
                        *name != "cumulative-incidence" && (has_cure || !name.contains("cure"))
                    })
                    .flat_map(|name| faults_of(&fit, name, study.has_life_table, &mut random))
                    .collect();
                let report = fit.report();
                // A maximum that was not reached may leave the typical patient no hazard at all.
                let is_excused = |omission: &graunt::Diagnostic| {
                    !fit.record().converged
                        && omission.to_string().contains("there is no ratio for")
                };
                faults.extend(
                    report
                        .omissions
                        .iter()
                        .filter(|own| !is_excused(own))
                        .map(ToString::to_string),
                );
                faults.extend(
                    ["NaN", "inf"]
                        .map(|word| format!(">{word}"))
                        .into_iter()
                        .filter(|word| report.html.contains(word)),
                );
                faults
            }
            Err(error) if error.to_string().contains("so there is no maximum") => vec![],
            Err(error) => vec![error.to_string()],
        };
        faults
            .into_iter()
            .take(2)
            .map(|fault| format!("{seed}, {method:?}, {:?}: {fault}\n", study.keys))
            .collect::<String>()
    };
    let faults: String = seeds.into_par_iter().map(faults).collect();
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn random_models_give_every_answer() {
    sweep(0..12);
    sweep(75..76);
}

#[test]
#[ignore = "long"]
fn long_sweep() {
    sweep(12..150);
}
