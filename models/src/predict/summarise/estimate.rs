//! One result's draws and their summary.

use serde::{Deserialize, Serialize};

use crate::predict::Level;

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
    /// The lower limit of the central interval: by default, the 2.5% quantile of the draws.
    pub lower: f64,
    /// The upper limit.
    pub upper: f64,
    /// The posterior median, or the value at the maximum likelihood estimate.
    pub median: f64,
    /// The draws. They pair with those of the same prediction's other estimates. One that is NaN has
    /// no part in the figures above, and a group that has no result has none.
    pub draws: Vec<f64>,
}

impl Estimate {
    pub(crate) fn of(
        labels: Vec<String>,
        time: f64,
        mut draws: Vec<f64>,
        estimate_first: bool,
        level: Level,
    ) -> Self {
        let estimate = (estimate_first && !draws.is_empty()).then(|| draws.remove(0));
        let mut defined: Vec<f64> = draws
            .iter()
            .copied()
            .filter(|draw| !draw.is_nan())
            .collect();
        let (mean, sd) = mean_and_sd(&defined);
        let mut quantile = |probability: f64| {
            let Some(last) = defined.len().checked_sub(1) else {
                return f64::NAN;
            };
            let rank = last as f64 * probability;
            let (_, &mut below, later) =
                defined.select_nth_unstable_by(rank as usize, f64::total_cmp);
            match later.iter().copied().reduce(f64::min) {
                Some(above) if rank.fract() > 0.0 && below != above && below.is_finite() => {
                    below + rank.fract() * (above - below)
                }
                _ => below,
            }
        };
        // Rounding makes a level of 0.95 leave exactly 0.025.
        let tail = ((1.0 - level.get()) * 5e11).round() / 1e12;
        Self {
            labels,
            time,
            mean: estimate.unwrap_or(mean),
            sd,
            lower: quantile(tail),
            upper: quantile(1.0 - tail),
            median: estimate.unwrap_or(quantile(0.5)),
            draws,
        }
    }

    /// Normal draws have a maximum's exact mean and covariance. So a ratio whose logarithm is linear in
    /// the coefficients gets their own limits, with no Monte Carlo error.
    pub(crate) fn with_wald_limits(mut self, level: Level) -> Self {
        let errors = Vec::from_iter(self.draws.iter().map(|draw| (draw / self.mean).ln()));
        let reach = survival::normal_limit(level.get()) * linalg::variance(&errors).sqrt();
        if linalg::mean(&errors).abs() < 1e-8 * reach {
            (self.lower, self.upper) = (self.mean / reach.exp(), self.mean * reach.exp());
        }
        self
    }

    /// This less `other`, draw by draw.
    pub(crate) fn less(&self, other: &Self, is_maximum: bool, level: Level) -> Self {
        let differences = self
            .draws
            .iter()
            .zip(&other.draws)
            .map(|(value, other)| value - other);
        let draws = is_maximum
            .then_some(self.mean - other.mean)
            .into_iter()
            .chain(differences);
        Self::of(
            self.labels.clone(),
            self.time,
            draws.collect(),
            is_maximum,
            level,
        )
    }

    /// A mixture of some estimates, whose weights add up to 1. Each draw comes from the same part in
    /// every mixture of those weights, so that curves stay whole.
    pub(crate) fn mixture(parts: &[(f64, &Self)], is_maximum: bool, level: Level) -> Self {
        /// Its multiples fall evenly between whole numbers, however few are taken.
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let count = parts
            .iter()
            .map(|part| part.1.draws.len())
            .min()
            .unwrap_or(0);
        let draw = |at: usize| {
            let mut left = ((at as f64 + 0.5) * GOLDEN).fract();
            let is_chosen = |part: &&(f64, &Self)| {
                left -= part.0;
                left < 0.0
            };
            parts.iter().find(is_chosen).unwrap_or(&parts[0]).1.draws[at]
        };
        let mixed = Self::of(
            parts[0].1.labels.clone(),
            parts[0].1.time,
            (0..count).map(draw).collect(),
            false,
            level,
        );
        let mean = parts.iter().map(|(weight, part)| weight * part.mean).sum();
        // One model's median may be infinite, and then only the mixture's own is of use.
        Self {
            median: if is_maximum && f64::is_finite(mean) {
                mean
            } else {
                mixed.median
            },
            mean,
            ..mixed
        }
    }
}

/// Infinities of both signs have no mean, which is then that of the other values.
fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    // Dividing by the largest keeps the squares of extreme hazards finite.
    let count = finite().count() as f64;
    let scale = finite().fold(1.0, |most, value| value.abs().max(most));
    let mean = finite().sum::<f64>() / count;
    let squares: f64 = finite().map(|value| ((value - mean) / scale).powi(2)).sum();
    match values
        .iter()
        .filter(|value| value.is_infinite())
        .sum::<f64>()
    {
        0.0 => (
            mean,
            if values.is_empty() {
                f64::NAN
            } else {
                scale * (squares / (count - 1.0).max(1.0)).sqrt()
            },
        ),
        endless if endless.is_nan() => (mean, f64::INFINITY),
        endless => (endless, f64::INFINITY),
    }
}
