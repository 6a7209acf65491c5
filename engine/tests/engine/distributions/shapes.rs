//! Categories, mixtures and truncations, and the draws of every distribution.

use graunt_engine::Script;
use graunt_engine::distributions::*;
use graunt_engine::sampler::Settings;
use statrs::distribution::{Continuous, ContinuousCDF, Discrete, DiscreteCDF, Normal, Poisson};

use super::computed;
use crate::support::{Formula, assert_fused_equals_eager};

/// The density, the lower tail and the upper tail.
fn chances(distribution: &Distribution, x: &[f64]) -> [Vec<f64>; 3] {
    [
        computed(|data| distribution.log_density(data(x)).exp()),
        computed(|data| distribution.log_cdf(data(x)).exp()),
        computed(|data| distribution.log_survival(data(x)).exp()),
    ]
}

fn assert_chances(
    distribution: Distribution,
    x: &[f64],
    density: impl Fn(f64) -> f64,
    cdf: impl Fn(f64) -> f64,
) {
    let found = chances(&distribution, x);
    for (at, &x) in x.iter().enumerate() {
        for (found, expected) in found.iter().zip([density(x), cdf(x), 1.0 - cdf(x)]) {
            assert!(
                (found[at] - expected).abs() < 1e-9,
                "{distribution:?} at {x}: {} against {expected}",
                found[at]
            );
        }
    }
}

#[test]
fn categories_have_their_chances() {
    let expit = |x: f64| 1.0 / (1.0 + (-x).exp());
    let cumulative = [expit(-1.3), expit(0.2), expit(1.7), 1.0];
    let shares = [0, 1, 2, 3].map(|k| cumulative[k] - if k == 0 { 0.0 } else { cumulative[k - 1] });
    for distribution in [
        categorical(shares),
        categorical_logit(shares.map(|share| share.ln() + 800.0)),
        ordered_logistic(0.3, [-1.0, 0.5, 2.0]),
    ] {
        assert_chances(
            distribution,
            &[0.0, 1.0, 2.0, 3.0, 1.0],
            |k| shares[k as usize],
            |k| cumulative[k as usize],
        );
    }
    let far = computed(|data| ordered_logistic(900, [0, 1]).log_density(data(&[1.0])));
    assert!((far[0] - (1.0_f64.exp_m1().ln() - 900.0)).abs() < 1e-10);
}

#[test]
fn truncations_and_mixtures_agree_with_statrs() {
    let (bell, count) = (Normal::new(1.0, 2.0).unwrap(), Poisson::new(3.0).unwrap());
    let x = [-3.0, -0.5, 0.0, 1.0, 2.0, 4.0, 7.0];
    for (low, high) in [
        (-1.0, f64::INFINITY),
        (f64::NEG_INFINITY, 2.5),
        (1.5, 5.0),
        (-4.0, 0.5),
    ] {
        let mass = bell.cdf(high) - bell.cdf(low);
        let density = |x| {
            if (low..=high).contains(&x) {
                bell.pdf(x) / mass
            } else {
                0.0
            }
        };
        let cdf = |x: f64| (bell.cdf(x.clamp(low, high)) - bell.cdf(low)) / mass;
        assert_chances(normal(1, 2).between(low, high), &x, density, cdf);
    }
    let (x, mass) = ([0.0, 1.0, 2.0, 4.0, 5.0, 6.0], count.cdf(5) - count.cdf(0));
    let density = |k| {
        if (1.0..=5.0).contains(&k) {
            count.pmf(k as u64) / mass
        } else {
            0.0
        }
    };
    assert_chances(poisson(3).between(1, 5), &x, density, |k| {
        (count.cdf(k.min(5.0) as u64) - count.cdf(0)) / mass
    });
    let density = |k| 0.25 * f64::from(k == 0.0) + 0.75 * count.pmf(k as u64);
    assert_chances(
        mixture(0.25, [bernoulli(0), poisson(3)]),
        &x,
        density,
        |k| 0.25 + 0.75 * count.cdf(k as u64),
    );
    let mixed = mixture([0.4, 0.6], [normal(1, 2), uniform(0.5, 4.5)]);
    let density = |x| 0.4 * bell.pdf(x) + 0.15 * f64::from((0.5..4.5).contains(&x));
    assert_chances(mixed, &x, density, |x| {
        0.4 * bell.cdf(x) + 0.15 * (x - 0.5).clamp(0.0, 4.0)
    });
    // Forty standard deviations out, the density at the bound is the hazard: z + 1/z − 2/z³ + 10/z⁵.
    let far = chances(&normal(0, 1).between(40, 45), &[40.0]);
    assert!(
        (far[0][0] - (40.025 - 2.0 / 64e3 + 10.0 / 1024e5)).abs() < 1e-8,
        "{far:?}"
    );
}

