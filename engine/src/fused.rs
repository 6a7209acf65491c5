//! A model's value and gradient as one plan, and its evaluation on the CPU.

use burn_tensor::Device;
use sampler::{Density, DensityError};

use crate::graph::{Gradient, Graph, Id};
use crate::lower::{Lowered, Refusal, lower};
use crate::machine::Workspace;
use crate::model::unconstrained_density;
use crate::plan::Plan;
use crate::{Error, Model, Parameter};

const ROWS_FOR_VALUE_PLAN: usize = 1500;

/// The graph of a log-density and its gradient.
pub(crate) struct Differentiated {
    pub(crate) graph: Graph,
    pub(crate) input: Id,
    pub(crate) value: Id,
    pub(crate) gradient: Gradient,
}

impl Differentiated {
    /// The inner error says why the model must run on eager burn.
    pub(crate) fn new(
        model: &impl Model,
        parameters: &[Parameter],
        inputs: usize,
    ) -> Result<Result<Self, Refusal>, Error> {
        let build = |device: &Device, input| {
            unconstrained_density(model, &model.load(device), parameters, input)
        };
        match lower(inputs, &build) {
            Ok(lowered) => Self::from_lowered(lowered).map(Ok),
            Err(Refusal::Invalid(reason)) => Err(Error::Model(reason)),
            Err(refusal) => Ok(Err(refusal)),
        }
    }

    fn from_lowered(
        Lowered {
            mut graph,
            input,
            output,
            outputs,
        }: Lowered,
    ) -> Result<Self, Error> {
        Error::unless_single(outputs)?;
        let gradient = graph.gradient(output, input);
        Ok(Self {
            graph,
            input,
            value: output,
            gradient,
        })
    }

    /// A plan whose outputs are the value, the gradient, and then `others`.
    pub(crate) fn plan(&self, others: &[Id]) -> Plan {
        Plan::new(
            &self.graph,
            self.input,
            &[&[self.value, self.gradient.table], others].concat(),
        )
    }
}

/// A model compiled for the CPU.
pub(crate) struct Fused {
    plan: Plan,
    /// The value alone, if the rows are enough to repay a second plan.
    value: Option<Plan>,
}

impl Fused {
    pub(crate) fn new(model: &Differentiated) -> Self {
        let plan = model.plan(&[]);
        let passes = plan.stages.iter().flat_map(|stage| &stage.passes);
        let is_large = passes.map(|pass| pass.rows).sum::<usize>() >= ROWS_FOR_VALUE_PLAN;
        let value = is_large.then(|| Plan::new(&model.graph, model.input, &[model.value]));
        Self { plan, value }
    }

    pub(crate) fn of_plan(plan: Plan) -> Self {
        Self { plan, value: None }
    }

    pub(crate) fn density(&self, jacobian_weight: f64) -> FusedDensity<'_> {
        let mut density = FusedDensity::new(&self.plan, jacobian_weight);
        density.value_plan = self.value.as_ref();
        density
    }
}

pub(crate) struct FusedDensity<'a> {
    workspace: Workspace<'a>,
    value_plan: Option<&'a Plan>,
}

impl<'a> FusedDensity<'a> {
    pub(crate) fn new(plan: &'a Plan, jacobian_weight: f64) -> Self {
        let mut workspace = Workspace::new(plan);
        workspace.input()[plan.input.len() - 1] = jacobian_weight;
        Self {
            workspace,
            value_plan: None,
        }
    }
}

impl Density for FusedDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        let dimension = self.workspace.input().len() - 1;
        self.workspace.input()[..dimension].copy_from_slice(position);
        self.workspace.run();
        gradient.copy_from_slice(&self.workspace.output(1)[..dimension]);
        Ok(self.workspace.output(0)[0])
    }

    fn value(&mut self, position: &[f64]) -> Result<f64, DensityError> {
        self.workspace.input()[..position.len()].copy_from_slice(position);
        let Some(plan) = self.value_plan else {
            self.workspace.run();
            return Ok(self.workspace.output(0)[0]);
        };
        let mut workspace = Workspace::new(plan);
        workspace.input().copy_from_slice(self.workspace.input());
        workspace.run();
        Ok(workspace.output(0)[0])
    }
}
