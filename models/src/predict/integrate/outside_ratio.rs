//! A hazard ratio from outside the fit, as one more slot of every draw.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use statrs::distribution::{ContinuousCDF, Normal};
use survival::{LEVEL, normal_limit};

use crate::design::{Design, Draws};
use crate::predict::OutsideRatio;

/// The design and draws with a last slot that holds the log of a ratio with 95% limits.
pub(crate) fn with_ratio(design: &Design, draws: &Draws, outside: OutsideRatio) -> (Design, Draws) {
    let (first, ratio) = (usize::from(draws.estimate_first), outside.ratio);
    let sd = (outside.upper / outside.lower).ln() / (2.0 * normal_limit(LEVEL));
    let count = draws.len() - first;
    // Evenly spaced quantiles in a random order add no Monte Carlo error of their own.
    let mut errors = Vec::from_iter(
        (0..count).map(|at| Normal::standard().inverse_cdf((at as f64 + 0.5) / count as f64)),
    );
    // Each ratio has its own order, so that two treatments' errors are independent.
    let seed = [ratio, outside.lower, outside.upper]
        .map(f64::to_bits)
        .into_iter()
        .fold(1, crate::cohort::mix);
    errors.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    let errors = std::iter::repeat_n(0.0, first).chain(errors);
    let values = (draws.iter().zip(errors))
        .flat_map(|(draw, error)| draw.iter().copied().chain([ratio.ln() + sd * error]));
    let mut longer = Draws::new(design.slots + 1, values.collect());
    longer.estimate_first = draws.estimate_first;
    let mut design = design.clone();
    design.slots += 1;
    (design, longer)
}
