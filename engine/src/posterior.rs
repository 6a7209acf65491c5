//! A model made ready for the sampler.

use std::collections::HashSet;
use std::sync::Arc;

use burn_tensor::Device;
use sampler::{Density, DensityError, GaussianBlock, Target};

use crate::eager::{self, Eager};
use crate::lower::{Lowered, Refusal, lower};
use crate::machine::Workspace;
use crate::model::unconstrained_density;
use crate::parameter::constrain_all;
use crate::plan::Plan;
use crate::{Backend, Error, Model, Parameter};

/// A [`Model`] on a backend: its log-density and gradient over unconstrained coordinates.
#[derive(Clone)]
pub struct Posterior {
    parameters: Vec<Parameter>,
    initial: Vec<f64>,
    blocks: Vec<GaussianBlock>,
    evaluator: Arc<Evaluator>,
    backend: Backend,
    notices: Vec<String>,
    jacobian_weight: f64,
}

enum Evaluator {
    Fused(Plan),
    Eager(Eager),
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
        let start = [&initial[..], &[1.0]].concat();
        let mut notices = Vec::new();
        let compiled = match backend {
            Backend::Fused => compile(&model, &parameters, start.len(), &mut notices)?,
            _ => None,
        };
        let (evaluator, backend) = match compiled {
            Some(plan) => (Evaluator::Fused(plan), backend),
            None => {
                let (device, backend) = eager::device(backend)?;
                (
                    Evaluator::Eager(Eager::new(model, parameters.clone(), device, &start)?),
                    backend,
                )
            }
        };
        Ok(Self {
            parameters,
            initial,
            blocks,
            evaluator: Arc::new(evaluator),
            backend,
            notices,
            jacobian_weight: 1.0,
        })
    }

    /// The backend that runs the model.
    pub fn backend(&self) -> Backend {
        self.backend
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
        let jacobian_weight = self.jacobian_weight;
        match &*self.evaluator {
            Evaluator::Fused(plan) => Box::new(FusedDensity {
                workspace: Workspace::new(plan),
                jacobian_weight,
            }),
            Evaluator::Eager(eager) => Box::new(EagerDensity {
                eager,
                jacobian_weight,
            }),
        }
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

/// The plan for a model's value and gradient, or a notice of why there is none.
fn compile(
    model: &impl Model,
    parameters: &[Parameter],
    inputs: usize,
    notices: &mut Vec<String>,
) -> Result<Option<Plan>, Error> {
    let build = |device: &Device, input| {
        unconstrained_density(model, &model.load(device), parameters, input)
    };
    match lower(inputs, &build) {
        Ok(lowered) => differentiated(lowered).map(Some),
        Err(Refusal::Invalid(reason)) => Err(Error::Model(reason)),
        Err(refusal) => {
            notices.push(format!(
                "the model runs on the much slower `flex` backend, because {refusal}"
            ));
            Ok(None)
        }
    }
}

fn differentiated(
    Lowered {
        mut graph,
        input,
        output,
        outputs,
    }: Lowered,
) -> Result<Plan, Error> {
    Error::unless_single(outputs)?;
    let gradient = graph.gradient(output, input);
    Ok(Plan::new(&graph, input, &[output, gradient]))
}

struct FusedDensity<'a> {
    workspace: Workspace<'a>,
    jacobian_weight: f64,
}

impl Density for FusedDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        let (weight, coordinates) = self
            .workspace
            .input()
            .split_last_mut()
            .expect("the weight is an input");
        coordinates.copy_from_slice(position);
        *weight = self.jacobian_weight;
        self.workspace.run();
        gradient.copy_from_slice(&self.workspace.output(1)[..position.len()]);
        Ok(self.workspace.output(0)[0])
    }
}

struct EagerDensity<'a> {
    eager: &'a Eager,
    jacobian_weight: f64,
}

impl Density for EagerDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        self.eager
            .evaluate(&[position, &[self.jacobian_weight]].concat(), gradient)
    }
}
