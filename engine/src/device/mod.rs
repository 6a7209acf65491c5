//! A plan's long passes on a GPU, or any other burn device.
//!
//! Scalar code and short passes stay on the host in f64. In single precision the device adds rows only in short blocks,
//! which the host finishes, and the value is corrected for the rounding of what was uploaded.

mod adapters;
mod arithmetic;
mod batch;
mod checked;
mod division;
mod exact;
#[cfg_attr(not(feature = "gpu"), path = "absent.rs")]
mod kernel;
mod math;
mod replay;
mod resident;

pub(crate) use adapters::backend_of;
pub use adapters::{Adapter, devices, gpu, has_double_precision, preferred_gpu};
pub(crate) use checked::Accelerator;
pub(crate) use division::Division;
pub(crate) use kernel::Double;
