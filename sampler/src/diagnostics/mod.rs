//! Summaries of draws, checks of convergence, and estimates of predictive accuracy.

mod assess;
mod mixing;
mod predictive;
mod summary;

pub(crate) use assess::chains_agree;
pub use assess::{Assessment, assess};
pub use predictive::{Loo, Waic, pareto_k_limit, psis_loo, waic};
pub use summary::{Summary, summarise};
