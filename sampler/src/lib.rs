//! Draws from a log-density: mode, reparametrisation, NUTS and diagnostics.

mod target;

pub use target::{Density, DensityError, GaussianBlock, Target, Weights};
