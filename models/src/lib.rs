//! Survival models as log-posteriors, and the quantities derived from their draws.

pub mod cohort;
pub mod life_table_file;
