//! A model made ready for the sampler.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use burn_tensor::Device;
use sampler::{Density, GaussianBlock, Target};

use crate::device::{Accelerator, Division, backend_of, preferred_gpu};
use crate::eager::{self, Eager};
use crate::fused::{Differentiated, Fused};
use crate::mapping::Mapping;
use crate::parameter::constrain_all;
use crate::variable::Variable;
use crate::{Backend, Error, Model, Parameter};

/// A [`Model`] on a backend: its log-density and gradient over unconstrained coordinates.
///
/// Clones share the data.
#[derive(Clone)]
pub struct Posterior {
    parameters: Vec<Parameter>,
    initial: Vec<f64>,
    blocks: Vec<GaussianBlock>,
    evaluator: Arc<Evaluator>,
    backend: Backend,
    notices: Vec<String>,
    jacobian_weight: f64,
    pub(crate) report: Option<Arc<Report>>,
}

/// What a script reports in place of the parameters that it declares to the engine.
pub(crate) struct Report {
    pub(crate) variables: Vec<Variable>,
    pub(crate) labels: Vec<String>,
    /// From the declared values to the reported ones, and then the log-Jacobian between them.
    pub(crate) mapping: Mapping,
}

const UNOPTIMISED: &str = "graunt was built without optimisation, and runs some thirty times slower: \
    build with `--release`, or set `opt-level = 3` under `[profile.dev.package.\"*\"]` in your Cargo.toml";

enum Evaluator {
    Fused(Fused),
    Eager(Eager),
    Device(Accelerator),
}

impl Posterior {
    /// Checks the model's declarations and prepares it on `backend`.
    ///
    /// A model that cannot be compiled runs on `flex`, with a [notice](Self::notices) of why.
    pub fn new(model: impl Model, backend: Backend) -> Result<Self, Error> {
        backend.check()?;
        let device = (backend == Backend::Wgpu).then(preferred_gpu).transpose()?;
        Self::prepare(model, backend, device.as_ref())
    }

    /// Prepares the model with its rows on any burn device, such as one of [`devices`](crate::devices).
    ///
    /// The chains run together in f32. The device is compared with the CPU now and during sampling,
    /// and a disagreement is an error. If it [has f64](crate::has_double_precision), it uses that for
    /// the mode and its curvature, and for the chains of a model that fails the first comparison.
    pub fn on_device(model: impl Model, device: &Device) -> Result<Self, Error> {
        Self::prepare(model, backend_of(device), Some(device))
    }

    fn prepare(
        model: impl Model,
        backend: Backend,
        device: Option<&Device>,
    ) -> Result<Self, Error> {
        let parameters = model.parameters();
        let initial = starting_point(&parameters)?;
        let priors = model.gaussian_priors().into_iter();
        let blocks = priors
            .map(|prior| prior.resolve(&parameters))
            .collect::<Result<_, _>>()?;
        let mut notices = Vec::from_iter(cfg!(unoptimised).then(|| UNOPTIMISED.to_owned()));
        let mut compiled = None;
        if backend == Backend::Fused || device.is_some() {
            match Differentiated::new(&model, &parameters, initial.len() + 1)? {
                Ok(graph) => compiled = Some(graph),
                Err(refusal) => notices.push(format!(
                    "the model runs on the much slower `flex` backend, because {refusal}"
                )),
            }
        }
        let (evaluator, backend) = if let Some(graph) = compiled {
            drop(model);
            Evaluator::compiled(graph, device, &initial, &mut notices)?
        } else {
            let (device, backend) = eager::device(backend)?;
            (
                Evaluator::Eager(Eager::new(model, parameters.clone(), device, &initial)?),
                backend,
            )
        };
        Ok(Self {
            parameters,
            initial,
            blocks,
            evaluator: Arc::new(evaluator),
            backend,
            notices,
            jacobian_weight: 1.0,
            report: None,
        })
    }

    /// The backend that runs the model, which after a fallback is not the one asked for.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// What the user should be told about how the model runs.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The kernels that a device is sent for one gradient of all chains, if there is a device.
    ///
    /// For a device that does not take WGSL these are burn's operations, of which it may fuse many.
    pub fn dispatches(&self) -> Option<usize> {
        match &*self.evaluator {
            Evaluator::Device(accelerator) => accelerator.operations(),
            _ => None,
        }
    }

