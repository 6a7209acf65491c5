//! A plan's long passes on a GPU, or any other burn device, in single precision.
//!
//! Scalar code and short passes stay on the host in f64. The device adds rows only in short blocks,
//! which the host finishes, and the value is corrected for the rounding of what was uploaded.

mod adapters;
mod arithmetic;
mod batch;
mod checked;
mod division;
#[cfg(feature = "gpu")]
mod kernel;
mod math;
mod replay;
mod resident;

pub use adapters::{Adapter, devices, gpu};
pub(crate) use adapters::{backend_of, preferred_gpu};
pub(crate) use checked::Accelerator;
pub(crate) use division::Division;
