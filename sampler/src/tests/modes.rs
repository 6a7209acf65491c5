//! Targets with several modes, heavy tails or a neck, under default settings.

use std::f64::consts::TAU;

use feedback::Code;
use linalg::{dot, log_sum_exp};

use super::posteriors::assert_mean;
use super::targets::{Model, judged, says};
use crate::random::{Stream, standard_normals};
use crate::{laplace, maximise};

/// Normals of the given (weight, centre, sd) in every coordinate.
fn mixture(dimension: usize, parts: &[(f64, f64, f64)]) -> Model {
    let parts = parts.to_vec();
    Model::new(dimension, move |x, gradient| {
        let log_part = |&(weight, centre, sd): &(f64, f64, f64)| {
            let squares = x.iter().map(|x| ((x - centre) / sd).powi(2)).sum::<f64>();
            weight.ln() - dimension as f64 * sd.ln() - 0.5 * squares
        };
        let logs: Vec<f64> = parts.iter().map(log_part).collect();
        let total = log_sum_exp(&logs);
        for (log, (_, centre, sd)) in logs.iter().zip(&parts) {
            for (slope, x) in gradient.iter_mut().zip(x) {
                *slope -= (log - total).exp() * (x - centre) / (sd * sd);
            }
        }
        total
    })
}

#[test]
fn a_light_mode_at_the_start_does_not_hide_the_heavy_one() {
    let model = mixture(1, &[(0.01, 0.0, 1.0), (0.99, 10.0, 1.0)]);
    for seed in 0..3 {
        let (run, verdict) = judged(&model, seed);
        assert!(
            verdict.converged && says(&verdict, Code::SeveralModes),
            "{verdict:?}"
        );
        assert_mean(&run, |x| x[0], 9.9);
    }
    assert!((maximise(&model, None).unwrap().position[0] - 10.0).abs() < 1e-4);
}

#[test]
fn a_narrow_mode_that_climbs_stride_over_is_found() {
    let (run, verdict) = judged(&mixture(3, &[(0.5, 0.0, 1.0), (0.5, -25.0, 0.5)]), 0);
    assert!(verdict.converged, "{verdict:?}");
    assert_mean(&run, |x| x[0], -12.5);
}

#[test]
fn modes_are_weighed_by_mass_and_not_by_height() {
    // The first is 100 times as high as the second, and has less than half its mass.
    let model = mixture(5, &[(0.3, -1.0, 0.2), (0.7, 2.0, 0.6)]);
    let (run, verdict) = judged(&model, 1);
    assert!(verdict.converged, "{verdict:?}");
    assert_mean(&run, |x| f64::from(x.iter().sum::<f64>() > 0.0), 0.7);
    let approximation = laplace(&model, 1000, 1).unwrap();
    assert!(!approximation.converged && (approximation.mode[0] - 2.0).abs() < 0.05);
}

/// Sixty noisy values of a sine wave, whose likelihood has a peak at many a frequency.
fn noisy_wave(truth: f64) -> Model {
    let noise = standard_normals(&mut Stream::Approximation { seed: 3 }.open(), 60);
    let wave = |(step, noise): (usize, f64)| {
        let time = 0.25 * step as f64;
        (time, 1.5 * (truth * time + 0.1 * TAU).sin() + 0.7 * noise)
    };
    let data: Vec<(f64, f64)> = noise.into_iter().enumerate().map(wave).collect();
    // The coordinates are the log frequency, two amplitudes and the log sd.
    Model::new(4, move |x, gradient| {
        let (frequency, variance) = (x[0].exp(), (2.0 * x[3]).exp());
        gradient.copy_from_slice(&[-x[0], -x[1] / 4.0, -x[2] / 4.0, 1.0 - variance / 4.0]);
        let mut value = x[3] - x[0] * x[0] / 2.0 - (x[1] * x[1] + x[2] * x[2] + variance) / 8.0;
        for &(time, y) in &data {
            let (sin, cos) = (frequency * time).sin_cos();
            let residual = y - x[1] * sin - x[2] * cos;
            let slopes = [
                (x[1] * cos - x[2] * sin) * frequency * time,
                sin,
                cos,
                residual,
            ];
            linalg::add_scaled(gradient, residual / variance, &slopes);
            gradient[3] -= 1.0;
            value -= 0.5 * residual * residual / variance + x[3];
        }
        value
    })
}

#[test]
fn the_frequency_of_a_noisy_wave_is_found_among_its_aliases() {
    const FREQUENCY: f64 = 2.2;
    let model = noisy_wave(FREQUENCY);
    for seed in 0..5 {
        let (run, verdict) = judged(&model, seed);
        let found = run.summaries(&model)[0];
        assert!(verdict.converged, "{verdict:?}");
        assert!(
            found.sd < 0.02 && (found.mean - FREQUENCY.ln()).abs() < 3.0 * found.sd,
            "{found:?}"
        );
    }
}

