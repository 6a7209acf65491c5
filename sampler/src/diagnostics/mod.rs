//! Summaries of draws, and estimates of predictive accuracy.

mod mixing;
mod predictive;
mod summary;

pub(crate) use predictive::Importance;
pub use predictive::{Loo, Waic, pareto_k_limit, psis_loo, waic};
pub use summary::{Summary, summarise};
