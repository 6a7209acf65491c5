//! Bayesian cancer survival.

pub mod plot;
pub mod simulate;
