//! Functions that burn lacks, accurate in value and gradient on every backend.

mod elementary;
mod tails;

pub use elementary::{expm1, exprel, log_add_exp, log_sum_exp, log1m_exp, softplus};
pub use tails::*;
