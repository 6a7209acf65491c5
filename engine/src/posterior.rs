//! A model made ready for the sampler.

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use sampler::{Density, GaussianBlock, SearchHints, Target};

use crate::evaluator::Evaluator;
use crate::mapping::Mapping;
use crate::parameter::constrain_all;
use crate::variable::Variable;
use crate::{Backend, Error, Model, Parameter, Precision, Processor, Traffic};

/// A [`Model`] on a backend: its log-density and gradient over unconstrained coordinates.
///
/// Clones share the data.
#[derive(Clone)]
pub struct Posterior {
    parameters: Vec<Parameter>,
    initial: Vec<f64>,
    blocks: Vec<GaussianBlock>,
    /// The coordinates of the scales that also multiply coefficients.
    pub(crate) loadings: Vec<usize>,
    evaluator: Arc<Evaluator>,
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
    pub(crate) source: Box<dyn Source>,
}

/// The script that a posterior was made from.
pub(crate) trait Source: Send + Sync {
    /// Names the first statement that has no finite density at these declared values.
    fn fault_at(&self, declared: &[f64]) -> Option<String>;

    /// Whether it has effects with a scale each, which draws can show how to centre.
    fn can_be_centred(&self) -> bool;

    /// Its `posterior` with those centred, from some of that one's `draws`.
    fn centred(&self, posterior: &Posterior, draws: &[&[f64]]) -> Result<Posterior, Error>;

    /// How often the steps of its differential equations are halved, if it has any.
    fn halvings(&self) -> Option<u32>;

    fn with_halvings(&self, halvings: u32, processor: &Processor) -> Result<Posterior, Error>;
}

const UNOPTIMISED: &str = "graunt was built without optimisation, and runs some thirty times slower: \
    build with `--release`, or set `opt-level = 3` under `[profile.dev.package.\"*\"]` in your Cargo.toml";

impl Posterior {
    /// Checks the model's declarations and prepares it on `backend`.
    ///
    /// A model that cannot be compiled runs on `flex`, with a [notice](Self::notices) of why.
    pub fn new(model: impl Model, backend: Backend) -> Result<Self, Error> {
        Self::on(model, &Processor::Backend(backend))
    }

    /// The same, on a particular GPU or burn device.
    pub fn on(model: impl Model, processor: &Processor) -> Result<Self, Error> {
        let parameters = model.parameters();
        let initial = starting_point(&parameters)?;
        let priors = model.gaussian_priors().into_iter();
        let blocks = priors
            .map(|prior| prior.resolve(&parameters))
            .collect::<Result<_, _>>()?;
        let mut notices = Vec::from_iter(cfg!(unoptimised).then(|| UNOPTIMISED.to_owned()));
        let evaluator = Evaluator::new(model, &parameters, processor, &initial, &mut notices)?;
        Ok(Self {
            parameters,
            initial,
            blocks,
            loadings: Vec::new(),
            evaluator: Arc::new(evaluator),
            notices,
            jacobian_weight: 1.0,
            report: None,
        })
    }

    /// The backend that runs the model, which after a fallback is not the one asked for.
    pub fn backend(&self) -> Backend {
        self.processor().backend()
    }

    /// The same, with its GPU or device.
    pub fn processor(&self) -> Processor {
        self.evaluator.processor()
    }

    /// What the user should be told about how the model runs.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// What one gradient asks of the GPU, if there is one.
    pub fn traffic(&self) -> Option<Traffic> {
        match &*self.evaluator {
            Evaluator::Gpu(accelerator) => Some(accelerator.traffic()),
            _ => None,
        }
    }

    /// The precisions in which a GPU does some of the work, and has agreed with the CPU so far.
    pub fn precisions_on_gpu(&self) -> Vec<Precision> {
        match &*self.evaluator {
            Evaluator::Gpu(accelerator) => accelerator.precisions(),
            _ => Vec::new(),
        }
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

    pub(crate) fn source(&self) -> Option<&dyn Source> {
        Some(&*self.report.as_ref()?.source)
    }

    /// The values that the model declares, which a script may report as others.
    pub(crate) fn declared(&self, position: &[f64]) -> Vec<f64> {
        constrain_all(&self.parameters, position).0
    }

    pub(crate) fn variables(&self) -> Vec<Variable> {
        match &self.report {
            Some(report) => report.variables.clone(),
            None => self.parameters.iter().map(Parameter::variable).collect(),
        }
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
            Evaluator::Eager(eager, _) => Box::new(eager.density(self.jacobian_weight)),
            Evaluator::Gpu(accelerator) => accelerator.density(self.jacobian_weight),
        }
    }

    fn exact_density(&self) -> Box<dyn Density + '_> {
        match &*self.evaluator {
            Evaluator::Gpu(accelerator) => accelerator.exact_density(self.jacobian_weight),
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

    fn search_hints(&self) -> SearchHints<'_> {
        let mut hints = SearchHints::default();
        hints.loadings.clone_from(&self.loadings);
        hints.work = match &*self.evaluator {
            Evaluator::Fused(fused) => fused.plan.work(),
            // Eager burn is slow, and a GPU is used only for large sums.
            _ => usize::MAX,
        };
        hints
    }

    fn batches_chains(&self) -> bool {
        matches!(&*self.evaluator, Evaluator::Gpu(_))
    }
}

impl fmt::Debug for Posterior {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Posterior")
            .field("parameters", &self.parameters)
            .field("backend", &self.backend())
            .finish_non_exhaustive()
    }
}
