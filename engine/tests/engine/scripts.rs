//! Scripts: their parameters against exact moments, their hierarchies, and their errors.

use graunt_engine::distributions::*;
use graunt_engine::linear::elements;
use graunt_engine::sampler::diagnostics::summarise;
use graunt_engine::sampler::{Settings, Target};
use graunt_engine::{Backend, Draws, Parameter, Scope, Script};

use crate::support::{Formula, assert_close, assert_fused_equals_eager, evaluate, on, seeded};

/// The mean and the variance are within four Monte Carlo errors.
pub fn assert_moments(draws: &Draws, name: &str, mean: f64, variance: f64) {
    let values = draws.get(name).unwrap().to_vec();
    let squares = values.iter().map(|value| (value - mean).powi(2)).collect();
    for (values, expected) in [(values, mean), (squares, variance)] {
        let found = summarise(&values.chunks(draws.run().draws()).collect::<Vec<_>>());
        assert!(
            (found.mean - expected).abs() < 4.0 * found.mcse,
            "{name}: {found:?} against {expected}"
        );
    }
}

pub fn sampled(statements: impl Fn(&mut Scope) + Send + Sync + 'static) -> Draws {
    let draws = Script::new(statements)
        .unwrap()
        .sample(&Settings::default())
        .unwrap();
    assert!(draws.assessment().converged, "{draws}");
    draws
}

#[test]
fn bounds_and_orders_keep_their_moments() {
    let draws = sampled(|m| {
        // A flat triangle, whose second bound moves with the first value.
        let a = m.sample("a", 1, flat().between(0, 1));
        m.sample("b", 1, flat().between(0, 1.0 - a.clone()));
        m.sample("c", 2, uniform(&a, [2, 3]));
        m.sample("d", 1, exponential(2).above(&a));
        m.sample("e", 1, laplace(0, 1).below(-3));
        let rising = m.parameter(Parameter::ordered("rising", 2));
        m.add(normal(0, 1).log_density(rising));
        let waits = m.parameter(Parameter::positive_ordered("waits", 6).rows(2));
        m.add(exponential(1).log_density(waits));
    });
    assert_moments(&draws, "a", 1.0 / 3.0, 1.0 / 18.0);
    assert_moments(&draws, "b", 1.0 / 3.0, 1.0 / 18.0);
    assert_moments(
        &draws,
        "c[2]",
        5.0 / 3.0,
        (64.0 / 9.0 + 1.0 / 18.0) / 12.0 + 1.0 / 72.0,
    );
    assert_moments(&draws, "d", 1.0 / 3.0 + 0.5, 1.0 / 18.0 + 0.25);
    assert_moments(&draws, "e", -4.0, 1.0);
    let square = std::f64::consts::FRAC_1_PI;
    assert_moments(&draws, "rising[2]", square.sqrt(), 1.0 - square);
    assert_moments(&draws, "waits[2,2]", 1.0 / 6.0 + 0.2, 1.0 / 36.0 + 0.04);
}

#[test]
fn each_constraint_is_the_same_map_in_numbers_and_in_tensors() {
    for parameter in [
        Parameter::above("x", 3, -2.0),
        Parameter::below("x", 6, 5.0).rows(2),
        Parameter::ordered("x", 1),
        Parameter::ordered("x", 7).rows(2),
        Parameter::positive_ordered("x", 3),
        Parameter::simplex("x", 3).rows(4),
        Parameter::matrix("x", 2, 5),
        Parameter::correlation_factor("x", 3).rows(2),
        Parameter::correlation_factor("x", 6),
    ] {
        let weights = crate::support::uniform(&mut seeded(1), parameter.labels().len());
        let own = weights.clone();
        let density = move |values: &graunt_engine::Values| {
            (values.matrix("x").flatten(0, 1) * graunt_engine::column(&own, values.device())).sum()
        };
        let model = Formula::new(vec![parameter.clone()], density.clone());
        let posterior = on(&model, Backend::Fused);
        let position = crate::support::uniform(&mut seeded(2), posterior.dimension());
        assert_fused_equals_eager(&model, &position, &format!("{parameter:?}"));
        let natural = posterior.constrain(&position);
        let expected = natural
            .iter()
            .zip(&weights)
            .map(|(x, w)| x * w)
            .sum::<f64>()
            + posterior.log_jacobian(&position);
        assert!(
            (evaluate(&posterior, &position).0 - expected).abs() < 1e-12,
            "{parameter:?}"
        );
        let started = on(
            &Formula::new(vec![parameter.starting_at(natural)], density),
            Backend::Fused,
        );
        assert_close(
            &(0.0, started.initial()),
            &(0.0, position),
            1e-9,
            "the start",
        );
    }
}

