//! Draws against exact answers, within four Monte Carlo errors.

use std::f64::consts::{PI, TAU};

use linalg::{mean, variance};

use super::targets::{
    Model, SCHOOL_EFFECTS, SCHOOL_ERRORS, distant_line, eight_schools, judged, least_squares,
    log_gammas,
};
use crate::diagnostics::summarise;
use crate::{Algorithm, Density, Run, Settings, Target, laplace, normal, sample};

fn run(model: &Model, algorithm: Algorithm) -> Run {
    let run = sample(
        model,
        &Settings {
            algorithm,
            draws: 2500,
            seed: 1,
            ..Settings::default()
        },
        &(),
    )
    .unwrap();
    assert_eq!(run.divergences(), 0);
    run
}

#[track_caller]
pub fn assert_mean(run: &Run, quantity: impl Fn(&[f64]) -> f64, expected: f64) {
    let series = |chain: &crate::Chain| {
        chain
            .positions
            .chunks(chain.positions.len() / run.draws())
            .map(&quantity)
            .collect()
    };
    let chains: Vec<Vec<f64>> = run.chains.iter().map(series).collect();
    let summary = summarise(&chains.iter().map(Vec::as_slice).collect::<Vec<_>>());
    assert!(summary.ess_bulk > 400.0, "{summary:?}");
    assert!(
        (summary.mean - expected).abs() < 4.0 * summary.mcse,
        "{summary:?} misses {expected}"
    );
}

/// The posterior means of the log sd, its square and the overall mean, by quadrature over the log sd.
fn schools_by_quadrature() -> [f64; 3] {
    let (mut total, mut sums) = (0.0, [0.0; 3]);
    for log_sd in (-2500..800).map(|step| f64::from(step) / 100.0) {
        let between = (2.0 * log_sd).exp();
        let (mut precision, mut pull, mut value) =
            (1.0 / 25.0, 0.0, log_sd - (between / 25.0).ln_1p());
        for (effect, error) in SCHOOL_EFFECTS.iter().zip(SCHOOL_ERRORS) {
            let variance = between + error * error;
            precision += 1.0 / variance;
            pull += effect / variance;
            value -= 0.5 * (effect * effect / variance + variance.ln());
        }
        let weight = (value + 0.5 * (pull * pull / precision - f64::ln(precision))).exp();
        total += weight;
        linalg::add_scaled(
            &mut sums,
            weight,
            &[log_sd, log_sd * log_sd, pull / precision],
        );
    }
    sums.map(|sum| sum / total)
}

#[test]
fn eight_schools_in_every_form() {
    let [log_sd, square, overall] = schools_by_quadrature();
    for (model, algorithm) in [
        (eight_schools(true), Algorithm::Nuts),
        (eight_schools(true), Algorithm::Hmc),
        (eight_schools(false), Algorithm::Nuts),
    ] {
        let run = run(&model, algorithm);
        assert_mean(&run, |x| x[0], overall);
        assert_mean(&run, |x| x[1], log_sd);
        assert_mean(&run, |x| x[1] * x[1], square);
    }
}

#[test]
fn laplace_takes_scales_from_their_marginal() {
    let [log_sd, square, overall] = schools_by_quadrature();
    let approximation = laplace(&eight_schools(true), 10_000, 1).unwrap();
    let column = |index: usize| {
        approximation
            .positions
            .chunks(10)
            .map(|draw| draw[index])
            .collect::<Vec<_>>()
    };
    // The search and the 400 draws that are weighed. Nothing needs correcting, so no more are.
    assert!(
        approximation.converged && approximation.gradients < 1000,
        "{} {:?}",
        approximation.gradients,
        approximation.diagnostics
    );
    // The model is Gaussian given its scale, so the approximation is nearly exact.
    assert!((mean(&column(0)) - overall).abs() < 0.15);
    assert!((mean(&column(1)) - log_sd).abs() < 0.06);
    assert!((variance(&column(1)) / (square - log_sd * log_sd) - 1.0).abs() < 0.12);
}

#[test]
fn skewed_rates_of_few_events() {
    for algorithm in [Algorithm::Nuts, Algorithm::Hmc] {
        let run = run(&log_gammas(&[1.0, 2.0, 12.0]), algorithm);
        let euler = 0.577_215_664_9;
        assert_mean(&run, |x| x[0], -euler);
        assert_mean(&run, |x| (x[0] + euler).powi(2), PI * PI / 6.0);
        assert_mean(&run, |x| x[1].exp(), 2.0);
        assert_mean(&run, |x| x[2].exp(), 12.0);
    }
}

#[test]
fn nearly_collinear_regression() {
    let (model, data) = distant_line();
    let [slope, years, residuals] = least_squares(&data);
    let run = run(&model, Algorithm::Nuts);
    assert_mean(&run, |x| x[1], slope);
    assert_mean(&run, |x| (x[1] - slope).powi(2), residuals / 56.0 / years);
    assert!(run.gradients < 40_000);
    let (draw, stats) = (&run.chains[2].positions[30..33], run.chains[2].stats[10]);
    assert!(((&model).evaluate(draw, &mut [0.0; 3]).unwrap() - stats.log_density).abs() < 1e-10);
}

