//! Fits a model to its cohort, by each method.

mod estimation;
mod expected_deaths;
mod job;
mod laplace;
mod maximum;
mod mcmc;
mod merge;
mod options;
mod record;
mod run;
mod sandwich;
mod summarise;
mod target;

pub use estimation::Estimation;
pub use job::Job;
pub use laplace::typical_positions;
pub(crate) use maximum::maximise;
pub use mcmc::Journal;
pub use options::{FitOptions, Method};
pub use record::{Deviance, GpuUsed, ParameterSummary, Record, Verdict};
