//! Tests that ranks are uniform.

use std::collections::BTreeMap;

/// Each parameter's rank in one run, from 0 to 1.
pub type Ranks = BTreeMap<String, f64>;

const BINS: usize = 10;
/// The 99.99% point of χ² on 9 degrees of freedom, since about 100 parameters are tested.
const LARGEST_CHI_SQUARED: f64 = 33.72;
/// A standard normal passes this once in 16,000.
const LARGEST_SCORE: f64 = 4.0;

/// Legendre's first polynomial, of unit variance. Its mean is not zero under a biased posterior.
fn tilt(rank: f64) -> f64 {
    3_f64.sqrt() * (2.0 * rank - 1.0)
}

/// The second. Its mean is positive if the posterior is too narrow.
fn bowl(rank: f64) -> f64 {
    5_f64.sqrt() * (6.0 * rank * (rank - 1.0) + 1.0)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn chi_squared(ranks: &[f64]) -> f64 {
    let expected = ranks.len() as f64 / BINS as f64;
    let count = |bin| {
        (ranks
            .iter()
            .filter(|rank| (*rank * BINS as f64) as usize == bin))
        .count()
    };
    (0..BINS)
        .map(|bin| (count(bin) as f64 - expected).powi(2) / expected)
        .sum()
}

/// The score of the bowl over all parameters at once, which sees a fault that they share. Their
/// ranks are correlated, so its variance is estimated, but not below that of independent ones.
pub fn shared_narrowness(runs: &[Ranks]) -> f64 {
    let of_run = |run: &Ranks| mean(&Vec::from_iter(run.values().copied().map(bowl)));
    let bowls: Vec<f64> = runs.iter().map(of_run).collect();
    let centre = mean(&bowls);
    let variance = mean(&Vec::from_iter(
        bowls.iter().map(|bowl| (bowl - centre).powi(2)),
    ));
    centre * (runs.len() as f64 / variance.max(1.0 / runs[0].len() as f64)).sqrt()
}

/// What shows that the ranks are not uniform: χ², and Neyman's smooth test.
pub fn faults(runs: &[Ranks]) -> Vec<String> {
    let mut statistics = vec![(
        "all: bowl".to_owned(),
        shared_narrowness(runs),
        LARGEST_SCORE,
    )];
    for name in runs[0].keys() {
        let ranks: Vec<f64> = runs.iter().map(|run| run[name]).collect();
        let score = |shape: fn(f64) -> f64| {
            ranks.iter().copied().map(shape).sum::<f64>() / (ranks.len() as f64).sqrt()
        };
        statistics.extend([
            (
                format!("{name}: χ²"),
                chi_squared(&ranks),
                LARGEST_CHI_SQUARED,
            ),
            (format!("{name}: tilt"), score(tilt), LARGEST_SCORE),
            (format!("{name}: bowl"), score(bowl), LARGEST_SCORE),
        ]);
    }
    (statistics.into_iter())
        .filter(|(_, value, limit)| value.is_nan() || value.abs() > *limit)
        .map(|(label, value, _)| format!("{label} {value:.1}"))
        .collect()
}
