//! Everything that speaks to wgpu: the adapters, a plan's data on a card, and its generated kernels.

mod adapters;
mod batch;
mod body;
mod division;
mod gpu;
mod kernels;
mod numbers;
mod resident;
mod scheduler;
mod shard;
mod strands;
mod sums;

pub use adapters::devices;
pub use gpu::Gpu;
pub(crate) use resident::Resident;
