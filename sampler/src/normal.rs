//! The standard normal distribution.

use std::f64::consts::{SQRT_2, TAU};

pub(crate) fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x / SQRT_2)
}

/// The inverse of [`cdf`] on (0, 1).
pub(crate) fn quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability);
    // Abramowitz and Stegun 26.2.22 is right to 0.003, and each Halley step cubes the error.
    let t = (-2.0 * tail.ln()).sqrt();
    let mut x = (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) - t;
    for _ in 0..2 {
        let newton = (cdf(x) - tail) * TAU.sqrt() * (0.5 * x * x).exp();
        x -= newton / (1.0 + 0.5 * x * newton);
    }
    if probability > 0.5 { -x } else { x }
}
