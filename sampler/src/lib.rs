//! Draws from a log-density: mode, reparametrisation, NUTS and diagnostics.
//!
//! Describe a posterior as a [`Target`], then call [`sample`], [`laplace`] or [`maximise`].
//! Starting points are found automatically. The sampler runs in coordinates in which the posterior
//! is nearly a standard normal; a hierarchical model helps by naming its [`GaussianBlock`]s.

mod atlas;
mod chain;
mod crew;
pub mod diagnostics;
mod error;
mod extension;
mod geometry;
mod laplace;
mod modes;
mod normal;
mod observer;
mod optimise;
mod random;
mod run;
mod sample;
mod settings;
mod target;
#[cfg(test)]
mod tests;
mod whitening;

pub use error::Error;
pub use laplace::{Approximation, laplace};
pub use observer::{Draw, Observer, Phase};
pub use optimise::{Maximum, Refit, maximise};
pub use run::{Chain, Checkpoint, DrawStats, Run, Saved};
pub use sample::{resume, sample};
pub use settings::{Algorithm, Settings};
pub use target::{Density, DensityError, GaussianBlock, LargeData, SearchHints, Target, Weights};
