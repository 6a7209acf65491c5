//! Bayesian cancer survival.

pub mod example;
pub mod plot;
pub mod simulate;
