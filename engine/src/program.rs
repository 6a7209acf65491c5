//! Tensor code run forwards only, many times over.

use burn_tensor::{Device, Tensor};

use crate::Error;

/// A compiled function from one vector to another.
#[derive(Debug)]
pub struct Program {
    outputs: usize,
}

impl Program {
    /// Records `build`, which is given a tensor of `inputs` values.
    pub fn compile(
        inputs: usize,
        build: impl Fn(&Device, Tensor<1>) -> Tensor<1>,
    ) -> Result<Self, Error> {
        let _ = (inputs, build);
        Err(Error::Model("the fused plan is not built yet".to_owned()))
    }

    /// The number of values that a run writes.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// A workspace for one thread.
    pub fn runner(&self) -> Runner<'_> {
        Runner { program: self }
    }
}

/// The workspace in which one thread runs a [`Program`].
#[derive(Debug)]
pub struct Runner<'a> {
    program: &'a Program,
}

impl Runner<'_> {
    /// Runs the program, without allocating.
    pub fn run(&mut self, input: &[f64], output: &mut [f64]) {
        let _ = (self.program, input, output);
    }
}
