//! The hazard without a model: deaths over time at risk, both under one moving kernel.
//!
//! A ratio needs no correction at the ends of follow-up, and is never negative.

use super::Sample;
use crate::{LEVEL, normal_limit};

const BINS: usize = 100;
/// The kernel is as wide as holds n^⅘ of the n deaths, the order that is best for a smooth hazard.
const POWER: f64 = 0.8;
/// The estimate ends where fewer than this are left.
const FEWEST_AT_RISK: f64 = 10.0;

/// The hazard with its 95% limits, at evenly spaced times.
pub fn smoothed_hazard(sample: &Sample) -> Vec<(f64, [f64; 3])> {
    let rows = 0..sample.exit.len();
    let width = sample.exit.iter().copied().fold(0.0, f64::max) / BINS as f64;
    let (mut deaths, mut exposure) = ([0.0; BINS], [0.0; BINS]);
    let bin = |time: f64| ((time / width) as usize).min(BINS - 1);
    for row in rows.filter(|_| width > 0.0) {
        let (entry, exit, weight) = (sample.entry(row), sample.exit[row], sample.weight(row));
        deaths[bin(exit)] += weight * f64::from(sample.event[row]);
        for (at, time) in exposure.iter_mut().enumerate().take(bin(exit) + 1) {
            *time += weight
                * (exit.min((at + 1) as f64 * width) - entry.max(at as f64 * width)).max(0.0);
        }
    }
    let wanted = deaths.iter().sum::<f64>().powf(POWER);
    let at_bin = |centre: usize| {
        let holds = |reach: &usize| {
            deaths[centre.saturating_sub(*reach)..BINS.min(centre + reach + 1)]
                .iter()
                .sum::<f64>()
                >= wanted
        };
        let reach = (2..BINS).find(holds).unwrap_or(BINS) as f64 + 1.0;
        // Epanechnikov's kernel.
        let kernel = |at: usize| (1.0 - (at.abs_diff(centre) as f64 / reach).powi(2)).max(0.0);
        let sum = |values: &[f64], power| {
            (0..BINS)
                .map(|at| kernel(at).powi(power) * values[at])
                .sum::<f64>()
        };
        let hazard = sum(&deaths, 1) / sum(&exposure, 1);
        let factor = (normal_limit(LEVEL) * sum(&deaths, 2).sqrt() / sum(&deaths, 1)).exp();
        (
            (centre as f64 + 0.5) * width,
            [hazard, hazard / factor, hazard * factor],
        )
    };
    (0..BINS)
        .filter(|&at| exposure[at] > FEWEST_AT_RISK * width)
        .map(at_bin)
        .collect()
}
