//! A model's value and gradient as one plan, and its evaluation on the CPU.

use burn_tensor::Device;
use rayon::prelude::*;
use sampler::{Density, DensityError};

use crate::graph::Id;
use crate::lower::{Lowered, Refusal, lower};
use crate::machine::Workspace;
use crate::model::unconstrained_density;
use crate::plan::{Pass, Plan};
use crate::{Error, Model, Parameter};

const ROWS_FOR_VALUE_PLAN: usize = 1500;
/// A batch of positions is shared among the threads if each takes this many rows times instructions.
const WORK_WORTH_SHARING: usize = 1 << 16;
/// A batch is about so much work, so that a request to stop is soon heard.
const WORK_IN_A_BATCH: usize = 1 << 30;

/// A model compiled for the CPU.
pub(crate) struct Fused {
    /// Its outputs are the value and the gradient.
    pub(crate) plan: Plan,
    /// The node of the value.
    pub(crate) value: Id,
    /// The value alone, if the rows are enough to repay a second plan.
    value_plan: Option<Plan>,
}

impl Fused {
    /// The inner error says why the model must run on eager burn.
    pub(crate) fn compile(
        model: &impl Model,
        parameters: &[Parameter],
        inputs: usize,
    ) -> Result<Result<Self, Refusal>, Error> {
        let build = |device: &Device, input| {
            unconstrained_density(model, &model.load(device), parameters, input)
        };
        let Lowered {
            mut graph,
            input,
            output: value,
            outputs,
        } = match lower(inputs, &build) {
            Ok(lowered) => lowered,
            Err(Refusal::Invalid(reason)) => return Err(Error::Model(reason)),
            Err(refusal) => return Ok(Err(refusal)),
        };
        Error::unless_single(outputs)?;
        let gradient = graph.gradient(value, input);
        let plan = Plan::new(&graph, input, &[value, gradient]);
        let is_large = plan.rows() >= ROWS_FOR_VALUE_PLAN;
        Ok(Ok(Self {
            value_plan: is_large.then(|| Plan::new(&graph, input, &[value])),
            plan,
            value,
        }))
    }

    pub(crate) fn density(&self, jacobian_weight: f64) -> impl Density {
        FusedDensity {
            fused: self,
            workspace: Workspace::new(&self.plan),
            jacobian_weight,
        }
    }
}

struct FusedDensity<'a> {
    fused: &'a Fused,
    workspace: Workspace<'a>,
    jacobian_weight: f64,
}

/// The value at a position, and as much of the gradient as there is room for.
fn run(workspace: &mut Workspace, position: &[f64], weight: f64, gradient: &mut [f64]) -> f64 {
    workspace.set_position(position, weight);
    workspace.run();
    if !gradient.is_empty() {
        gradient.copy_from_slice(&workspace.output(1)[..gradient.len()]);
    }
    workspace.output(0)[0]
}

impl Density for FusedDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        Ok(run(
            &mut self.workspace,
            position,
            self.jacobian_weight,
            gradient,
        ))
    }

    fn value(&mut self, position: &[f64]) -> Result<f64, DensityError> {
        let mut own = self.fused.value_plan.as_ref().map(Workspace::new);
        let workspace = own.as_mut().unwrap_or(&mut self.workspace);
        Ok(run(workspace, position, self.jacobian_weight, &mut []))
    }

    fn evaluate_each(
        &mut self,
        positions: &[&[f64]],
        gradients: &mut [&mut [f64]],
    ) -> Result<Vec<f64>, DensityError> {
        if let ([position], [gradient]) = (positions, &mut *gradients) {
            return Ok(vec![self.evaluate(position, gradient)?]);
        }
        let (plan, weight) = (&self.fused.plan, self.jacobian_weight);
        let each = positions.par_iter().zip(gradients).map_init(
            || Workspace::new(plan),
            |workspace, (position, gradient)| run(workspace, position, weight, gradient),
        );
        Ok(each.collect())
    }

    fn value_each(&mut self, positions: &[&[f64]]) -> Result<Vec<f64>, DensityError> {
        if let [position] = positions {
            return Ok(vec![self.value(position)?]);
        }
        let plan = self.fused.value_plan.as_ref().unwrap_or(&self.fused.plan);
        let weight = self.jacobian_weight;
        let each = positions.par_iter().map_init(
            || Workspace::new(plan),
            |workspace, position| run(workspace, position, weight, &mut []),
        );
        Ok(each.collect())
    }

    fn batch_size(&self) -> usize {
        match self.fused.plan.passes().map(Pass::work).sum() {
            ..WORK_WORTH_SHARING => 1,
            work => (WORK_IN_A_BATCH / work).clamp(1, 256),
        }
    }
}
