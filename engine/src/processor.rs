//! Where a model is to run.

use burn_dispatch::DispatchDevice;
use burn_tensor::Device;

use crate::{Backend, Gpu};

/// A [`Backend`], or a particular piece of hardware.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Processor {
    /// A backend. `wgpu` and `auto` take the best GPU that there is.
    Backend(Backend),
    /// Generated kernels on this GPU: in f32 for the chains, and in f64, if it has that, for the rest.
    /// It is compared with the CPU before and during the work.
    Gpu(Gpu),
    /// That or the `fused` backend, whichever proves the faster.
    FasterOfCpuAnd(Gpu),
    /// burn's own operations, one at a time, on any of its devices that computes in f64.
    Burn(Device),
}

impl Processor {
    /// The backend under which it is reported. Every accelerator counts as wgpu.
    pub fn backend(&self) -> Backend {
        match self {
            Self::Backend(backend) => *backend,
            Self::Gpu(_) => Backend::Wgpu,
            Self::FasterOfCpuAnd(_) => Backend::Auto,
            Self::Burn(device) => match device.clone().without_autodiff().as_dispatch() {
                DispatchDevice::Flex(_) => Backend::Flex,
                #[cfg(feature = "ndarray")]
                DispatchDevice::NdArray(_) => Backend::Ndarray,
                _ => Backend::Wgpu,
            },
        }
    }

    /// Its GPU, if it names one.
    pub fn gpu(&self) -> Option<&Gpu> {
        match self {
            Self::Gpu(gpu) | Self::FasterOfCpuAnd(gpu) => Some(gpu),
            _ => None,
        }
    }
}
