//! Tensor code run forwards only, many times over.

use std::fmt;

use parking_lot::Mutex;

use burn_tensor::{Device, Tensor};

use crate::device::{Double, Resident};
use crate::lower::{Lowered, lower};
use crate::machine::{Buffers, Workspace};
use crate::plan::Plan;
use crate::{Error, Gpu};

/// A function from one vector to another, compiled to a fused plan. Threads can share it.
pub struct Program {
    plan: Plan,
    double: Option<Double>,
    /// Threads of the pool keep to their own, so that none waits for a lock.
    idle: Box<[Idle; 16]>,
}

/// Buffers that are not in use, on a cache line of their own.
#[derive(Default)]
#[repr(align(128))]
struct Idle(Mutex<Vec<Buffers>>);

impl Program {
    /// Records and compiles `build`, which is given a tensor of `inputs` values.
    ///
    /// There is no eager fallback: an operation that the plan lacks is an error that names it.
    pub fn compile(
        inputs: usize,
        build: impl Fn(&Device, Tensor<1>) -> Tensor<1>,
    ) -> Result<Self, Error> {
        let lowered = lower(inputs, &build).map_err(|refusal| Error::Model(refusal.to_string()))?;
        Ok(Self::of(lowered))
    }

    pub(crate) fn of(
        Lowered {
            mut graph,
            input,
            output,
            outputs,
        }: Lowered,
    ) -> Self {
        let output = graph.store(output, outputs);
        Self {
            plan: Plan::new(&graph, input, &[output]),
            double: None,
            idle: Default::default(),
        }
    }

    /// The same, with its sums over rows on a GPU, if that has f64.
    ///
    /// The GPU is compared with the CPU now and then, and is dropped if it fails or they disagree.
    #[must_use]
    pub fn on_gpu(mut self, gpu: &Gpu) -> Self {
        let resident = Resident::load(&self.plan, None, gpu).ok();
        self.double =
            (resident.map(|resident| Double::new(&self.plan, resident))).filter(Double::is_trusted);
        self
    }

    /// Whether it runs on a GPU, which has agreed with the CPU so far.
    pub fn uses_gpu(&self) -> bool {
        self.double.as_ref().is_some_and(Double::is_trusted)
    }

    /// The number of values that a run writes.
    pub fn outputs(&self) -> usize {
        self.plan.outputs[0].len()
    }

    /// One run on the CPU, for a caller that cannot keep a runner.
    pub(crate) fn at(&self, input: &[f64]) -> Vec<f64> {
        let Idle(idle) = &self.idle[rayon::current_thread_index().unwrap_or(0) % self.idle.len()];
        let buffers = idle.lock().pop();
        let mut workspace = match buffers {
            Some(buffers) => Workspace::reusing(&self.plan, buffers),
            None => Workspace::new(&self.plan),
        };
        workspace.input().copy_from_slice(input);
        workspace.run();
        let output = workspace.output(0).to_vec();
        idle.lock().push(workspace.into_buffers());
        output
    }

    /// A workspace for one thread.
    pub fn runner(&self) -> Runner<'_> {
        Runner {
            program: self,
            workspaces: vec![Workspace::new(&self.plan)],
        }
    }
}

/// The workspace in which one thread runs a [`Program`].
pub struct Runner<'a> {
    program: &'a Program,
    /// One for each input that a device takes at once.
    workspaces: Vec<Workspace<'a>>,
}

impl Runner<'_> {
    /// Runs the program. On the CPU only a factorisation or a wide product allocates.
    ///
    /// # Panics
    /// If either slice has the wrong length.
    pub fn run(&mut self, input: &[f64], output: &mut [f64]) {
        assert_eq!(output.len(), self.program.outputs());
        self.run_each(input, output);
    }

    /// Runs the program on inputs that lie end to end. A device takes them all in one launch.
    ///
    /// # Panics
    /// If the slices do not hold the same number of whole inputs and outputs.
    pub fn run_each(&mut self, inputs: &[f64], outputs: &mut [f64]) {
        let Program { plan, double, .. } = self.program;
        let (taken, given) = (plan.input.len(), self.program.outputs());
        let runs = inputs.len().checked_div(taken).unwrap_or(1);
        assert_eq!((inputs.len(), outputs.len()), (runs * taken, runs * given));
        let together = if double.is_some() { runs.max(1) } else { 1 };
        while self.workspaces.len() < together {
            self.workspaces.push(Workspace::new(plan));
        }
        let workspaces = &mut self.workspaces[..together];
        for first in (0..runs).step_by(together) {
            for (run, workspace) in (first..).zip(&mut *workspaces) {
                workspace
                    .input()
                    .copy_from_slice(&inputs[run * taken..][..taken]);
            }
            match double {
                Some(double) => double.run(plan, workspaces),
                None => workspaces[0].run(),
            }
            for (run, workspace) in (first..).zip(&*workspaces) {
                outputs[run * given..][..given].copy_from_slice(workspace.output(0));
            }
        }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Program").finish_non_exhaustive()
    }
}

impl fmt::Debug for Runner<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Runner").finish_non_exhaustive()
    }
}