/// Each way of sampling a hierarchy must leave its prior as it was stated.
#[test]
fn hierarchies_keep_their_priors() {
    let draws = sampled(|m| {
        let (mu, tau) = (
            m.sample("mu", 1, normal(1, 1)),
            m.sample("tau", 1, uniform(0.5, 1.5)),
        );
        let plain = m.sample("plain", 6, normal(&mu, &tau));
        m.sample(
            "nested",
            12,
            normal(plain.clone().repeat_dim(0, 2), tau.clone() * 2.0),
        );
        m.sample("positive", 5, log_normal(0, tau.clone() * 0.25));
        m.sample(
            "unhinted",
            5,
            normal(0, plain.narrow(0, 0, 1) * 0.0 + m.data(3)),
        );
        m.sample("each", 3, normal(&mu, tau.clone() * m.data([1, 2, 3])));
        let factor = m.sample_matrix("L", [2, 2], lkj(2)) * tau.unsqueeze();
        m.sample_matrix("pairs", [7, 2], multi_normal_factor([0, 5], factor));
    });
    let square = 13.0 / 12.0;
    assert_moments(&draws, "tau", 1.0, 1.0 / 12.0);
    assert_moments(&draws, "plain[6]", 1.0, 1.0 + square);
    assert_moments(&draws, "nested[8]", 1.0, 1.0 + 5.0 * square);
    assert_moments(&draws, "unhinted[2]", 0.0, 9.0);
    assert_moments(&draws, "each[3]", 1.0, 1.0 + 9.0 * square);
    assert_moments(&draws, "L[2,1]", 0.0, 0.2);
    assert_moments(&draws, "pairs[7,2]", 5.0, square);
    let mut draws = draws;
    draws
        .derive("log", |values| values.get("positive").log())
        .unwrap();
    assert_moments(&draws, "log[4]", 0.0, square / 16.0);
}

#[test]
fn a_stated_hierarchy_is_hinted_and_has_its_centred_density() {
    let y = [2.8, 0.8, -0.3, 0.7, -0.1, 0.1];
    let script = Script::new(move |m| {
        let [mu, log_tau] = elements(&m.sample("top", 2, normal(0, 1)));
        let theta = m.sample("theta", 6, log_normal(mu, log_tau.exp()));
        m.sample("room", 1, flat().between(0, theta.clone().sum()));
        m.observe("y", y, normal(theta, 1));
    })
    .unwrap();
    let posterior = script.posterior(Backend::Fused).unwrap();
    let position = crate::support::uniform(&mut seeded(3), 9);
    let (blocks, values) = (posterior.gaussian_blocks(), posterior.constrain(&position));
    assert_eq!((blocks.len(), blocks[0].coefficients.clone()), (1, 2..8));
    assert!(((blocks[0].weights)(&position[..2])[0] - (-2.0 * position[1]).exp()).abs() < 1e-12);
    let bell = |z: f64| -0.5 * (z * z + std::f64::consts::TAU.ln());
    let each = |(theta, y): (&f64, f64)| {
        bell((theta.ln() - values[0]) / values[1].exp()) - values[1] - theta.ln() + bell(y - theta)
    };
    let expected =
        bell(values[0]) + bell(values[1]) + values[2..8].iter().zip(y).map(each).sum::<f64>();
    assert!((evaluate(&posterior.without_jacobian(), &position).0 - expected).abs() < 1e-11);
    assert!(
        (evaluate(&posterior, &position).0 - posterior.log_jacobian(&position) - expected).abs()
            < 1e-11
    );
}

#[test]
fn a_script_that_the_plan_lacks_still_runs() {
    let script = Script::new(|m| {
        let x = m.sample("x", 2, normal(0, 1));
        let sign = x.clone().sum().into_scalar::<f64>().signum();
        m.sample("z", 3, normal(0, (x.clone() * sign).sum().exp()));
        m.derive("sorted", &x.sort(0));
    });
    let posterior = script.unwrap().posterior(Backend::Fused).unwrap();
    assert_eq!(posterior.backend(), Backend::Flex);
    assert_eq!(
        posterior.constrain(&[0.5, -0.5, 1.0, 2.0, 3.0]),
        [0.5, -0.5, 1.0, 2.0, 3.0, -0.5, 0.5]
    );
}

#[test]
fn a_plain_bound_leaves_the_density_as_it_is_and_truncation_does_not() {
    let counts = [0, 1, 0, 2, 0];
    for is_truncated in [false, true] {
        let draws = sampled(move |m| {
            let mu = m.sample("mu", 1, normal(0, 1));
            let prior = if is_truncated {
                normal(mu, 1).above(0)
            } else {
                normal(mu, 1).lower(0)
            };
            let rates = m.sample("r", 5, prior);
            m.observe("y", counts, poisson(rates));
            m.sample("share", 1, exponential(1).lower(1).upper(2));
        });
        let rates = || (0..2000).map(|step| (f64::from(step) + 0.5) / 200.0);
        let mut sums = [0.0; 3];
        for mu in (-120..120).map(|step| f64::from(step) / 20.0) {
            let bell = |rate: f64| (-0.5 * (rate - mu).powi(2)).exp();
            let kept: f64 = if is_truncated {
                rates().map(bell).sum()
            } else {
                1.0
            };
            let each = counts.map(|y| {
                rates()
                    .map(|rate| bell(rate) * rate.powi(y) * (-rate).exp())
                    .sum::<f64>()
                    / kept
            });
            let weight = (-0.5 * mu * mu).exp() * each.iter().product::<f64>();
            sums = [
                sums[0] + weight,
                sums[1] + weight * mu,
                sums[2] + weight * mu * mu,
            ];
        }
        let mean = sums[1] / sums[0];
        assert_moments(&draws, "mu", mean, sums[2] / sums[0] - mean * mean);
        let e = std::f64::consts::E;
        assert_moments(
            &draws,
            "share",
            2.0 - 1.0 / (e - 1.0),
            1.0 - e / (e - 1.0).powi(2),
        );
    }
}
