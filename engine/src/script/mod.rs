//! A model as statements in order, as in Stan or BUGS.
//!
//! The statements are run several times: to find the parameters, to find what each hierarchy's scale
//! depends on, and to record the log-density and each kind of result.

mod centring;
mod hierarchy;
mod hints;
mod results;
mod review;
mod scope;
mod statement;

use std::fmt;
use std::sync::Arc;

use burn_tensor::{Device, Tensor};
use feedback::Progress;
use sampler::{Settings, Target};

use crate::capture::record;
use crate::catching::catching;
use crate::mapping::Mapping;
use crate::posterior::Report;
use crate::processes::with_halved_steps;
use crate::terminal::Terminal;
use crate::variable::Variable;
use crate::{
    Backend, Draws, Error, GaussianPrior, Model, Parameter, Posterior, Processor, Values, column,
    eager,
};
use hierarchy::Forms;
pub use scope::Scope;
use scope::Source;
use statement::Statement;

/// A model whose parameters, priors and observations are each stated once, in order.
///
/// The statements run a few times, to be recorded, and must say the same each time.
#[derive(Clone)]
pub struct Script {
    statements: Arc<dyn Fn(&mut Scope) + Send + Sync>,
    parameters: Vec<Parameter>,
    forms: Forms,
    /// The vectors that have a scale for each element.
    locally_scaled: Vec<String>,
    hints: Vec<GaussianPrior>,
    /// Those of the hints whose effects are correlated, by number.
    correlated: Vec<usize>,
    uses_observations: bool,
    /// How often the steps of its differential equations are halved, if it has any.
    halvings: Option<u32>,
}

impl Script {
    /// Runs and checks the statements.
    pub fn new(statements: impl Fn(&mut Scope) + Send + Sync + 'static) -> Result<Self, Error> {
        let mut script = Self {
            statements: Arc::new(statements),
            parameters: Vec::new(),
            forms: Forms::default(),
            locally_scaled: Vec::new(),
            hints: Vec::new(),
            correlated: Vec::new(),
            uses_observations: true,
            halvings: None,
        };
        let hierarchies;
        (
            script.parameters,
            hierarchies,
            script.locally_scaled,
            script.halvings,
        ) = script.survey(|scope| {
            let described = scope
                .hierarchies
                .into_iter()
                .map(|hierarchy| (hierarchy.name, hierarchy.structures));
            (
                scope.parameters,
                Vec::from_iter(described),
                Vec::from_iter(scope.local_scales.into_iter().map(|(name, _)| name)),
                scope.takes_steps.then_some(0),
            )
        })?;
        if script
            .parameters
            .iter()
            .all(|parameter| parameter.dimension() == 0)
        {
            return Err(Error::Model(
                "the script has no unknowns: declare one with `sample`".to_owned(),
            ));
        }
        script.find_hints(&hierarchies)?;
        Ok(script)
    }

    /// The same model without its observations. Its draws are the prior's, if that is proper.
    #[must_use]
    pub fn prior(&self) -> Self {
        Self {
            uses_observations: false,
            ..self.clone()
        }
    }

    /// Prepares the model on a backend, as [`Posterior::new`] does.
    pub fn posterior(&self, backend: Backend) -> Result<Posterior, Error> {
        self.reporting(Posterior::new(Declared(self.clone()), backend)?)
    }

    /// Prepares the model on a particular GPU or burn device, as [`Posterior::on`] does.
    pub fn on(&self, processor: &Processor) -> Result<Posterior, Error> {
        self.reporting(Posterior::on(Declared(self.clone()), processor)?)
    }

    /// Samples on the fused backend, as [`Posterior::sample`] does.
    pub fn sample(&self, settings: &Settings) -> Result<Draws, Error> {
        self.sample_with(settings, &Terminal::default())
    }

    /// The same, for a caller who follows the run in its own way. `&()` prints nothing.
    pub fn sample_with(
        &self,
        settings: &Settings,
        progress: &dyn Progress,
    ) -> Result<Draws, Error> {
        let posterior = self.posterior(Backend::Fused)?;
        (posterior.sample_with(settings, progress)).map_err(|error| Error::Model(error.to_string()))
    }

