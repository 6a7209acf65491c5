//! Evaluation by burn itself, one operation at a time.

use burn_tensor::{Device, FloatDType, Tensor};
use sampler::{Density, DensityError};

use crate::catching::catching;
use crate::model::unconstrained_density;
use crate::{Backend, Error, Model, Parameter, column};

/// The device of one of burn's CPU backends.
pub(crate) fn device(backend: Backend) -> Device {
    match backend {
        #[cfg(feature = "ndarray")]
        #[allow(deprecated)]
        Backend::Ndarray => Device::ndarray(),
        _ => Device::flex(),
    }
}

/// burn's `flex` device, in f64.
pub(crate) fn flex() -> Result<Device, Error> {
    in_double_precision(Device::flex())
}

/// Sets a device to f64. burn fixes a device's precision for the whole process at its first use.
fn in_double_precision(mut device: Device) -> Result<Device, Error> {
    // This fails harmlessly from the second time on, so the result is what is checked.
    let _ = device.configure(FloatDType::F64);
    if device.settings().float_dtype == FloatDType::F64 {
        Ok(device)
    } else {
        Err(Error::Device(format!(
            "{device:?} has no double precision, or is already in use in single: configure it with `FloatDType::F64` before its first tensor, or use the `wgpu` backend"
        )))
    }
}

/// The values of a tensor.
fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f64>, DensityError> {
    tensor
        .try_into_vec_as::<f64>()
        .map_err(|error| DensityError::new(format!("the device failed: {error}")))
}

/// A model with its data on a device that differentiates.
pub(crate) struct Eager {
    device: Device,
    function: Box<dyn Fn(Tensor<1>) -> Tensor<1> + Send + Sync>,
}

impl Eager {
    /// Loads the data, and tries the model at the position `start`.
    pub(crate) fn new(
        model: impl Model,
        parameters: Vec<Parameter>,
        device: Device,
        start: &[f64],
    ) -> Result<Self, Error> {
        let device = in_double_precision(device.without_autodiff())?.autodiff();
        let failed = |reason| Error::Model(format!("the model's tensor code failed: {reason}"));
        let data = catching(|| model.load(&device)).map_err(failed)?;
        let function =
            Box::new(move |input| unconstrained_density(&model, &data, &parameters, input));
        Error::unless_single(
            catching(|| function(column(&[start, &[1.0]].concat(), &device)).dims()[0])
                .map_err(failed)?,
        )?;
        Ok(Self { device, function })
    }

    pub(crate) fn density(&self, jacobian_weight: f64) -> impl Density {
        EagerDensity {
            model: self,
            jacobian_weight,
        }
    }
}

struct EagerDensity<'a> {
    model: &'a Eager,
    jacobian_weight: f64,
}

impl Density for EagerDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        let input = column(
            &[position, &[self.jacobian_weight]].concat(),
            &self.model.device,
        )
        .require_grad();
        let output = (self.model.function)(input.clone());
        match input.grad(&output.backward()) {
            Some(slopes) => gradient.copy_from_slice(&read(slopes)?[..position.len()]),
            None => gradient.fill(0.0),
        }
        Ok(read(output)?[0])
    }
}
