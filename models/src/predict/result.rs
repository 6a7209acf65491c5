//! The answers to a query.

use feedback::{Diagnostic, in_words};
use serde::{Deserialize, Serialize};

/// One quantity, for one group at one time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The group's value of each dividing column.
    pub labels: Vec<String>,
    /// The time; for a quantile the share, and for a mean infinity.
    pub time: f64,
    /// The posterior mean, or the value at the maximum likelihood estimate.
    pub mean: f64,
    /// The standard deviation of the draws.
    pub sd: f64,
    /// The 2.5% quantile of the draws.
    pub lower: f64,
    /// The 97.5% quantile of the draws.
    pub upper: f64,
    /// The draws. They pair with those of the same prediction's other estimates.
    pub draws: Vec<f64>,
}

impl Estimate {
    pub(super) fn of(
        labels: Vec<String>,
        time: f64,
        mut draws: Vec<f64>,
        estimate_first: bool,
    ) -> Self {
        let estimate = estimate_first.then(|| draws.remove(0));
        let count = draws.len() as f64;
        let mean = draws.iter().sum::<f64>() / count;
        let sd =
            (draws.iter().map(|draw| (draw - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
        let mut sorted = draws.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let quantile = |probability: f64| {
            let rank = (count - 1.0) * probability;
            match (
                sorted.get(rank.floor() as usize),
                sorted.get(rank.ceil() as usize),
            ) {
                _ if draws.iter().any(|draw| draw.is_nan()) => f64::NAN,
                (Some(&below), Some(&above)) if below == above || below.is_infinite() => below,
                (Some(&below), Some(&above)) => below + rank.fract() * (above - below),
                _ => f64::NAN,
            }
        };
        Self {
            labels,
            time,
            mean: estimate.unwrap_or(mean),
            sd,
            lower: quantile(0.025),
            upper: quantile(0.975),
            draws,
        }
    }
}

/// The answer to a [`Query`](super::Query).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The names of the estimates' labels.
    pub by: Vec<String>,
    /// For each group in turn, its estimate at each time.
    pub estimates: Vec<Estimate>,
    /// What the user should know about how they were computed.
    pub diagnostics: Vec<Diagnostic>,
    /// The same, in words.
    pub notices: Vec<String>,
}

impl Prediction {
    pub(super) fn new(
        by: Vec<String>,
        estimates: Vec<Estimate>,
        diagnostics: Vec<Diagnostic>,
    ) -> Self {
        Self {
            by,
            estimates,
            notices: in_words(&diagnostics),
            diagnostics,
        }
    }
}
