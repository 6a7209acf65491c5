//! A graph compiled into stages: a little scalar code, then passes over rows.
//!
//! Scalars and tables live in one array, the memory. A stage's passes read it and add their sums
//! to it, and the next stage begins when they have all finished.

mod allocate;
mod emit;
mod instruction;
mod layout;
mod schedule;
mod stage;

use std::ops::Range;

use crate::graph::{Binary, Column, Graph, Id, Shared, Unary};
#[cfg(feature = "gpu")]
pub(crate) use instruction::Space;
pub(crate) use instruction::{Code, Instruction, Operand, Pass};
use layout::Layout;
pub(crate) use schedule::live_nodes;
pub(crate) use stage::{LANES, Span, Stage};

/// The address of 1.
pub(crate) const ONE: u32 = 0;
/// The address of −0, which changes nothing when it is added.
pub(crate) const ZERO: u32 = 1;

/// One step of scalar code, over addresses in the memory.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    /// `a·b + c`, which stands for plain sums and products too.
    MulAdd {
        to: u32,
        a: u32,
        b: u32,
        c: u32,
    },
    Unary {
        function: Unary,
        to: u32,
        a: u32,
    },
    Binary {
        function: Binary,
        to: u32,
        a: u32,
        b: u32,
    },
    Choose {
        to: u32,
        mask: u32,
        yes: u32,
        no: u32,
    },
    Running {
        to: u32,
        from: u32,
        len: u32,
        backwards: bool,
    },
    /// One of the plan's [`Call`]s, by number.
    Call(u32),
}

/// A routine of linear algebra. Its result lies after its operands in the memory.
#[derive(Debug)]
pub(crate) struct Call {
    pub(crate) routine: linalg::Routine,
    pub(crate) forms: [linalg::Form; 3],
    pub(crate) operands: [Source; 2],
    pub(crate) to: usize,
}

#[derive(Debug)]
pub(crate) enum Source {
    Memory(Range<usize>),
    Data(Shared<Column>),
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) stages: Vec<Stage>,
    pub(crate) calls: Vec<Call>,
    pub(crate) memory_len: usize,
    pub(crate) constants: Vec<(u32, f64)>,
    /// The tables that are added to, and so begin each run at zero.
    pub(crate) cleared: Range<usize>,
    pub(crate) input: Range<usize>,
    pub(crate) outputs: Vec<Range<usize>>,
}

impl Plan {
    pub(crate) fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.stages.iter().flat_map(|stage| &stage.passes)
    }

    /// About how many multiplications a run takes.
    pub(crate) fn work(&self) -> usize {
        let routine = |call: &Call| call.forms[0].entries() * call.forms[2].columns;
        let steps = self.stages.iter().map(|stage| stage.steps.len());
        (self
            .passes()
            .map(Pass::work)
            .chain(self.calls.iter().map(routine))
            .chain(steps))
        .sum()
    }

    /// The rows of all its passes.
    pub(crate) fn rows(&self) -> usize {
        self.passes().map(|pass| pass.rows).sum()
    }

    /// Compiles what is needed for `outputs`, which are scalars or tables.
    pub(crate) fn new(graph: &Graph, input: Id, outputs: &[Id]) -> Self {
        let live = schedule::live_nodes(graph, &[outputs, &[input]].concat());
        let layout = Layout::new(graph, &live, outputs);
        let mut calls = Vec::new();
        let stages = schedule::schedule(graph, &live)
            .into_iter()
            .map(|work| {
                let steps = work
                    .scalars
                    .iter()
                    .filter_map(|job| layout.step(graph, job, &mut calls))
                    .collect();
                Stage::new(graph, &layout, steps, &work.passes)
            })
            .collect();
        let range =
            |id: Id| layout.address(id) as usize..layout.address(id) as usize + graph.len(id);
        let constant = |&id: &Id| Some((layout.address(id), graph.as_constant(id)?));
        Self {
            stages,
            calls,
            memory_len: layout.len,
            constants: live
                .iter()
                .filter_map(constant)
                .chain([(ONE, 1.0), (ZERO, -0.0)])
                .collect(),
            cleared: layout.cleared.clone(),
            input: range(input),
            outputs: outputs.iter().map(|&id| range(id)).collect(),
        }
    }
}
