//! Under every design, 95% intervals for net survival cover the truth at about 95%.

use graunt::Method;
use rayon::prelude::*;

use crate::registry::{Design, Study, five_years, population_net_survival, run};

const UNWEIGHTED: usize = 6;
const DESIGNS: [Design; 8] = [
    Design::Cohort,
    Design::Gaps,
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

/// One interval: whether it covers, its error in standard errors, and whether its fit warns.
struct Outcome {
    covers: bool,
    error: f64,
    warns: bool,
}

/// Each design has cohorts of its own, so that designs do not all share one run of luck.
fn outcome(design: Design, way: Way, run_number: u32) -> Outcome {
    let study = Study::of(design, 1500, (design as u64) << 32 | u64::from(run_number));
    let mut request = study.request(match way {
        Way::Model(method) => method,
        _ => Method::Mle,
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
    let truth = population_net_survival(5.0);
    Outcome {
        covers: (lower..=upper).contains(&truth),
        error: (mean - truth) / sd,
        warns,
    }
}

/// Requires coverage, and the errors' mean and spread, to be right to within so many Monte Carlo
/// errors. An estimate may have a bias of a fifth of its standard error, as any has in small samples.
fn judge(name: &str, outcomes: &[Outcome], allowed: f64) -> Option<String> {
    let runs = outcomes.len() as f64;
    let mean = |of: fn(&Outcome) -> f64| outcomes.iter().map(of).sum::<f64>() / runs;
    let (covered, warned) = (mean(|one| one.covers.into()), mean(|one| one.warns.into()));
    let bias = mean(|one| one.error);
    let spread = (mean(|one| one.error.powi(2)) - bias * bias).sqrt();
    let summary = format!(
        "{name}, {runs} runs: coverage {covered:.3}, bias {bias:.2}, spread {spread:.2}, warned {warned:.3}"
    );
    println!("{summary}");
    let is_right = (covered - 0.95).abs() < allowed * (0.95 * 0.05 / runs).sqrt()
        && bias.abs() < 0.2 + allowed / runs.sqrt()
        && (spread - 1.0).abs() < allowed / (2.0 * runs).sqrt()
        && warned < 0.05;
    (!is_right).then_some(summary)
}

/// Judges each design, and then all of them together, which shows a far smaller fault that they share.
fn check(designs: &[Design], way: Way, runs: u32) {
    let (mut pooled, mut faults) = (Vec::new(), Vec::new());
    for &design in designs {
        let outcomes: Vec<_> = (0..runs)
            .into_par_iter()
            .map(|number| outcome(design, way, number))
            .collect();
        faults.extend(judge(&format!("{way:?}, {design:?}"), &outcomes, 4.0));
        pooled.extend(outcomes);
    }
    faults.extend(judge(&format!("{way:?}, pooled"), &pooled, 3.0));
    assert_eq!(faults, [""; 0]);
}

#[test]
fn intervals_cover_under_every_design() {
    check(&DESIGNS, Way::Model(Method::Mle), 300);
}

#[test]
fn posterior_intervals_cover_under_every_design() {
    check(&DESIGNS, Way::Model(Method::Nuts), 100);
}

#[test]
fn sampling_weights_cover_without_a_model() {
    check(&DESIGNS[UNWEIGHTED..], Way::PoharPerme, 300);
}

#[test]
#[ignore = "long"]
fn long_design_study() {
    check(&DESIGNS, Way::Model(Method::Nuts), 600);
    check(&DESIGNS, Way::Model(Method::Mle), 1000);
}

#[test]
#[ignore = "long"]
fn long_design_study_of_weights() {
    for way in [Way::Model(Method::Laplace), Way::PoharPerme, Way::Bootstrap] {
        check(&DESIGNS[UNWEIGHTED..], way, 1000);
    }
}

/// Known stages and deaths move both the coefficients and the filled gaps, so their errors add up.
#[test]
fn missing_stages_never_narrow_an_interval() {
    let sd = |design| five_years(&Study::of(design, 4000, 1).fit(Method::Laplace)).sd;
    let ratio = sd(Design::Gaps) / sd(Design::Cohort);
    assert!((0.97..1.1).contains(&ratio), "{ratio}");
}
