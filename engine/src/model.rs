//! The trait that a model implements, and the parameter values that it is given.

use burn_tensor::{Device, Tensor};

use crate::variable::Variable;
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
    named: Vec<(Variable, Tensor<1>)>,
    device: Device,
    /// 1 for a posterior, and 0 for maximum likelihood.
    pub(crate) jacobian_weight: Option<Tensor<1>>,
}

impl Values {
    /// Values from any source, so that a [`Program`](crate::Program) can run a model's own code.
    pub fn new(named: impl IntoIterator<Item = (String, Tensor<1>)>, device: &Device) -> Self {
        let vector =
            |(name, tensor): (String, Tensor<1>)| (Variable::new(&name, &tensor.dims()), tensor);
        Self::shaped(named.into_iter().map(vector).collect(), device)
    }

    fn shaped(named: Vec<(Variable, Tensor<1>)>, device: &Device) -> Self {
        Self {
            named,
            device: device.clone(),
            jacobian_weight: None,
        }
    }

    /// The values of variables that lie end to end.
    pub(crate) fn split<'a>(
        variables: impl IntoIterator<Item = &'a Variable>,
        all: &Tensor<1>,
    ) -> Self {
        let (mut end, device) = (0, all.device());
        let take = |variable: &Variable| {
            end += variable.len();
            let tensor = match variable.len() {
                0 => crate::column(&[], &device),
                len => all.clone().narrow(0, end - len, len),
            };
            (variable.clone(), tensor)
        };
        Self::shaped(variables.into_iter().map(take).collect(), &device)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.named.iter().any(|(known, _)| known.name == name)
    }

    fn find(&self, name: &str) -> &(Variable, Tensor<1>) {
        (self.named.iter().find(|(known, _)| known.name == name)).unwrap_or_else(|| {
            panic!("the model asks for a parameter `{name}` that it does not declare")
        })
    }

    /// The elements of one parameter. Those of a matrix go row by row.
    ///
    /// # Panics
    /// If the model did not declare it.
    pub fn get(&self, name: &str) -> Tensor<1> {
        self.find(name).1.clone()
    }

    /// One parameter as a matrix. A vector is one row.
    ///
    /// # Panics
    /// If the model did not declare it.
    pub fn matrix(&self, name: &str) -> Tensor<2> {
        let (variable, tensor) = self.find(name);
        let columns = variable.shape.last().map_or(1, |&columns| columns.max(1));
        tensor.clone().reshape([variable.len() / columns, columns])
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
        named.push((parameter.variable(), value));
        if let Some(term) = term {
            log_jacobian = log_jacobian + term;
        }
        start += parameter.dimension();
    }
    let (mut values, weight) = (Values::shaped(named, &device), input.narrow(0, start, 1));
    values.jacobian_weight = Some(weight.clone());
    model.log_density(data, &values) + log_jacobian * weight
}
