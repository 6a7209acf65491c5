//! Diagnostics against R's `posterior` and `loo`. `expected.R` prints the expected values.

use super::targets::eight_schools;
use crate::diagnostics::{psis_loo, summarise, waic};
use crate::verdict::assess;
use crate::{Chain, DrawStats, Run, Settings, Target, sample};

#[rustfmt::skip]
const SUMMARIES: [[f64; 9]; 5] = [
    [-1.37782312089e-01, 2.51708153284e+00, -5.21797224919e+00, -9.59381481241e-02, 4.68065907732e+00, 9.80649676506e-02, 6.60712906438e+02, 1.35518899712e+03, 1.00231283346e+00],
    [-8.98598347005e-03, 2.02142180931e+00, -4.18590655606e+00, -3.87645952353e-02, 4.15216327261e+00, 3.10845668956e-02, 4.45738478330e+03, 1.45893142698e+03, 1.00166324083e+00],
    [2.81610989970e+00, 3.14328927738e+00, 1.80847517061e-01, 1.90858441139e+00, 1.07608707087e+01, 7.73156215873e-01, 1.57021283893e+01, 7.15618754465e+01, 1.19919453179e+00],
    [7.00000000000e-02, 1.77398187312e+00, -4.00000000000e+00, -0.00000000000e+00, 4.00000000000e+00, 8.86366906191e-02, 3.98967485114e+02, 4.60808142047e+02, 1.00239313746e+00],
    [-7.60780120137e-01, 1.68886257425e+00, -3.75763915656e+00, -1.03228183375e+00, 1.57813268814e+00, 4.33769283790e-01, 1.42469683131e+01, 2.03619909502e+01, 1.57012211562e+00],
];
#[rustfmt::skip]
const PREDICTIVE: [[f64; 5]; 3] = [
    [-9.75909870023e-02, 2.07141473150e-02, 4.09165106724e-01, -9.69293865025e-02, 2.00525468152e-02],
    [-6.96471075829e-01, 4.14758531249e-01, 8.34058552916e-01, -6.05474248343e-01, 3.23761703762e-01],
    [-3.97019032213e+00, 3.35760694422e+00, 1.73588798800e+00, -3.46230020452e+00, 2.84971682661e+00],
];

/// Autoregressive chains of logistic noise, each shifted further than the last.
fn chains(
    length: usize,
    count: u64,
    memory: f64,
    shift: f64,
    map: fn(f64) -> f64,
) -> Vec<Vec<f64>> {
    let chain = |number: u64| {
        let (mut state, mut value) = (1000 * number + 7, 0.0);
        let next = |_| {
            state = state * 48271 % 2_147_483_647;
            let uniform = state as f64 / 2_147_483_647.0;
            value = memory * value + (uniform / (1.0 - uniform)).ln();
            map(value + shift * number as f64)
        };
        (0..length).map(next).collect()
    };
    (1..=count).map(chain).collect()
}

fn assert_close(found: &[f64], expected: &[f64]) {
    for (a, b) in found.iter().zip(expected) {
        assert!(
            (a - b).abs() <= 1e-8 * b.abs(),
            "{found:?} is not {expected:?}"
        );
    }
}

#[test]
fn summaries_match_posterior() {
    let cases = [
        chains(1000, 4, 0.7, 0.0, |x| x),
        chains(501, 3, -0.5, 0.0, |x| x),
        chains(200, 4, 0.95, 1.0, |x| (x / 5.0).exp()),
        chains(300, 2, 0.3, 0.0, f64::round),
        chains(21, 1, 0.2, 0.0, |x| x),
    ];
    for (case, expected) in cases.iter().zip(SUMMARIES) {
        let s = summarise(&case.iter().map(Vec::as_slice).collect::<Vec<_>>());
        assert_close(
            &[
                s.mean, s.sd, s.q2_5, s.q50, s.q97_5, s.mcse, s.ess_bulk, s.ess_tail, s.rhat,
            ],
            &expected,
        );
    }
}

#[test]
fn predictive_accuracy_matches_loo() {
    for ((draws, factor), expected) in [(4000, 0.02), (1000, 0.1), (100, 0.3)]
        .into_iter()
        .zip(PREDICTIVE)
    {
        let series = chains(draws, 1, 0.0, 0.0, |x| x).remove(0);
        let values: Vec<f64> = series.iter().map(|x| -factor * (x - 1.0).powi(2)).collect();
        let (loo, waic) = (psis_loo(&values), waic(&values));
        assert_close(
            &[loo.elpd, loo.p, loo.pareto_k, waic.elpd, waic.p],
            &expected,
        );
    }
}

#[test]
fn degenerate_draws_have_no_diagnostics() {
    let infinite = [1.0, 2.0, f64::INFINITY, 3.0, 4.0, 5.0, 6.0, 7.0];
    for chains in [
        &[][..],
        &[&[][..]],
        &[&[1.0]],
        &[&[2.0; 50], &[2.0; 50]],
        &[&infinite],
        &[&[f64::NAN; 9]],
    ] {
        let summary = summarise(chains);
        assert!(summary.rhat.is_nan() && summary.ess_bulk.is_nan());
    }
    let constant = psis_loo(&[-1.5; 400]);
    assert!((constant.elpd + 1.5).abs() < 1e-12 && constant.pareto_k < 0.0);
    assert_eq!(psis_loo(&[-1.0, -2.0]).pareto_k, f64::INFINITY);
}

#[test]
fn a_funnel_is_reported_with_its_scale_and_a_remedy() {
    let mut model = eight_schools(true);
    // Too short a warm-up for a survey, and no second chance.
    let settings = Settings {
        warmup: Some(100),
        extend: Some(false),
        ..Settings::default()
    };
    let verdict = |model: &dyn Target| {
        let run = sample(model, &settings, &()).unwrap();
        assess(
            &model.names(),
            &run.summaries(model),
            &run,
            &<[f64]>::to_vec,
        )
    };
    let healthy = verdict(&model);
    assert!(
        healthy.converged && healthy.warnings.is_empty(),
        "{healthy:?}"
    );
    model.blocks.clear();
    let funnel = verdict(&model);
    assert!(!funnel.converged);
    let text = funnel.warnings.join("\n");
    assert!(
        text.contains("effective sample size of x1") && text.contains("`draws = "),
        "{text}"
    );
}

#[test]
fn each_fault_has_its_warning() {
    let model = super::targets::Model::new(2, |_, _| 0.0);
    let series = chains(1000, 4, 0.0, 0.0, |x| x);
    let chain = |number: usize| Chain {
        positions: (0..1000)
            .flat_map(|draw| {
                [
                    series[number][draw] + number as f64,
                    series[number + 2][draw],
                ]
            })
            .collect(),
        stats: (0..1000)
            .map(|draw| DrawStats {
                diverging: series[number + 2][draw] < -4.0,
                tree_depth: 10,
                energy: draw as f64,
                ..DrawStats::default()
            })
            .collect(),
    };
    let run = Run::new(vec![chain(0), chain(1)], 0, true);
    let verdict = assess(
        &model.names(),
        &run.summaries(&model),
        &run,
        &<[f64]>::to_vec,
    );
    let text = verdict.warnings.join("\n");
    for phrase in [
        "`resume`",
        "size of x0",
        "for x0, above 1.01",
        "where x1 is low",
        "`target_accept = 0.95`",
        "tree depth",
        "E-BFMI",
    ] {
        assert!(text.contains(phrase), "{phrase} is not in {text}");
    }
    assert!(!verdict.converged);
}
