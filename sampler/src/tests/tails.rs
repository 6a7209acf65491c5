//! Tails that the mode does not show, against quadrature.

use super::posteriors::assert_mean;
use super::targets::{Model, independent, judged};

/// Four clusters whose effects are measured closely, and a fifth that has none of its expected events.
const MEASURED: [f64; 4] = [0.1, -0.2, 0.35, -0.1];
const ERROR: f64 = 0.05;
const EXPECTED: f64 = 6.0;

/// Over the log of a half-Cauchy(0, 5) scale, and the five effects. The data count so many `times`.
fn clusters(times: f64) -> Model {
    let mut model = Model::new(6, move |x, gradient| {
        let variance = (2.0 * x[0]).exp();
        let mut value = -4.0 * x[0] - (variance / 25.0).ln_1p() - times * EXPECTED * x[5].exp();
        gradient[0] = -4.0 - 2.0 * variance / (25.0 + variance);
        gradient[5] = -times * EXPECTED * x[5].exp();
        for at in 1..6 {
            let residual = MEASURED
                .get(at - 1)
                .map_or(0.0, |measured| (measured - x[at]) / ERROR);
            value -= 0.5 * (x[at] * x[at] / variance + times * residual * residual);
            gradient[0] += x[at] * x[at] / variance;
            gradient[at] += times * residual / ERROR - x[at] / variance;
        }
        value
    });
    model.blocks.push(independent(1..6, 0));
    model
}

/// The posterior mean of a function of the fifth effect.
fn by_quadrature(function: impl Fn(f64) -> f64) -> f64 {
    let (mut mass, mut sum) = (0.0, 0.0);
    for sd in (-300..400).map(|step| (f64::from(step) / 50.0).exp()) {
        let variance = sd * sd + ERROR * ERROR;
        let measured = MEASURED.map(|y| (-0.5 * y * y / variance).exp() / variance.sqrt());
        let weight = sd / (25.0 + sd * sd) * measured.iter().product::<f64>();
        for z in (-1600..1600).map(|step| (f64::from(step) + 0.5) / 200.0) {
            let weight = weight * (-0.5 * z * z - EXPECTED * (sd * z).exp()).exp();
            (mass, sum) = (mass + weight, sum + weight * function(sd * z));
        }
    }
    sum / mass
}

#[test]
fn a_cluster_without_events_keeps_its_tail_in_every_seed() {
    let limits = [-2.0, -4.0, -8.0];
    let shares = limits.map(|limit| by_quadrature(|effect| f64::from(effect < limit)));
    for has_many_rows in [false, true] {
        let mut model = clusters(1.0);
        model.prior = has_many_rows.then(|| Box::new(clusters(0.0)));
        let mut all = Vec::new();
        for seed in 0..10 {
            let (run, verdict) = judged(&model, seed);
            assert!(verdict.converged, "{verdict:?}");
            assert_mean(&run, |x| f64::from(x[5] < limits[0]), shares[0]);
            all.extend(run.chains);
        }
        let all = crate::Run::new(all, 0, false);
        for (limit, share) in limits.into_iter().zip(shares) {
            assert_mean(&all, |x| f64::from(x[5] < limit), share);
        }
    }
}

#[test]
fn skewed_tails_are_drawn_in_and_stay_exact() {
    // The logarithm of a gamma variable of shape ½ has a tail that falls as exp(x/2).
    let (run, verdict) = judged(&super::targets::log_gammas(&[0.5; 3]), 1);
    assert!(verdict.converged && run.regime.unwrap().long_tails);
    // Twice that variable is χ² on one degree of freedom.
    for limit in [-2.0_f64, -6.0, -10.0] {
        let share = 2.0 * crate::normal::cdf((2.0 * limit.exp()).sqrt()) - 1.0;
        assert_mean(
            &run,
            |x| x.iter().map(|&x| f64::from(x < limit) / 3.0).sum(),
            share,
        );
    }
}
