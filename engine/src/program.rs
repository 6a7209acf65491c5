//! Tensor code run forwards only, many times over.

use std::fmt;

use burn_tensor::{Device, Tensor};

use crate::Error;
use crate::lower::{Lowered, lower};
use crate::machine::Workspace;
use crate::plan::Plan;

/// A function from one vector to another, compiled to a fused plan. Threads can share it.
#[derive(Debug)]
pub struct Program {
    plan: Plan,
}

impl Program {
    /// Records and compiles `build`, which is given a tensor of `inputs` values.
    ///
    /// There is no eager fallback: an operation that the plan lacks is an error that names it.
    pub fn compile(
        inputs: usize,
        build: impl Fn(&Device, Tensor<1>) -> Tensor<1>,
    ) -> Result<Self, Error> {
        let Lowered {
            mut graph,
            input,
            output,
            outputs,
        } = lower(inputs, &build).map_err(|refusal| Error::Model(refusal.to_string()))?;
        let output = graph.store(output, outputs);
        Ok(Self {
            plan: Plan::new(&graph, input, &[output]),
        })
    }

    /// The number of values that a run writes.
    pub fn outputs(&self) -> usize {
        self.plan.outputs[0].len()
    }

    /// A workspace for one thread.
    pub fn runner(&self) -> Runner<'_> {
        Runner {
            workspace: Workspace::new(&self.plan),
        }
    }
}

/// The workspace in which one thread runs a [`Program`].
pub struct Runner<'a> {
    workspace: Workspace<'a>,
}

impl Runner<'_> {
    /// Runs the program, without allocating.
    ///
    /// # Panics
    /// If either slice has the wrong length.
    pub fn run(&mut self, input: &[f64], output: &mut [f64]) {
        self.workspace.input().copy_from_slice(input);
        self.workspace.run();
        output.copy_from_slice(self.workspace.output(0));
    }
}

impl fmt::Debug for Runner<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Runner").finish_non_exhaustive()
    }
}
