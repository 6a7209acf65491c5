//! The graphics adapters of this machine.

use burn_dispatch::DispatchDevice;
use burn_tensor::Device;

use crate::catching::catching;
use crate::{Backend, Error};

/// A graphics adapter that wgpu can use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adapter {
    /// The name that its driver gives.
    pub name: String,
    /// The device to pass to [`Posterior::on_device`](crate::Posterior::on_device).
    pub device: Device,
}

/// The adapters of this machine. It fails if the build lacks the cargo feature `gpu`.
pub fn devices() -> Result<Vec<Adapter>, Error> {
    Backend::Wgpu.check()?;
    catching(adapters).map_err(|reason| {
        Error::Device(format!(
            "the graphics adapters could not be listed: {reason}"
        ))
    })
}

#[cfg(feature = "gpu")]
fn adapters() -> Vec<Adapter> {
    let describe = |device: Device| Adapter {
        name: device
            .identity()
            .map_or_else(|| format!("{device:?}"), |identity| identity.name),
        device,
    };
    Device::enumerate(burn_tensor::DeviceType::Wgpu)
        .into_iter()
        .map(describe)
        .collect()
}

#[cfg(not(feature = "gpu"))]
fn adapters() -> Vec<Adapter> {
    Vec::new()
}

/// The adapter at this place in [`devices`], counted from 0.
pub fn gpu(index: usize) -> Result<Device, Error> {
    let adapters = devices()?;
    match (adapters.get(index), adapters.len()) {
        (Some(adapter), _) => Ok(adapter.device.clone()),
        (None, 0) => Err(Error::Device(
            "no graphics adapter was found: install a Vulkan, Metal or DirectX 12 driver, or use the `fused` backend".to_owned(),
        )),
        (None, count) => Err(Error::Device(format!("there is no device {index}: they are numbered from 0 to {}", count - 1))),
    }
}

/// The first discrete adapter, or else the first integrated one, or else any.
pub fn preferred_gpu() -> Result<Device, Error> {
    let adapters = devices()?;
    let best = (0..adapters.len()).min_by_key(|&at| rank(&adapters[at].device));
    gpu(best.unwrap_or(0))
}

/// Whether a device computes in f64, which a mode, its curvature and a [`Program`](crate::Program) need.
pub fn has_double_precision(device: &Device) -> bool {
    super::kernel::has_double_precision(&device.clone().without_autodiff())
}

#[cfg(feature = "gpu")]
fn rank(device: &Device) -> usize {
    use cubecl::device::WgpuDeviceKind::{Cpu, DiscreteGpu, IntegratedGpu};
    let DispatchDevice::Cube(cubecl::Device::Wgpu(device)) = device.as_dispatch() else {
        return usize::MAX;
    };
    match device.kind {
        DiscreteGpu(_) => 0,
        IntegratedGpu(_) => 1,
        Cpu => 3,
        _ => 2,
    }
}

#[cfg(not(feature = "gpu"))]
fn rank(_: &Device) -> usize {
    0
}

/// The backend under which a device is reported. Every accelerator counts as wgpu.
pub(crate) fn backend_of(device: &Device) -> Backend {
    match device.clone().without_autodiff().as_dispatch() {
        DispatchDevice::Flex(_) => Backend::Flex,
        #[cfg(feature = "ndarray")]
        DispatchDevice::NdArray(_) => Backend::Ndarray,
        _ => Backend::Wgpu,
    }
}
