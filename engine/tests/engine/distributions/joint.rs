//! Joint densities against closed forms, and their parameters against known moments.

use std::f64::consts::{PI, TAU};

use graunt_engine::distributions::*;
use graunt_engine::sampler::Settings;
use graunt_engine::{Draws, Script};
use statrs::function::gamma::ln_gamma;

use super::computed;
use crate::scripts::assert_moments;

#[test]
fn densities_have_their_closed_forms() {
    let found = computed(|data| dirichlet([0.5, 2.0, 3.0]).log_density(data(&[0.2, 0.3, 0.5])));
    let constant = ln_gamma(5.5) - ln_gamma(0.5) - ln_gamma(3.0);
    assert!((found[0] - (constant + (0.3 * 0.25 / 0.2_f64.sqrt()).ln())).abs() < 1e-12);

    // A stationary autoregression is a product of conditional normals.
    for size in [3, 9] {
        let covariance: Vec<Vec<f64>> = (0..size)
            .map(|i| {
                (0..size)
                    .map(|j: i32| 0.6_f64.powi((j - i).abs()))
                    .collect()
            })
            .collect();
        let x = crate::support::uniform(&mut crate::support::seeded(1), 2 * size as usize);
        let found = computed(|data| {
            multi_normal(0.5, &covariance).log_density(data(&x).reshape([2, size as usize]) + 0.5)
        });
        for (found, row) in found.iter().zip(x.chunks(size as usize)) {
            let steps: f64 = row
                .windows(2)
                .map(|pair| (pair[1] - 0.6 * pair[0]).powi(2) / 0.64 + (TAU * 0.64).ln())
                .sum();
            assert!((found + 0.5 * (row[0].powi(2) + TAU.ln() + steps)).abs() < 1e-12);
        }
    }

    // Correlation matrices of three rows fill a volume of π²/2, and the factor's Jacobian is L₂₂.
    let factor = [1.0, 0.0, 0.0, 0.6, 0.8, 0.0, 0.0, 0.28, 0.96];
    let found = computed(|data| lkj(1).log_density(data(&factor).reshape([3, 3])));
    assert!((found[0] - (0.8 * 2.0 / (PI * PI)).ln()).abs() < 1e-12);
    let found = computed(|data| lkj(2).log_density(data(&[1.0, 0.0, 0.6, 0.8]).reshape([2, 2])));
    assert!((found[0] - (0.75 * 0.64_f64).ln()).abs() < 1e-12);
}

fn sampled(script: &Script) -> Draws {
    let draws = script.sample(&Settings::default()).unwrap();
    assert!(draws.assessment().converged, "{draws}");
    draws
}

#[test]
fn every_correlation_has_the_same_beta_margin() {
    for size in [2, 4, 6] {
        let script = Script::new(move |m| {
            let factor = m.sample_matrix("L", [size, size], lkj(1.5));
            m.derive("R", &factor.clone().matmul(factor.transpose()).tril(-1));
        });
        let draws = sampled(&script.unwrap());
        for (row, column) in (2..=size).flat_map(|row| (1..row).map(move |column| (row, column))) {
            assert_moments(
                &draws,
                &format!("R[{row},{column}]"),
                0.0,
                1.0 / (2.0 + size as f64),
            );
        }
    }
}

#[test]
fn rows_have_their_moments_as_parameters_and_as_replicates() {
    let covariance = vec![vec![4.0, -1.0], vec![-1.0, 1.0]];
    let script = Script::new(move |m| {
        let shares = m.sample_matrix("p", [2, 3], dirichlet([1, 2, 5]));
        let pairs = m.sample_matrix("x", [3, 2], multi_normal([1, -1], &covariance));
        m.derive("sum", &pairs.clone().sum_dim(1));
        m.observe_rows("q", shares, dirichlet([1, 2, 5]));
        m.observe_rows("y", &pairs, multi_normal(&pairs, &covariance));
    })
    .unwrap();
    let mut draws = sampled(&script.prior());
    script.add_replicates(&mut draws, 2).unwrap();
    for name in ["p[2,2]", "q_rep[1,2]"] {
        assert_moments(&draws, name, 0.25, 0.25 * 0.75 / 9.0);
    }
    assert_moments(&draws, "x[3,1]", 1.0, 4.0);
    assert_moments(&draws, "sum[2,1]", 0.0, 3.0);
    assert_moments(&draws, "y_rep[2,2]", -1.0, 2.0);
}