#[test]
fn a_hard_edge_in_the_tail_in_the_bulk_or_past_the_mode() {
    for edge in [-2.5, -0.5, 1.0] {
        // A standard normal, cut along a diagonal. The search starts outside when the edge is past zero.
        let along = |x: &[f64]| 0.6 * x[0] + 0.8 * x[1];
        let model = Model::new(3, move |x, gradient| {
            gradient
                .iter_mut()
                .zip(x)
                .for_each(|(slope, x)| *slope = -x);
            if along(x) < edge {
                f64::NEG_INFINITY
            } else {
                -0.5 * linalg::dot(x, x)
            }
        });
        let hazard = (-0.5 * edge * edge).exp() / TAU.sqrt() / normal::cdf(-edge);
        let run = run(&model, Algorithm::Nuts);
        assert_mean(&run, along, hazard);
        assert_mean(&run, |x| along(x).powi(2), 1.0 + edge * hazard);
        assert_mean(&run, |x| x[2] * x[2], 1.0);
        let approximation = laplace(&model, 500, 1).unwrap();
        let outside = approximation
            .positions
            .chunks(model.dimension())
            .filter(|x| along(x) < edge)
            .count();
        assert!(edge < -2.0 || outside == 0);
    }
}

#[test]
fn edges_through_the_mode_in_hundreds_of_dimensions() {
    // A standard normal whose first coordinates must be positive. The rest have heavier tails than
    // their curvature says, so the metric changes throughout warm-up.
    for (dimension, walls) in [(200, 1), (300, 3)] {
        let mut model = Model::new(dimension, move |x, gradient| {
            let mut value = 0.0;
            for (at, (slope, x)) in gradient.iter_mut().zip(x).enumerate() {
                let (own, log_density) = match at < walls {
                    true if *x < 0.0 => return f64::NEG_INFINITY,
                    true => (-x, -0.5 * x * x),
                    false => (-(0.5 * x).tanh(), -2.0 * (0.5 * x).cosh().ln()),
                };
                (*slope, value) = (own, value + log_density);
            }
            value
        });
        model.initial[..walls].fill(0.5);
        let (run, verdict) = judged(&model, 1);
        assert!(verdict.converged, "{verdict:?}");
        let mut draws = run
            .chains
            .iter()
            .flat_map(|chain| chain.positions.chunks(dimension));
        assert!(draws.all(|x| x[..walls].iter().all(|x| *x >= 0.0)));
        for wall in 0..walls {
            assert_mean(&run, |x| x[wall], (2.0 / PI).sqrt());
            assert_mean(&run, |x| x[wall] * x[wall], 1.0);
        }
        // The logistic distribution's variance.
        let spread = |x: &[f64]| linalg::dot(&x[walls..], &x[walls..]) / (dimension - walls) as f64;
        assert_mean(&run, spread, PI * PI / 3.0);
    }
}

#[test]
fn laplace_corrects_a_mild_skew_and_warns_of_a_strong_one() {
    // At the mode of a log gamma the plain approximation has mean ln(shape), not digamma(shape).
    let corrected = laplace(&log_gammas(&[4.0]), 20_000, 1).unwrap();
    let digamma = 1.0 + 1.0 / 2.0 + 1.0 / 3.0 - 0.577_215_664_9;
    assert!(
        corrected.converged && corrected.diagnostics.len() == 1,
        "{:?}",
        corrected.diagnostics
    );
    assert!((mean(&corrected.positions) - digamma).abs() < 0.2 * (4_f64.ln() - digamma));
    let poor = laplace(&log_gammas(&[0.3; 8]), 4000, 1).unwrap();
    assert!(!poor.converged && poor.diagnostics[0].is_warning());
    let plain = laplace(&log_gammas(&[2000.0; 3]), 4000, 1).unwrap();
    assert!(plain.converged && plain.diagnostics.is_empty());
}

#[test]
fn a_density_that_vanishes_at_its_edge() {
    let model = Model::new(3, |x, gradient| {
        gradient
            .iter_mut()
            .zip(x)
            .for_each(|(slope, x)| *slope = 1.0 / x - 1.0);
        x.iter().map(|x| x.ln() - x).sum()
    });
    let run = run(&model, Algorithm::Nuts);
    assert_mean(&run, |x| x[0], 2.0);
    assert_mean(&run, |x| x[1] * x[1], 6.0);
}

#[test]
fn single_steps_towards_a_target_size_keep_the_skew() {
    let settings = Settings {
        target_ess: Some(20_000.0),
        ..Settings::default()
    };
    let run = sample(&log_gammas(&[40.0, 100.0]), &settings, &()).unwrap();
    assert!(
        run.chains
            .iter()
            .flat_map(|chain| &chain.stats)
            .all(|stats| stats.tree_depth <= 1)
    );
    assert_mean(&run, |x| x[0].exp(), 40.0);
    assert_mean(&run, |x| (x[0].exp() - 40.0).powi(2), 40.0);
    assert_mean(&run, |x| (x[1].exp() - 100.0).powi(3), 200.0);
}

#[test]
fn a_steep_cliff_is_followed_without_divergences() {
    // Past 1.5 the standard deviation is a thousandth, so this is all but a truncated normal.
    let model = Model::new(2, |x, gradient| {
        let beyond = 1e3 * (x[0] - 1.5).max(0.0);
        gradient.copy_from_slice(&[-x[0] - 1e3 * beyond, -x[1]]);
        -0.5 * (x[0] * x[0] + x[1] * x[1] + beyond * beyond)
    });
    let run = run(&model, Algorithm::Nuts);
    let hazard = (-0.5 * 1.5_f64.powi(2)).exp() / TAU.sqrt() / normal::cdf(1.5);
    assert_mean(&run, |x| x[0], -hazard);
}
