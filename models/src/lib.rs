//! Survival models as log-posteriors, and the quantities derived from their draws.
//!
//! A [`ModelSpec`] and a [`Cohort`](cohort::Cohort) give a [`SurvivalModel`], which any backend can
//! differentiate. Its [`Design`] and [`Draws`] then make a [`Fitted`] model, which answers queries.

pub mod cohort;
mod design;
mod error;
mod external;
mod formula;
pub mod life_table_file;
mod likelihood;
mod predict;
mod prior;
mod spec;

pub use design::Design;
pub use error::Error;
pub use external::{Counts, ExternalKind, ExternalSpec, saturated_deviance};
pub use likelihood::{
    Inference, LevelProbability, SurvivalModel, level_probabilities, pointwise_log_likelihood,
    quadrature_error,
};
pub use predict::{
    Destination, Draws, Estimate, Fitted, Move, Prediction, Quantity, Query, Scenario, Scenarios,
    Setting, Subjects,
};
pub use prior::Distribution;
pub use spec::{Baseline, ModelSpec, Priors, TimeScale, move_maps};
