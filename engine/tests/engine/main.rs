//! Tests of the engine through its public API. burn's eager autodiff is the oracle for the plan.

// The benchmark that shares `posteriordb/scripts.rs` knows the engine by this name.
extern crate graunt_engine as engine;

mod agreement;
mod constraints;
#[cfg(feature = "gpu")]
mod devices;
mod distributions;
mod elementary;
mod equations;
mod failures;
mod hazard_model;
mod hazards;
mod hierarchies;
mod linear;
mod mistakes;
mod operations;
mod posteriordb;
mod results;
mod scales;
mod scripts;
mod support;
