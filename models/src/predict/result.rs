//! The answers to a query.

use feedback::{Code, Diagnostic, in_words};
use serde::{Deserialize, Serialize};

use super::quantity::{Argument, Quantity, Scale};
use crate::error::Result;

/// An estimate needs this many draws in which it is defined, unless fewer were asked for.
const FEWEST_DEFINED: usize = 20;
/// Leaving out a smaller share of the draws than this moves no limit visibly.
const NEGLIGIBLE_SHARE: f64 = 0.01;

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
        level: f64,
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
        let tail = ((1.0 - level) * 5e11).round() / 1e12;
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

    /// This less `other`, draw by draw.
    pub(crate) fn less(&self, other: &Self, is_maximum: bool, level: f64) -> Self {
        let differences = self
            .draws
            .iter()
            .zip(&other.draws)
            .map(|(own, other)| own - other);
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
    pub(crate) fn mixture(parts: &[(f64, &Self)], is_maximum: bool, level: f64) -> Self {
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

    fn share(&self, test: fn(f64) -> bool) -> f64 {
        self.draws.iter().filter(|draw| test(**draw)).count() as f64
            / self.draws.len().max(1) as f64
    }

    /// Where it stands in its table.
    fn place(&self, quantity: Quantity) -> String {
        let time = (quantity.takes_times() || quantity.argument() == Argument::Shares)
            .then(|| format!(" at {}", self.time));
        let group = (!self.labels.is_empty()).then(|| format!(" for {}", self.labels.join(", ")));
        time.into_iter().chain(group).collect()
    }
}

/// Infinities of both signs have no mean, which is then that of the other values.
fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    // Dividing by the largest keeps the squares of extreme hazards finite.
    let (count, scale) = (
        finite().count() as f64,
        finite().fold(1.0, |most, value| value.abs().max(most)),
    );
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

fn percent(share: f64) -> String {
    if share < 0.001 {
        "under 0.1%".into()
    } else {
        format!("{:.1}%", 100.0 * share)
    }
}

/// What must be said of draws that are undefined, infinite or extreme. Too few defined are an error.
fn judge(quantity: Quantity, estimates: &[Estimate]) -> Result<Vec<Diagnostic>> {
    let is_unbounded = matches!(
        quantity.argument(),
        Argument::Lifetime | Argument::Half | Argument::Shares
    );
    let (cause, remedy) = match quantity.scale() {
        _ if is_unbounded => (
            "it is infinite in both settings",
            "report a restricted-mean instead",
        ),
        _ if quantity == Quantity::UncuredSurvival => (
            "the cure fraction is 1, so nobody is uncured",
            "the data may not determine that fraction: fit by NUTS, or without cure",
        ),
        Scale::HazardRatio => (
            "both hazards are zero or overflow",
            "ask for earlier times, or compare survival",
        ),
        _ => (
            "the hazard overflows",
            "ask for earlier times or less extreme values, or simplify the model",
        ),
    };
    let is_lost = |estimate: &&Estimate| {
        let defined = estimate.draws.iter().filter(|draw| !draw.is_nan()).count();
        !estimate.draws.is_empty()
            && (estimate.mean.is_nan()
                || defined < FEWEST_DEFINED.min(estimate.draws.len().div_ceil(2)))
    };
    if let Some(lost) = estimates.iter().find(is_lost) {
        let problem = format!(
            "The {quantity}{} is undefined, because {cause}",
            lost.place(quantity)
        );
        return Err(Diagnostic::error(Code::UndefinedDraws, problem).with_remedy(remedy));
    }
    let worst = |test| {
        let shares = estimates
            .iter()
            .map(|estimate| (estimate.share(test), estimate));
        shares
            .filter(|(share, _)| *share > 0.0)
            .max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut found = Vec::new();
    if let Some((share, estimate)) = worst(f64::is_infinite) {
        let problem = format!(
            "The {quantity} is infinite in {} of draws{}",
            percent(share),
            estimate.place(quantity)
        );
        found.push(
            Diagnostic::notice(Code::InfiniteDraws, problem).with_remedy(if is_unbounded {
                remedy
            } else {
                "quote the median"
            }),
        );
    }
    if let Some((share, estimate)) = worst(f64::is_nan) {
        let problem = format!(
            "The {quantity}{} is undefined in {} of draws, where {cause}. Its figures are of the other draws",
            estimate.place(quantity),
            percent(share)
        );
        found.push(match share < NEGLIGIBLE_SHARE {
            true => Diagnostic::notice(Code::UndefinedDraws, problem),
            false => Diagnostic::warning(Code::UndefinedDraws, problem).with_remedy(remedy),
        });
    }
    let is_skewed = |estimate: &&Estimate| {
        let distance = (estimate.mean - estimate.median).abs();
        let width = estimate.upper - estimate.lower;
        distance.is_finite()
            && distance > (width / 4.0).max(0.01 * estimate.median.abs())
            && estimate.sd > width / 2.0
    };
    if let Some(skewed) = estimates
        .iter()
        .find(is_skewed)
        .filter(|_| quantity.scale() != Scale::Probability)
    {
        let problem = format!(
            "A few extreme draws decide the mean {quantity}{}",
            skewed.place(quantity)
        );
        found.push(Diagnostic::notice(Code::SkewedDraws, problem).with_remedy("quote the median"));
    }
    Ok(found)
}

/// The answer to a [`Query`](super::Query).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The names of the estimates' labels.
    pub by: Vec<String>,
    /// For each group in turn, its estimate at each time.
    pub estimates: Vec<Estimate>,
    /// Whom they are averaged over, such as "the 8243 patients".
    pub population: String,
    /// What the user should know about how they were computed.
    pub diagnostics: Vec<Diagnostic>,
    /// The same, in words.
    pub notices: Vec<String>,
}

impl Prediction {
    pub(super) fn new(
        quantity: Quantity,
        by: Vec<String>,
        estimates: Vec<Estimate>,
        population: String,
        found: Vec<Diagnostic>,
    ) -> Result<Self> {
        let whom = Diagnostic::notice(Code::Population, format!("Averaged over {population}"));
        let diagnostics = [vec![whom], found, judge(quantity, &estimates)?].concat();
        Ok(Self {
            by,
            estimates,
            population,
            notices: in_words(&diagnostics),
            diagnostics,
        })
    }
}