    fn run<'a>(&'a self, source: Source<'a>, device: &Device) -> Scope<'a> {
        let mut scope = Scope::new(source, &self.forms, device);
        let (outcome, takes_steps) = with_halved_steps(self.halvings.unwrap_or(0), || {
            catching(|| (self.statements)(&mut scope))
        });
        match (outcome, &scope.latest) {
            (Ok(()), _) => {}
            (Err(reason), None) => panic!("the first statement: {reason}"),
            (Err(reason), Some(latest)) if scope.is_within => panic!("{}: {reason}", latest.name()),
            (Err(reason), Some(latest)) => {
                panic!("the statement after {}: {reason}", latest.name())
            }
        }
        scope.takes_steps = takes_steps;
        scope
    }

    /// The terms of the log-density, statement by statement.
    fn terms(&self, scope: &Scope) -> Vec<(Statement, Tensor<1>)> {
        let mut terms = scope.priors.clone();
        if self.uses_observations {
            terms.extend(scope.likelihoods());
        }
        terms
    }

    /// What `read` finds in one run of the statements, which is only recorded if it can be.
    fn survey<T>(&self, read: impl Fn(Scope) -> T) -> Result<T, Error> {
        let found = std::cell::RefCell::new(None);
        let build = |device: &Device, input| {
            found.replace(Some(read(self.run(Source::Central, device))));
            input
        };
        if record(1, &build).is_err() {
            let device = eager::flex()?;
            catching(|| build(&device, column(&[0.0], &device))).map_err(Error::Model)?;
        }
        Ok(found.into_inner().expect("the statements have run"))
    }

    /// A function of the natural values of some declared parameters. The others are central.
    fn function_of<F: Fn(Scope) -> Tensor<1> + Send + Sync + 'static>(
        &self,
        parameters: &[Parameter],
        read: F,
    ) -> (
        Vec<f64>,
        impl Fn(Tensor<1>) -> Tensor<1> + Send + Sync + use<F>,
    ) {
        let variables: Vec<Variable> = parameters.iter().map(Parameter::variable).collect();
        let script = self.clone();
        let function = move |all: Tensor<1>| {
            let values = Values::split(&variables, &all);
            read(script.run(Source::Declared(&values), values.device()))
        };
        (
            parameters
                .iter()
                .flat_map(Parameter::central_values)
                .collect(),
            function,
        )
    }

    /// Has the posterior report the script's values and derived quantities.
    fn reporting(&self, mut posterior: Posterior) -> Result<Posterior, Error> {
        // One effect is the others times loadings, which are functions of the same parameters as its scale.
        let blocks = posterior.gaussian_blocks();
        posterior.loadings = Vec::from_iter(
            self.correlated
                .iter()
                .flat_map(|&hint| blocks[hint].scales.clone()),
        );
        posterior.loadings.sort_unstable();
        posterior.loadings.dedup();
        let names = Arc::new(std::sync::OnceLock::new());
        let found = names.clone();
        let (typical, function) = self.function_of(&self.parameters, move |scope| {
            let (mut variables, mut labels, mut tensors) = (Vec::new(), Vec::new(), Vec::new());
            for reported in scope.reported {
                tensors.extend((reported.variable.len() > 0).then_some(reported.value));
                variables.push(reported.variable);
                labels.extend(reported.labels);
            }
            found.get_or_init(|| (variables, labels));
            tensors.push(scope.log_jacobian);
            Tensor::cat(tensors, 0)
        });
        let mapping = Mapping::new(&typical, function)?;
        let (variables, labels) = names.get().cloned().expect("the statements have run");
        posterior.report = Some(Arc::new(Report {
            variables,
            labels,
            mapping,
            source: Box::new(self.clone()),
        }));
        Ok(posterior)
    }
}

/// A script as the engine sees it: over deviations and shares, where the script has its own values.
struct Declared(Script);

impl Model for Declared {
    type Data = ();

    fn parameters(&self) -> Vec<Parameter> {
        self.0.parameters.clone()
    }

    fn load(&self, _: &Device) {}

    fn log_density(&self, (): &(), values: &Values) -> Tensor<1> {
        let scope = self.0.run(Source::Declared(values), values.device());
        let terms = self.0.terms(&scope).into_iter();
        let total = terms.fold(column(&[0.0], values.device()), |total, (_, terms)| {
            total + terms.sum()
        });
        match &values.jacobian_weight {
            Some(weight) => total + scope.log_jacobian * (weight.clone() - 1.0),
            None => total,
        }
    }

    fn gaussian_priors(&self) -> Vec<GaussianPrior> {
        self.0.hints.clone()
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Script");
        fields
            .field("parameters", &self.parameters)
            .finish_non_exhaustive()
    }
}
