//! Survival models as log-posteriors, and the quantities derived from their draws.
//!
//! Each of these modules imports only those before it: [`spec`], [`cohort`], [`read`], [`design`],
//! [`evidence`], [`likelihood`], [`fit`], [`predict`], [`assess`].

pub mod assess;
pub mod cohort;
pub mod design;
mod error;
pub mod evidence;
pub mod fit;
mod formula;
mod label;
pub mod likelihood;
pub mod plain_columns;
pub mod predict;
pub mod read;
pub mod spec;
