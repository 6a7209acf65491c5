//! Hierarchies whose scales are weakly known, many, or correlated.

use std::path::Path;

use graunt_engine::distributions::*;
use graunt_engine::linear::{elements, times};
use graunt_engine::rand::RngExt;
use graunt_engine::rand_distr::StandardNormal;
use graunt_engine::sampler::Settings;
use graunt_engine::{Backend, Script};

use crate::scripts::{assert_moments, sampled};
use crate::support::seeded;

#[test]
fn effects_with_a_scale_each_match_quadrature() {
    const Y: [f64; 6] = [0.0, 0.1, -0.25, 0.4, 2.0, -30.0];
    const NOISE: f64 = 0.1;
    let statements = |m: &mut graunt_engine::Scope| {
        let scales = m.sample("scales", Y.len(), cauchy(0, 0.05).lower(0));
        let effects = m.sample("effects", Y.len(), normal(0, scales));
        m.observe("y", Y, normal(effects, NOISE));
    };
    let draws = sampled(statements);
    for (at, y) in Y.into_iter().enumerate() {
        let mut sums = [0.0; 3];
        for scale in (-1500..1500).map(|step| (f64::from(step) / 100.0).exp()) {
            let variance = scale * scale + NOISE * NOISE;
            let weight = scale / (0.0025 + scale * scale) * (-0.5 * y * y / variance).exp()
                / variance.sqrt();
            let kept = scale * scale / variance;
            let moments = [1.0, kept * y, (kept * y).powi(2) + kept * NOISE * NOISE];
            sums = std::array::from_fn(|power| sums[power] + weight * moments[power]);
        }
        let mean = sums[1] / sums[0];
        assert_moments(
            &draws,
            &format!("effects[{}]", at + 1),
            mean,
            sums[2] / sums[0] - mean * mean,
        );
    }
    // The sampler by itself takes them non-centred.
    let (mut settings, posterior) = (
        Settings::default(),
        Script::new(statements).unwrap().posterior(Backend::Fused),
    );
    settings.extend = Some(false);
    let plain = graunt_engine::sampler::sample(&posterior.unwrap(), &settings, &()).unwrap();
    assert!(
        3 * draws.run().gradients < plain.gradients,
        "{} against {}",
        draws.run().gradients,
        plain.gradients
    );
}

#[test]
fn a_mean_and_a_correlation_mix_over_many_well_determined_effects() {
    const GROUPS: usize = 200;
    let mut rng = seeded(1);
    let pair = |_| {
        let [a, b]: [f64; 2] = [(); 2].map(|()| rng.sample(StandardNormal));
        vec![1.0 + a, 0.3 * a + 0.4 * b]
    };
    let y = Vec::from_iter((0..GROUPS).map(pair));
    let script = |is_marginal: bool| {
        let y = y.clone();
        sampled(move |m| {
            let (mean, sds) = (
                m.sample("mean", 2, normal(0, 5)),
                m.sample("sds", 2, normal(0, 2).lower(0)),
            );
            let factor = m.sample_matrix("L", [2, 2], lkj(2)) * sds.unsqueeze_dim(1);
            if is_marginal {
                let noise = m.data([0.04, 0.0, 0.0, 0.04]).reshape([2, 2]);
                m.observe_rows(
                    "y",
                    &y,
                    multi_normal(mean, factor.clone().matmul(factor.transpose()) + noise),
                );
            } else {
                let effects =
                    m.sample_matrix("effects", [GROUPS, 2], multi_normal_factor(mean, factor));
                m.observe("y", &y, normal(effects, 0.2));
            }
        })
    };
    let (draws, marginal) = (script(false), script(true));
    for name in ["mean[1]", "mean[2]", "L[2,1]", "sds[2]"] {
        let [found, expected] = [&draws, &marginal].map(|draws| draws.summary(name).unwrap());
        assert!(found.ess_bulk > 1000.0, "{name}: {found:?}");
        assert!(
            (found.mean - expected.mean).abs() < 4.0 * found.mcse.hypot(expected.mcse),
            "{name}"
        );
        assert!((found.sd / expected.sd - 1.0).abs() < 0.1, "{name}");
    }
}

/// Gelman and Hill's polls of 1988, in which all 13 answers of one of five regions were "no". The
/// reference is by Metropolis on the scales, with importance weights.
#[test]
#[ignore = "needs ../shared"]
fn a_region_of_one_mind_keeps_its_tail() {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/election88/data.json");
    let data: serde_json::Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let script = Script::new(move |m| {
        let list = |name: &str| serde_json::from_value::<Vec<f64>>(data[name].clone()).unwrap();
        let [black, female, earlier] =
            ["black", "female", "v_prev_full"].map(|name| m.data(&list(name)));
        let columns = vec![
            black.ones_like(),
            black.clone(),
            female.clone(),
            earlier,
            black * female,
        ];
        let coefficients = m.sample("beta", 5, normal(0, 100));
        let mut log_odds = times(graunt_engine::Tensor::stack(columns, 1), &coefficients);
        for grouping in ["age", "edu", "age_edu", "state", "region_full"] {
            let [sd] = elements(&m.sample(&format!("sd_{grouping}"), 1, uniform(0, 100)));
            let levels = data[format!("n_{grouping}")].as_u64().unwrap() as usize;
            log_odds = log_odds
                + m.sample(grouping, levels, normal(0, sd))
                    .select(0, m.data(&list(grouping)).int() - 1);
        }
        m.observe("y", &list("y"), bernoulli_logit(log_odds));
    });
    let (posterior, mut settings) = (
        script.unwrap().posterior(Backend::Fused).unwrap(),
        Settings::default(),
    );
    let sds = (1..=10).map(|seed| {
        settings.seed = seed;
        let draws = posterior.sample(&settings).unwrap();
        let found = draws.summary("region_full[5]").unwrap();
        assert!(
            draws.assessment().converged && (found.mean + 0.80).abs() < 4.0 * found.mcse,
            "{found:?}"
        );
        found.sd
    });
    // With the tail lost, they are under 1.4. Independent draws give 1.55 to 2.2 in nine runs of ten.
    let sds = Vec::from_iter(sds);
    assert!(sds.iter().filter(|&&sd| sd > 1.5).count() >= 9, "{sds:?}");
    assert!(
        (linalg::median(sds.clone()).unwrap() / 1.87 - 1.0).abs() < 0.15,
        "{sds:?}"
    );
}
