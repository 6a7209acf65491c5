//! Value and gradient of a burn log-density, on any backend.
//!
//! Write a [`Model`] as burn tensor code over named, constrained [`Parameter`]s. A [`Posterior`]
//! adds the Jacobians, differentiates it and serves it to the [`sampler`]. A [`Program`] runs the
//! same kind of code forwards only.

mod backend;
mod capture;
mod centring;
mod device;
mod draws;
mod eager;
mod error;
mod fused;
mod graph;
mod lower;
mod machine;
mod model;
mod parameter;
mod plan;
mod posterior;
mod prior;
mod program;
pub mod special;
mod tangent;

pub use backend::Backend;
pub use burn_tensor as burn;
pub use burn_tensor::{Bool, Device, Int, Tensor};
pub use capture::{column, detach, indices};
pub use device::{Adapter, devices, gpu, has_double_precision, preferred_gpu};
pub use draws::Draws;
pub use error::Error;
pub use model::{Model, Values};
pub use parameter::Parameter;
pub use posterior::Posterior;
pub use prior::GaussianPrior;
pub use program::{Program, Runner};
pub use sampler;
pub use tangent::Tangent;
