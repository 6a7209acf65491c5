//! The summary of one parameter's draws.

use std::cell::RefCell;

use linalg::{mean, variance};
use serde::{Deserialize, Serialize};

use super::mixing::Centred;
use crate::constants::RHAT_LIMIT;
use crate::normal;

/// One parameter's posterior, and how well the chains explored it, as R's `posterior` defines them.
///
/// The last four fields are NaN for a constant, for values that are not finite, and for very short chains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The 2.5% quantile.
    pub q2_5: f64,
    /// The median.
    pub q50: f64,
    /// The 97.5% quantile.
    pub q97_5: f64,
    /// The Monte Carlo standard error of the mean.
    pub mcse: f64,
    /// The effective sample size of the rank-normalised draws.
    pub ess_bulk: f64,
    /// The smaller of the effective sample sizes of the 5% and 95% quantiles.
    pub ess_tail: f64,
    /// The larger of the rank-normalised split R-hats of the draws and of their distances from the median.
    pub rhat: f64,
    /// For an R-hat above its limit, the chance that chains which have mixed would give it.
    #[serde(skip)]
    pub(crate) chance: f64,
}

/// Summarises one parameter from its draws in each chain. Longer chains are cut to the shortest.
pub fn summarise(chains: &[&[f64]]) -> Summary {
    let length = chains.iter().map(|chain| chain.len()).min().unwrap_or(0);
    let half = length / 2;
    // Both halves of every chain, and after them the middle draws of chains of odd length.
    let mut values = Vec::with_capacity(chains.len() * length);
    for chain in chains {
        values.extend(&chain[..half]);
        values.extend(&chain[length - half..length]);
    }
    let split = values.len();
    values.extend(chains.iter().flat_map(|chain| &chain[half..length - half]));

    let mut sorted = ranked(&values);
    let [q2_5, q5, q50, q95, q97_5] =
        [0.025, 0.05, 0.5, 0.95, 0.975].map(|level| quantile(&sorted, level));
    let mut summary = Summary {
        mean: mean(&values),
        sd: if length == 0 {
            f64::NAN
        } else {
            variance(&values).sqrt()
        },
        q2_5,
        q50,
        q97_5,
        mcse: f64::NAN,
        ess_bulk: f64::NAN,
        ess_tail: f64::NAN,
        rhat: f64::NAN,
        chance: 0.0,
    };
    if half < 2 || !summary.sd.is_finite() || sorted[0].0 == sorted[sorted.len() - 1].0 {
        return summary;
    }

    values.truncate(split);
    sorted.retain(|entry| entry.1 < split);
    let bulk = Centred::new(normal_scores(&sorted), half);
    // The distances fall and then rise, so a merging sort takes one pass.
    sorted
        .iter_mut()
        .for_each(|entry| entry.0 = (entry.0 - q50).abs());
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let folded = Centred::new(normal_scores(&sorted), half);
    let [lower, upper] = [q5, q95].map(|limit| {
        let below = values
            .iter()
            .map(|&value| f64::from(value <= limit))
            .collect();
        Centred::new(below, half).effective_size()
    });
    summary.ess_bulk = bulk.effective_size();
    summary.ess_tail = lower.min(upper);
    summary.rhat = bulk.rhat().max(folded.rhat());
    let high = [bulk, folded]
        .into_iter()
        .filter(|chains| chains.rhat() > RHAT_LIMIT);
    summary.chance = high
        .map(Centred::chance_of_disagreement)
        .reduce(f64::min)
        .unwrap_or(0.0);
    summary.mcse = summary.sd / Centred::new(values, half).effective_size().sqrt();
    summary
}

/// The values in order, each with its place.
fn ranked(values: &[f64]) -> Vec<(f64, usize)> {
    // Whole numbers sort several times as fast as pairs. Each key is a value's leading bits and its place.
    let places = values.len().next_power_of_two() as u64 - 1;
    let key = |(place, value): (usize, &f64)| {
        let bits = value.to_bits();
        (if value.is_sign_negative() {
            !bits
        } else {
            bits | 1 << 63
        }) & !places
            | place as u64
    };
    let mut keys = Vec::from_iter(values.iter().enumerate().map(key));
    keys.sort_unstable();
    let mut ranked = Vec::from_iter(
        keys.into_iter()
            .map(|key| (key & places) as usize)
            .map(|place| (values[place], place)),
    );
    // This takes one pass, unless some values differ only in their last bits.
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked
}

/// R's default (type 7) quantile.
fn quantile(sorted: &[(f64, usize)], level: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };
    let place = level * last as f64;
    let below = sorted[place.floor() as usize].0;
    let above = sorted[place.ceil() as usize].0;
    if below == above {
        below
    } else {
        (1.0 - place.fract()) * below + place.fract() * above
    }
}

/// The normal score of each draw's rank, in the draws' own order. Ties share their mean rank.
fn normal_scores(sorted: &[(f64, usize)]) -> Vec<f64> {
    thread_local! {
        /// The scores of ranks 1, 1½, 2 and so on, which every parameter of a run shares.
        static SCORES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
    }
    let count = sorted.len();
    SCORES.with_borrow_mut(|table| {
        if table.len() != 2 * count - 1 {
            let score =
                |index| normal::quantile((0.5 * index as f64 + 0.625) / (count as f64 + 0.25));
            *table = (0..2 * count - 1).map(score).collect();
        }
        let (mut scores, mut first) = (vec![0.0; count], 0);
        for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
            let score = table[2 * first + tied.len() - 1];
            tied.iter().for_each(|entry| scores[entry.1] = score);
            first += tied.len();
        }
        scores
    })
}
