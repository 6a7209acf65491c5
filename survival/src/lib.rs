//! Time, life tables, spline bases, hazard families and non-parametric estimators.

pub mod hazard;
pub mod life_table;
pub mod nonparametric;
pub mod quadrature;
pub mod spline;
pub mod time;

use statrs::distribution::{ContinuousCDF, Normal};

/// The standard deviations from the centre of a normal distribution to the ends of its central
/// interval of probability `level`.
pub fn normal_limit(level: f64) -> f64 {
    Normal::standard().inverse_cdf(0.5 + level / 2.0)
}

/// The probability of an interval, unless another is asked for.
pub const LEVEL: f64 = 0.95;
