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

/// A missing answer that is rightly missing, and says why. Each has a bound on the share of models with it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Excuse {
    /// Maximum likelihood has nothing to find.
    NoMaximum,
    /// The chains had not converged when they stopped.
    NotConverged,
    /// A ratio of two zeros, or a difference of two infinite means.
    UndefinedContrast,
    /// A fit at or about a mode puts the cure fraction at 1.
    NobodyUncured,
    /// A maximum that was not reached leaves the typical patient no hazard.
    NoRatio,
}

const BOUNDS: [(Excuse, f64); 5] = [
    (Excuse::NoMaximum, 0.03),
    (Excuse::NotConverged, 0.03),
    (Excuse::UndefinedContrast, 0.1),
    (Excuse::NobodyUncured, 0.03),
    (Excuse::NoRatio, 0.03),
];

#[derive(Default)]
struct Findings {
    faults: Vec<String>,
    excuses: Vec<Excuse>,
}

fn ask(fit: &Fit, name: &str, has_life_table: bool, random: &mut ChaCha8Rng, found: &mut Findings) {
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
            found.faults.extend(unsound.map(|at| {
                let figures = [at.time, at.mean, at.sd, at.lower, at.upper, at.median];
                format!("{:?} gives {figures:?}", request.query)
            }));
        }
        Err(error) if !has_life_table && error.to_string().contains("only a life table gives") => {}
        Err(error)
            if error.code == Code::UndefinedDraws
                && !request.query.versus.is_empty()
                && !is_probability
                && !error.remedy.is_empty() =>
        {
            found.excuses.push(Excuse::UndefinedContrast);
        }
        Err(error)
            if fit.record().method != Method::Nuts
                && !fit.record().warnings.is_empty()
                && error.to_string().contains("nobody is uncured") =>
        {
            found.excuses.push(Excuse::NobodyUncured);
        }
        Err(error) => found
            .faults
            .push(format!("{:?} fails: {error}", request.query)),
    }
}

fn examine(seed: u64, quantities: &[&str]) -> Findings {
    let (mut random, mut found) = (ChaCha8Rng::seed_from_u64(seed), Findings::default());
    let (study, method) = random_study(&mut random);
    match run(&study.request(method)) {
        Ok(fit) => {
            let has_cure = study.keys.iter().any(|key| key.starts_with("model.cure"));
            // Cumulative incidence takes several fits.
            let applies = |name: &&&str| {
                **name != "cumulative-incidence" && (has_cure || !name.contains("cure"))
            };
            for name in quantities.iter().filter(applies) {
                ask(&fit, name, study.has_life_table, &mut random, &mut found);
            }
            let (report, converged) = (fit.report(), fit.record().converged);
            found
                .excuses
                .extend((method == Method::Nuts && !converged).then_some(Excuse::NotConverged));
            for omission in report.omissions.iter().map(ToString::to_string) {
                match method == Method::Mle
                    && !converged
                    && omission.contains("there is no ratio for")
                {
                    true => found.excuses.push(Excuse::NoRatio),
                    false => found.faults.push(omission),
                }
            }
            let blanks = [">NaN", ">inf"]
                .into_iter()
                .filter(|word| report.html.contains(word));
            found.faults.extend(blanks.map(String::from));
        }
        Err(error)
            if method == Method::Mle && error.to_string().contains("so there is no maximum") =>
        {
            found.excuses.push(Excuse::NoMaximum)
        }
        Err(error) => found.faults.push(error.to_string()),
    }
    found.faults.truncate(2);
    for fault in &mut found.faults {
        *fault = format!("{seed}, {method:?}, {:?}: {fault}", study.keys);
    }
    if !found.excuses.is_empty() {
        println!("{seed}, {method:?}, {:?}: {:?}", study.keys, found.excuses);
    }
    found
}

fn sweep(seeds: Vec<u64>) {
    let Kind::Choice(names) = predict::Request::schema()
        .option("quantity")
        .unwrap()
        .kind
        .clone()
    else {
        panic!("the quantities are no choice")
    };
    let names = Vec::from_iter(names.iter().map(|(name, _)| name.as_str()));
    let all: Vec<_> = seeds
        .par_iter()
        .map(|&seed| examine(seed, &names))
        .collect();
    let faults = Vec::from_iter(all.iter().flat_map(|found| found.faults.clone()));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    for (excuse, bound) in BOUNDS {
        let models = all
            .iter()
            .filter(|found| found.excuses.contains(&excuse))
            .count();
        println!("{excuse:?}: {models} of {} models", all.len());
        assert!(
            models as f64 <= (bound * all.len() as f64).ceil(),
            "{excuse:?}"
        );
    }
}

#[test]
fn random_models_give_every_answer() {
    sweep((0..12).chain([75]).collect());
}

#[test]
#[ignore = "long"]
fn long_sweep() {
    sweep((0..150).collect());
}
