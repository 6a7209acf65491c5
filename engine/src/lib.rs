//! Value and gradient of a burn log-density, on any backend.
//!
//! Write a [`Script`] of statements with the [`distributions`], or a [`Model`] as burn tensor code
//! over named, constrained [`Parameter`]s. A [`Posterior`] adds the Jacobians, differentiates it and
//! serves it to the [`sampler`]. A [`Program`] runs the same kind of code forwards only.

mod backend;
mod capture;
mod catching;
mod device;
pub mod distributions;
mod draws;
mod eager;
mod error;
mod evaluator;
mod fused;
mod graph;
pub mod linear;
mod lower;
mod machine;
mod mapping;
mod model;
mod parameter;
mod plan;
mod posterior;
mod prior;
pub mod processes;
mod processor;
mod program;
mod script;
pub mod special;
mod tangent;
mod terminal;
mod variable;

pub use backend::Backend;
pub use burn_tensor as burn;
pub use burn_tensor::{Bool, Device, Int, Tensor};
pub use capture::{column, column_from, detach, indices};
pub use device::{Adapter, Gpu, Hindrance, Precision, Traffic, devices};
pub use draws::{CrossValidation, Draw, Draws};
pub use error::Error;
pub use model::{Model, Values};
pub use parameter::Parameter;
pub use posterior::Posterior;
pub use prior::GaussianPrior;
pub use processor::Processor;
pub use program::{Program, Runner};
pub use script::{Scope, Script};
pub use tangent::Tangent;
pub use {rand, rand_distr, sampler};
