//! Simulation-based calibration (Talts and others, 2018): when parameters are drawn from the prior
//! and data from the model, each parameter's rank among its posterior draws is uniform.
//!
//! The data come from formulas that share no code with the model. Every model has a short test and
//! a long one, and each must also catch a posterior that is planted too narrow.

mod baselines;
mod excess;
mod ranks;
mod run;

use graunt::Baseline;
use rayon::prelude::*;

use baselines::Extra::{Counts, Cure, HazardRatio};
use ranks::{faults, shared_narrowness};
use run::Run;

/// The data sets of a test, and the width of the posterior that is planted beside the true one.
const SHORT: (u64, f64) = (80, 0.6);
const LONG: (u64, f64) = (400, 0.8);

/// Requires uniform ranks, and that the planted posterior is caught.
fn calibrate((runs, width): (u64, f64), describe: impl Fn(&mut Run) + Sync) {
    let rank = |seed| {
        let mut run = Run::new(seed);
        describe(&mut run);
        run.ranks(seed, width).into()
    };
    let (honest, planted): (Vec<_>, Vec<_>) = (0..runs).into_par_iter().map(rank).unzip();
    let scores = [&honest, &planted].map(|runs| shared_narrowness(runs));
    println!(
        "narrowness {:.1}, and {:.1} at width {width}",
        scores[0], scores[1]
    );
    assert_eq!(faults(&honest), [""; 0]);
    assert!(!faults(&planted).is_empty(), "the planted posterior passed");
}

macro_rules! calibrated {
    ($($name:ident: $describe:expr,)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn short_run() {
                calibrate(SHORT, $describe);
            }

            #[test]
            #[ignore = "slow"]
            fn long_run() {
                calibrate(LONG, $describe);
            }
        }
    )*};
}

fn baseline(baseline: Baseline, extras: &[baselines::Extra]) -> impl Fn(&mut Run) + Sync {
    move |run| baselines::model(run, baseline, extras)
}

fn spatial(field: &str) -> impl Fn(&mut Run) + Sync {
    let map = excess::ring();
    move |run| excess::spatial_effects(run, field, &map)
}

calibrated! {
    time_dependent_effect: excess::time_dependent_effect,
    random_effects: excess::random_effects,
    own_knots: excess::own_knots,
    random_slopes: excess::random_slopes,
    cluster_trends: excess::cluster_trends,
    bym2: spatial("bym2"),
    leroux: spatial("leroux"),
    missing_stage: excess::missing_stage,
    default_priors: excess::default_priors,
    exponential_with_cure: baseline(Baseline::Exponential, &[Cure]),
    piecewise_with_evidence: baseline(Baseline::Piecewise, &[Counts, HazardRatio]),
    rcs: baseline(Baseline::Rcs, &[]),
    royston_parmar_with_counts: baseline(Baseline::RoystonParmar, &[Counts]),
    weibull_with_cure_and_counts: baseline(Baseline::Weibull, &[Cure, Counts]),
    gompertz: baseline(Baseline::Gompertz, &[]),
    m_spline_with_counts: baseline(Baseline::MSpline, &[Counts]),
    gamma: baseline(Baseline::Gamma, &[]),
    log_logistic: baseline(Baseline::LogLogistic, &[]),
    log_normal_with_cure: baseline(Baseline::LogNormal, &[Cure]),
    generalised_gamma: baseline(Baseline::GeneralisedGamma, &[]),
}
