//! The answer to a question, with what must be said of its draws.

use feedback::{Code, Diagnostic};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::predict::question::quantity::{Argument, Quantity, Scale};
use crate::predict::{Estimate, Question};

/// An estimate needs this many draws in which it is defined, unless fewer were asked for.
const FEWEST_DEFINED: usize = 20;
/// Leaving out a smaller share of the draws than this moves no limit visibly.
const NEGLIGIBLE_SHARE: f64 = 0.01;

impl Estimate {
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

/// The answer to a question.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prediction {
    /// What was predicted.
    pub quantity: Quantity,
    /// Its name, which also says whether it is net, a difference or a ratio. It is empty where the
    /// labels name the measures.
    pub name: String,
    /// The names of the estimates' labels.
    pub by: Vec<String>,
    /// For each group in turn, its estimate at each time.
    pub estimates: Vec<Estimate>,
    /// Whom they are averaged over, such as "the 8243 patients".
    pub population: String,
    /// What the user should know about how they were computed.
    pub diagnostics: Vec<Diagnostic>,
}

impl Prediction {
    pub(crate) fn new(
        question: &Question,
        by: Vec<String>,
        estimates: Vec<Estimate>,
        population: String,
        found: Vec<Diagnostic>,
    ) -> Result<Self> {
        let quantity = question.measure.quantity;
        let whom = Diagnostic::notice(Code::Population, format!("Averaged over {population}"));
        let diagnostics = [vec![whom], found, judge(quantity, &estimates)?].concat();
        Ok(Self {
            quantity,
            name: question.name(),
            by,
            estimates,
            population,
            diagnostics,
        })
    }
}
