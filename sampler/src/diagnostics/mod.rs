//! Summaries of draws, checks of convergence, and estimates of predictive accuracy.

mod assess;
mod mixing;
mod predictive;
mod summary;
mod tails;

pub use assess::{Assessment, assess};
pub(crate) use assess::{RHAT_LIMIT, SMALLEST_ESS, worst_disagreement};
pub(crate) use predictive::Importance;
pub use predictive::{Loo, Waic, pareto_k_limit, psis_loo, waic};
pub use summary::{Summary, summarise};
pub(crate) use tails::heavy_tails;
