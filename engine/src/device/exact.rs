//! A density in double precision: on the device where it can be trusted, and else on the CPU.

use sampler::{Density, DensityError};

use super::Double;
use crate::machine::Workspace;
use crate::plan::Plan;

pub(super) struct DoubleDensity<'a> {
    plan: &'a Plan,
    double: &'a Double,
    workspace: [Workspace<'a>; 1],
}

impl<'a> DoubleDensity<'a> {
    pub(super) fn new(plan: &'a Plan, double: &'a Double, jacobian_weight: f64) -> Self {
        let mut workspace = Workspace::new(plan);
        workspace.input()[plan.input.len() - 1] = jacobian_weight;
        Self {
            plan,
            double,
            workspace: [workspace],
        }
    }
}

impl Density for DoubleDensity<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        self.workspace[0].input()[..position.len()].copy_from_slice(position);
        self.double.run(self.plan, &mut self.workspace);
        gradient.copy_from_slice(&self.workspace[0].output(1)[..position.len()]);
        Ok(self.workspace[0].output(0)[0])
    }
}
