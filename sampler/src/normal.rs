//! The standard normal distribution.

use statrs::distribution::{ContinuousCDF, Normal};

pub(crate) fn cdf(x: f64) -> f64 {
    Normal::standard().cdf(x)
}

/// The inverse of [`cdf`] on [0, 1].
pub(crate) fn quantile(probability: f64) -> f64 {
    Normal::standard().inverse_cdf(probability)
}
