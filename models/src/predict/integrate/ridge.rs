//! Intervals at a maximum where the likelihood is a curved ridge.
//!
//! The draws are normal in the parameters, so they follow the ridge's tangent and leave the ridge. A result
//! then lies to one side in most of them, and its interval may not even hold the estimate. The delta method
//! needs only the tangent, and is the same however the model is parameterised.

use crate::design::Draws;

/// The share of their distance from the maximum at which draws give a result's slopes.
pub(crate) const NEAR: f64 = 1e-3;
/// An estimate whose rank among the draws is further than this from a half is 0.3 standard deviations out.
const LARGEST_IMBALANCE: f64 = 0.12;

/// The same draws, [near](NEAR) the first.
pub(crate) fn near(draws: &Draws) -> Draws {
    let values = draws.iter().flat_map(|draw| draws.nearer(draw, NEAR));
    Draws::new(draws.get(0).len(), values.collect()).around_the_first()
}

/// Whether the estimate, which comes first, lies further from the middle of the rest than chance explains.
pub(crate) fn is_lopsided(values: &[f64]) -> bool {
    let Some((&estimate, draws)) = values.split_first() else {
        return false;
    };
    let side = |draw: &f64| f64::from(*draw > estimate) - f64::from(*draw < estimate);
    let count = draws.len() as f64;
    let imbalance = draws.iter().map(side).sum::<f64>().abs() / (2.0 * count);
    imbalance > LARGEST_IMBALANCE.max(1.5 / count.sqrt())
}

/// The delta method's draws from the values `near` the estimate: normal on the log scale or, if `most` is
/// finite, in the log odds of their share of it. `None` at a bound.
pub(crate) fn stretched(near: &[f64], most: f64) -> Option<Vec<f64>> {
    let link = |value: f64| value.ln() - (-value / most).ln_1p();
    let centre = link(near[0]);
    let stretch = |&value: &f64| {
        let linear = centre + (link(value) - centre) / NEAR;
        linear
            .is_finite()
            .then(|| 1.0 / ((-linear).exp() + 1.0 / most))
    };
    std::iter::once(Some(near[0]))
        .chain(near[1..].iter().map(stretch))
        .collect()
}
