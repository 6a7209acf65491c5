//! Draws from a log-density: mode, reparametrisation, NUTS and diagnostics.
//!
//! Describe a posterior as a [`Target`], then call [`sample`], [`laplace`] or [`maximise`].
//! Starting points are found automatically. The sampler runs in coordinates in which the posterior
//! is nearly a standard normal; a hierarchical model helps by naming its [`GaussianBlock`]s.

mod adaptation;
mod chain;
mod constants;
pub mod diagnostics;
mod draws;
mod error;
mod extension;
mod geometry;
mod laplace;
mod modes;
mod normal;
mod observer;
mod optimise;
mod point;
mod random;
mod regime;
mod run;
mod sample;
mod session;
mod settings;
mod stretches;
mod target;
#[cfg(test)]
mod tests;
pub mod verdict;
mod whitening;
mod workers;

pub use draws::{Chain, Checkpoint, DrawStats, Saved};
pub use error::{DensityError, Error};
pub use laplace::{Approximation, laplace};
pub use observer::{Draw, Observer, Phase, Reporter};
pub use optimise::{Maximum, Refit, maximise};
pub use regime::Regime;
pub use run::Run;
pub use sample::{resume, sample};
pub use settings::{Algorithm, Settings};
pub use target::{Density, GaussianBlock, LargeData, SearchHints, Target, Weights};