    /// Whether the mode and its curvature are found on a device, which has agreed with the CPU so far.
    pub fn is_exact_on_device(&self) -> bool {
        matches!(&*self.evaluator, Evaluator::Device(accelerator) if accelerator.is_exact_on_device())
    }

    /// The same model without the Jacobians of its constraints, for maximum likelihood.
    #[must_use]
    pub fn without_jacobian(&self) -> Self {
        Self {
            jacobian_weight: 0.0,
            ..self.clone()
        }
    }

    /// The part of the log-density that the constraints add.
    pub fn log_jacobian(&self, position: &[f64]) -> f64 {
        self.jacobian_weight * self.natural(position).1
    }

    /// The parameters on their natural scales, in the order of their declaration.
    pub fn constrain(&self, position: &[f64]) -> Vec<f64> {
        self.natural(position).0
    }

    fn natural(&self, position: &[f64]) -> (Vec<f64>, f64) {
        let (declared, log_jacobian) = constrain_all(&self.parameters, position);
        let Some(report) = &self.report else {
            return (declared, log_jacobian);
        };
        let mut reported = report.mapping.at(&declared);
        let more = reported.pop().expect("the log-Jacobian is last");
        (reported, log_jacobian + more)
    }

    pub(crate) fn variables(&self) -> Vec<Variable> {
        match &self.report {
            Some(report) => report.variables.clone(),
            None => self.parameters.iter().map(Parameter::variable).collect(),
        }
    }
}

impl Evaluator {
    fn compiled(
        graph: Differentiated,
        device: Option<&Device>,
        initial: &[f64],
        notices: &mut Vec<String>,
    ) -> Result<(Self, Backend), Error> {
        let Some(device) = device else {
            return Ok((Self::Fused(Fused::new(&graph)), Backend::Fused));
        };
        let division = Division::new(graph);
        let share = division.share();
        if share == 0.0 {
            notices.push("the model runs on the `fused` backend, because none of its sums over rows suits a device".to_owned());
            return Ok((Self::Fused(Fused::of_plan(division.plan)), Backend::Fused));
        }
        if share < 0.5 {
            notices.push(format!(
                "only {:.0}% of the model's work suits a device; the rest runs on the CPU",
                100.0 * share
            ));
        }
        let accelerator = Accelerator::new(division, device, initial)?;
        if !accelerator.is_single() {
            notices.push(
                "the device runs in double precision, because single is too coarse for this model"
                    .to_owned(),
            );
        }
        Ok((Self::Device(accelerator), backend_of(device)))
    }
}

fn starting_point(parameters: &[Parameter]) -> Result<Vec<f64>, Error> {
    let mut initial = Vec::new();
    let mut names = HashSet::new();
    for parameter in parameters {
        initial.extend(parameter.initial()?);
        if !names.insert(parameter.name()) {
            return Err(Error::Parameter {
                name: parameter.name().to_owned(),
                problem: "it is declared twice".to_owned(),
            });
        }
    }
    Ok(initial)
}

impl Target for Posterior {
    fn dimension(&self) -> usize {
        self.initial.len()
    }

    fn density(&self) -> Box<dyn Density + '_> {
        match &*self.evaluator {
            Evaluator::Fused(fused) => Box::new(fused.density(self.jacobian_weight)),
            Evaluator::Eager(eager) => Box::new(eager.density(self.jacobian_weight)),
            Evaluator::Device(accelerator) => accelerator.density(self.jacobian_weight),
        }
    }

    fn exact_density(&self) -> Box<dyn Density + '_> {
        match &*self.evaluator {
            Evaluator::Device(accelerator) => accelerator.exact_density(self.jacobian_weight),
            _ => self.density(),
        }
    }

    fn initial(&self) -> Vec<f64> {
        self.initial.clone()
    }

    fn names(&self) -> Vec<String> {
        match &self.report {
            Some(report) => report.labels.clone(),
            None => self.parameters.iter().flat_map(Parameter::labels).collect(),
        }
    }

    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        Posterior::constrain(self, position)
    }

    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        self.blocks.clone()
    }

    fn batches_chains(&self) -> bool {
        matches!(&*self.evaluator, Evaluator::Device(accelerator) if accelerator.is_single())
    }
}

impl fmt::Debug for Posterior {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Posterior")
            .field("parameters", &self.parameters)
            .field("backend", &self.backend)
            .finish_non_exhaustive()
    }
}
