//! Under every design, 95% intervals for net survival cover the truth at about 95%.

use graunt::Method;
use rayon::prelude::*;

use crate::registry::{Design, Study, five_years, run};

const UNWEIGHTED: usize = 5;
const DESIGNS: [Design; 7] = [
    Design::Cohort,
    Design::Period,
    Design::PeriodWithGaps,
    Design::DelayedEntry,
    Design::SplitRows,
    Design::Weighted,
    Design::WeightedByOutcome,
];

#[derive(Clone, Copy, Debug)]
enum Way {
    Model(Method),
    Bootstrap,
    PoharPerme,
}

/// Requires coverage, and the errors' mean and spread in standard errors, to be right to within four
/// Monte Carlo errors. An estimate may have a bias of a fifth of its error, as any has in small samples.
fn check(design: Design, way: Way, runs: u32) {
    let one = |seed: u32| {
        let study = Study::of(design, 1500, u64::from(seed));
        let mut request = study.request(if let Way::Model(method) = way {
            method
        } else {
            Method::Mle
        });
        request.options.bootstrap = matches!(way, Way::Bootstrap).then_some(200);
        let ([mean, sd, lower, upper], warns) = match way {
            Way::PoharPerme => (study.pohar_perme(), false),
            _ => {
                let fit = run(&request).unwrap();
                let at = five_years(&fit);
                (
                    [at.mean, at.sd, at.lower, at.upper],
                    !fit.record().warnings.is_empty(),
                )
            }
        };
        let error = (mean - study.truth) / sd;
        [
            f64::from((lower..=upper).contains(&study.truth)),
            error,
            error * error,
            f64::from(warns),
        ]
    };
    let results: Vec<_> = (0..runs).into_par_iter().map(one).collect();
    let runs = f64::from(runs);
    let [covered, bias, square, warned] =
        [0, 1, 2, 3].map(|at| results.iter().map(|result| result[at]).sum::<f64>() / runs);
    let spread = (square - bias * bias).sqrt();
    let summary = format!(
        "{design:?}, {way:?}, {runs} runs: coverage {covered:.3}, bias {bias:.2}, spread {spread:.2}, warned {warned:.3}"
    );
    println!("{summary}");
    assert!(
        (covered - 0.95).abs() < 4.0 * (0.95 * 0.05 / runs).sqrt(),
        "{summary}"
    );
    assert!(bias.abs() < 0.2 + 4.0 / runs.sqrt(), "{summary}");
    assert!(
        (spread - 1.0).abs() < 4.0 / (2.0 * runs).sqrt(),
        "{summary}"
    );
    assert!(warned < 0.05, "{summary}");
}

#[test]
fn intervals_cover_under_every_design() {
    DESIGNS
        .into_iter()
        .for_each(|design| check(design, Way::Model(Method::Mle), 100));
}

#[test]
fn sampling_weights_cover_without_a_model_and_under_a_posterior() {
    check(Design::Weighted, Way::PoharPerme, 100);
    check(Design::WeightedByOutcome, Way::Model(Method::Laplace), 100);
}

#[test]
#[ignore = "long"]
fn long_design_study() {
    for &design in &DESIGNS[..UNWEIGHTED] {
        check(design, Way::Model(Method::Mle), 1000);
        check(design, Way::Model(Method::Nuts), 300);
    }
}

#[test]
#[ignore = "long"]
fn long_design_study_of_weights() {
    for &design in DESIGNS[UNWEIGHTED..].iter().rev() {
        check(design, Way::Model(Method::Laplace), 1000);
        check(design, Way::Model(Method::Mle), 1000);
        check(design, Way::Model(Method::Nuts), 300);
        check(design, Way::PoharPerme, 1000);
        check(design, Way::Bootstrap, 1000);
    }
}
