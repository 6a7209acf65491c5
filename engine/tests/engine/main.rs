//! Tests of the engine through its public API. burn's eager autodiff is the oracle for the plan.

mod agreement;
mod constraints;
mod devices;
mod elementary;
mod failures;
mod hazard_model;
mod hazards;
mod hierarchies;
mod posteriordb;
mod support;