/// The targets, among so many seeds of each, whose first coordinate's mean is wrong with no warning.
fn silent_misses(targets: Vec<(String, Model, f64, f64)>, seeds: u64) -> Vec<String> {
    let (mut misses, mut flagged) = (Vec::new(), 0);
    for (name, model, mean, tolerance) in &targets {
        for seed in 0..seeds {
            let (run, verdict) = judged(model, seed);
            let found = run.summaries(model)[0];
            flagged += usize::from(!verdict.converged);
            if verdict.converged && (found.mean - mean).abs() > tolerance + 4.0 * found.mcse {
                misses.push(format!("{name}, seed {seed}"));
            }
        }
    }
    let runs = targets.len() as u64 * seeds;
    println!("of {runs} runs, {flagged} are flagged and these missed: {misses:?}");
    misses
}

#[test]
#[ignore = "slow"]
fn long_sweep_of_mixtures() {
    let mut targets = Vec::new();
    for dimension in [1, 3, 10] {
        for gap in [6.0, -10.0, 25.0, 100.0] {
            for (weight, sd) in [(0.99, 1.0), (0.5, 0.5), (0.2, 2.0)] {
                let parts = [(1.0 - weight, 0.0, 1.0), (weight, gap, sd)];
                let name = format!("{dimension} {parts:?}");
                targets.push((name, mixture(dimension, &parts), weight * gap, 0.0));
            }
        }
    }
    assert_eq!(silent_misses(targets, 2), [""; 0]);
}

#[test]
#[ignore = "slow"]
fn long_sweep_of_waves() {
    let wave = |truth: f64| (truth.to_string(), noisy_wave(truth), truth.ln(), 0.1);
    let waves = [0.4, 1.0, 1.6, 3.0, 4.5, 7.0].map(wave);
    assert_eq!(silent_misses(waves.into(), 10), [""; 0]);
}

#[test]
fn a_nested_model_leads_to_a_peak_that_no_start_would() {
    // A needle at (60, 3), far above the broad peak at the origin.
    let mut model = Model::new(2, |x, gradient| {
        let offset = [(x[0] - 60.0) / 0.01, x[1] - 3.0];
        let logs = [-0.5 * dot(x, x), 5.0 - 0.5 * dot(&offset, &offset)];
        let total = log_sum_exp(&logs);
        let [broad, needle] = logs.map(|log| (log - total).exp());
        gradient[0] = -broad * x[0] - needle * offset[0] / 0.01;
        gradient[1] = -broad * x[1] - needle * offset[1];
        total
    });
    assert!(maximise(&model, None).unwrap().log_density < 1.0);
    model.nested = vec![vec![(0, 60.0)]];
    assert!((maximise(&model, None).unwrap().log_density - 5.0).abs() < 1e-6);
}

/// Independent Student variables.
fn students(dimension: usize, freedom: f64) -> Model {
    Model::new(dimension, move |x, gradient| {
        let term = |(slope, x): (&mut f64, &f64)| {
            *slope = -(freedom + 1.0) * x / (freedom + x * x);
            -0.5 * (freedom + 1.0) * (x * x / freedom).ln_1p()
        };
        gradient.iter_mut().zip(x).map(term).sum()
    })
}

#[test]
fn tails_without_a_variance_are_a_warning_and_lighter_ones_are_not() {
    for seed in 0..3 {
        assert!(says(&judged(&students(5, 1.0), seed).1, Code::HeavyTails));
        let (run, verdict) = judged(&students(5, 6.0), seed);
        assert!(
            verdict.converged && verdict.warnings.is_empty(),
            "{verdict:?}"
        );
        assert_mean(&run, |x| x[0] * x[0], 1.5);
    }
}

#[test]
fn a_funnel_without_a_hint_is_right_or_flagged() {
    // Neal's: x0 ~ N(0, 3), and nine more with log variance x0.
    let model = Model::new(10, |x, gradient| {
        let (precision, squares) = ((-x[0]).exp(), dot(&x[1..], &x[1..]));
        linalg::add_scaled(gradient, -precision, x);
        gradient[0] = -x[0] / 9.0 + 0.5 * precision * squares - 4.5;
        -x[0] * x[0] / 18.0 - 0.5 * precision * squares - 4.5 * x[0]
    });
    let (run, verdict) = judged(&model, 0);
    let found = run.summaries(&model)[0];
    println!("funnel {found:?} {:?} {}", verdict.warnings, run.gradients);
    assert!(found.mean.abs() < 1.0, "{found:?}");
    if verdict.converged {
        assert_mean(&run, |x| x[0], 0.0);
        assert_mean(&run, |x| x[0] * x[0], 9.0);
    }
}
