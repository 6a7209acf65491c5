//! A model made ready for the sampler.

use std::collections::HashSet;
use std::sync::Arc;

use burn_tensor::Device;
use sampler::{Density, DensityError, GaussianBlock, Target};

use crate::eager::{Eager, in_double_precision};
use crate::parameter::constrain_all;
use crate::{Backend, Error, Model, Parameter};

/// A [`Model`] on a backend: its log-density and gradient over unconstrained coordinates.
#[derive(Clone)]
pub struct Posterior {
    parameters: Vec<Parameter>,
    initial: Vec<f64>,
    blocks: Vec<GaussianBlock>,
    eager: Arc<Eager>,
    notices: Vec<String>,
    jacobian_weight: f64,
}

impl Posterior {
    /// Checks the model's declarations and prepares it on `backend`.
    pub fn new(model: impl Model, backend: Backend) -> Result<Self, Error> {
        backend.check()?;
        let parameters = model.parameters();
        let mut initial = Vec::new();
        let mut names = HashSet::new();
        for parameter in &parameters {
            initial.extend(parameter.initial()?);
            if !names.insert(parameter.name()) {
                return Err(Error::Parameter {
                    name: parameter.name().to_owned(),
                    problem: "it is declared twice".to_owned(),
                });
            }
        }
        let priors = model.gaussian_priors().into_iter();
        let blocks = priors
            .map(|prior| prior.resolve(&parameters))
            .collect::<Result<_, _>>()?;
        let eager = Eager::new(
            model,
            parameters.clone(),
            in_double_precision(Device::flex())?,
        );
        if eager.outputs(&[&initial[..], &[1.0]].concat()) != 1 {
            return Err(Error::Model(
                "the log-density must have shape [1]".to_owned(),
            ));
        }
        Ok(Self {
            parameters,
            initial,
            blocks,
            eager: Arc::new(eager),
            notices: Vec::new(),
            jacobian_weight: 1.0,
        })
    }

    /// The backend that runs the model.
    pub fn backend(&self) -> Backend {
        Backend::Flex
    }

    /// What the user should be told about how the model runs.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The same model, sharing its data, without the Jacobians of its constraints.
    #[must_use]
    pub fn without_jacobian(&self) -> Self {
        Self {
            jacobian_weight: 0.0,
            ..self.clone()
        }
    }

    /// The part of the log-density that the constraints add.
    pub fn log_jacobian(&self, position: &[f64]) -> f64 {
        self.jacobian_weight * constrain_all(&self.parameters, position).1
    }

    /// The parameters on their natural scales, in the order of their declaration.
    pub fn constrain(&self, position: &[f64]) -> Vec<f64> {
        constrain_all(&self.parameters, position).0
    }
}

impl Target for Posterior {
    fn dimension(&self) -> usize {
        self.initial.len()
    }

    fn density(&self) -> Box<dyn Density + '_> {
        Box::new(self)
    }

    fn initial(&self) -> Vec<f64> {
        self.initial.clone()
    }

    fn names(&self) -> Vec<String> {
        self.parameters.iter().flat_map(Parameter::labels).collect()
    }

    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        Posterior::constrain(self, position)
    }

    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        self.blocks.clone()
    }
}

impl Density for &Posterior {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        self.eager
            .evaluate(&[position, &[self.jacobian_weight]].concat(), gradient)
    }
}
