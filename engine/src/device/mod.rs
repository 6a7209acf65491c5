//! A plan's long passes on a GPU.
//!
//! Scalar code and short passes stay on the host in f64. The card reads each row, adds up the terms,
//! and returns one sum for each scalar or table entry that they feed.

mod accelerator;
mod adapter;
#[cfg_attr(not(feature = "gpu"), path = "absent.rs")]
mod card;
mod density;
mod double;
mod work;

pub(crate) use accelerator::{Accelerator, is_worth_trying};
pub use adapter::{Adapter, Hindrance};
pub(crate) use card::Resident;
pub use card::{Gpu, devices};
pub(crate) use density::compare;
pub(crate) use double::Double;
pub(crate) use work::Outputs;
pub use work::{Precision, Traffic};
