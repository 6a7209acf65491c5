//! The little linear algebra that graunt needs. `faer` is slow to compile, so only this crate uses it.

mod cholesky;
mod dense;
mod routine;
pub mod rows;
mod sparse;
mod vector;

pub use cholesky::{Cholesky, Symmetric, factor_size, fill_reducing_order};
pub use dense::Matrix;
pub use routine::{Form, Routine};
pub use sparse::{Entry, merged, multiply_add, quadratic_form};
pub use vector::{
    add_scaled, dot, evenly_spaced, log_sum_exp, mean, median, moved, new_axis, variance, widest,
};

/// A matrix that holds an infinity or a NaN, and so has no decomposition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a matrix is not finite")]
pub struct NotFinite;

// See .cargo/config.toml.
const _: Option<&str> = option_env!("GRAUNT_CHECKOUT");