#[test]
fn compound_gradients_are_burns_own() {
    let model = Formula::of(5, |all| {
        let [a, b, c, d, e] = graunt_engine::linear::elements(&all);
        let x = [0.0, 1.0, 2.0, 1.0, 0.0, 2.0];
        let compounds = [
            ordered_logistic(&a, all.clone().narrow(0, 0, 2)),
            categorical_logit(all.clone().narrow(0, 1, 3)),
            categorical(all.clone() / all.sum()),
            mixture(&a, [poisson(&d), negative_binomial(&e, &b)]).below(4),
            student_t(&e, &a, &b).between(-c, d),
        ];
        let terms = compounds
            .map(|own| own.log_density(x) + own.log_cdf(x) + own.log_survival(x).clamp_min(-9.0));
        terms.into_iter().reduce(|a, b| a + b).unwrap().sum()
    });
    assert_fused_equals_eager(&model, &[0.3, 0.9, 1.2, 2.5, 4.0], "compounds");
}

/// Kolmogorov's statistic of each distribution's draws against its own lower tail.
#[test]
fn draws_follow_their_distributions() {
    let all = [
        uniform(-1, 3),
        normal(1, 2),
        log_normal(0.5, 0.7),
        student_t(3, 1, 2),
        cauchy(1, 2),
        logistic(1, 2),
        laplace(1, 2),
        exponential(3),
        gamma(0.6, 3),
        inverse_gamma(3, 2),
        weibull(1.7, 3),
        beta(0.7, 3),
        bernoulli(0.3),
        bernoulli_logit(0.7),
        binomial(12, 0.3),
        binomial_logit(40, 0.5),
        poisson(3.5),
        poisson_log(4),
        negative_binomial(6, 1.5),
        categorical([0.2, 0.5, 0.3]),
        categorical_logit([1, 0, 2]),
        ordered_logistic(0.5, [-1, 1]),
        mixture(0.3, [normal(-3, 1), gamma(2, 1)]),
        cauchy(0, 1).above(0),
        normal(0, 1).between(6, 6.2),
        normal(0, 1).below(-7),
        poisson(0.5).above(9),
        poisson(60).below(20),
    ];
    let stated = all.clone();
    let script = Script::new(move |m| {
        m.sample("unused", 1, normal(0, 1));
        for (number, distribution) in stated.iter().enumerate() {
            m.observe(&format!("y{number}"), m.data(1), distribution.clone());
        }
    })
    .unwrap();
    let mut draws = script.prior().sample(&Settings::default()).unwrap();
    script.add_replicates(&mut draws, 1).unwrap();
    for (number, distribution) in all.iter().enumerate() {
        let mut values = draws.get(&format!("y{number}_rep")).unwrap().to_vec();
        values.sort_by(f64::total_cmp);
        let (count, cdf) = (
            values.len() as f64,
            computed(|data| distribution.log_cdf(data(&values)).exp()),
        );
        for (x, cdf) in values.iter().zip(cdf) {
            let share = values.partition_point(|value| value <= x) as f64 / count;
            assert!(
                (share - cdf).abs() * count.sqrt() < 2.0,
                "{distribution:?} at {x}: {share} against {cdf}"
            );
        }
    }
}
