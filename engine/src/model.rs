//! The trait that a model implements, and the parameter values that it is given.

use burn_tensor::{Device, Tensor};

use crate::{GaussianPrior, Parameter};

/// A log-density, written as burn tensor code over named parameters.
///
/// The fused backend runs [`log_density`](Self::log_density) once, to record it. The code should
/// therefore choose between values with masks, and never read a tensor that depends on a parameter.
pub trait Model: Send + Sync + 'static {
    /// The data, as tensors on one device.
    type Data: Send + Sync + 'static;

    /// The unknowns.
    fn parameters(&self) -> Vec<Parameter>;

    /// Puts the data on a device, best through [`column`](crate::column()) and
    /// [`indices`](crate::indices). It is called once for each device.
    fn load(&self, device: &Device) -> Self::Data;

    /// The log of prior times likelihood, of shape `[1]`. The engine adds the Jacobians.
    fn log_density(&self, data: &Self::Data, values: &Values) -> Tensor<1>;

    /// Hints for the sampler's change of variables. The log-density must still hold these priors.
    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        Vec::new()
    }
}

/// The parameters of a [`Model`], on their natural scales.
#[derive(Debug)]
pub struct Values {
    named: Vec<(String, Tensor<1>)>,
    device: Device,
}

impl Values {
    /// Values from any source, so that a [`Program`](crate::Program) can run a model's own code.
    pub fn new(named: impl IntoIterator<Item = (String, Tensor<1>)>, device: &Device) -> Self {
        Self {
            named: named.into_iter().collect(),
            device: device.clone(),
        }
    }

    /// The elements of one parameter.
    ///
    /// # Panics
    /// If the model did not declare it.
    pub fn get(&self, name: &str) -> Tensor<1> {
        match self.named.iter().find(|(known, _)| known == name) {
            Some((_, tensor)) => tensor.clone(),
            None => panic!("the model asks for a parameter `{name}` that it does not declare"),
        }
    }

    /// The device that holds the values, for making constants.
    pub fn device(&self) -> &Device {
        &self.device
    }
}

/// The log-density over unconstrained coordinates, with the model's data on one device.
///
/// One more input follows the coordinates: the weight of the log-Jacobian, 1 or 0.
pub(crate) fn unconstrained_density<M: Model>(
    model: &M,
    data: &M::Data,
    parameters: &[Parameter],
    input: Tensor<1>,
) -> Tensor<1> {
    let device = input.device();
    let mut named = Vec::new();
    let mut log_jacobian = Tensor::zeros([1], &device);
    let mut start = 0;
    for parameter in parameters {
        let (value, term) = parameter.constrain_tensor(&input, start);
        named.push((parameter.name().to_owned(), value));
        if let Some(term) = term {
            log_jacobian = log_jacobian + term;
        }
        start += parameter.dimension();
    }
    let density = model.log_density(data, &Values::new(named, &device));
    density + log_jacobian * input.narrow(0, start, 1)
}
