//! Summaries of draws, checks of convergence, and estimates of predictive accuracy.

mod assess;
mod mixing;
mod predictive;
mod summary;

pub use assess::{Assessment, assess};
pub(crate) use assess::{SMALLEST_ESS, worst_disagreement};
pub use predictive::{Loo, Waic, pareto_k_limit, psis_loo, waic};
pub use summary::{Summary, summarise};
