//! A graph compiled into stages: a little scalar code, then passes over rows.
//!
//! Scalars and tables live in one array, the memory. A stage's passes read it and add their sums
//! to it, and the next stage begins when they have all finished.

mod allocate;
mod emit;
mod instruction;
mod schedule;
mod stage;

use std::ops::Range;

use crate::graph::{Binary, Graph, Id, Op, Place, TILE, Unary};
pub(crate) use instruction::{Code, Instruction, Operand, Pass, Space};
pub(crate) use stage::{Collector, LANES, Span, Stage};

/// The address of 1.
pub(crate) const ONE: u32 = 0;
/// The address of −0, which changes nothing when it is added.
pub(crate) const ZERO: u32 = 1;

/// One step of scalar code, over addresses in the memory.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Add {
        to: u32,
        a: u32,
        b: u32,
    },
    Mul {
        to: u32,
        a: u32,
        b: u32,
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
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) stages: Vec<Stage>,
    pub(crate) memory_len: usize,
    pub(crate) constants: Vec<(u32, f64)>,
    /// The tables that are added to, and so begin each run at zero.
    pub(crate) cleared: Range<usize>,
    pub(crate) input: Range<usize>,
    pub(crate) outputs: Vec<Range<usize>>,
}

impl Plan {
    /// Compiles what is needed for `outputs`, which are scalars or tables.
    pub(crate) fn new(graph: &Graph, input: Id, outputs: &[Id]) -> Self {
        let live = schedule::live_nodes(graph, &[outputs, &[input]].concat());
        let layout = Layout::new(graph, &live);
        let stages = schedule::schedule(graph, &live)
            .into_iter()
            .map(|work| {
                let steps = work
                    .scalars
                    .iter()
                    .filter_map(|job| layout.step(graph, job))
                    .collect();
                Stage::new(graph, &layout, steps, &work.passes)
            })
            .collect();
        let range =
            |id: Id| layout.address(id) as usize..layout.address(id) as usize + graph.len(id);
        let constant = |&id: &Id| Some((layout.address(id), graph.as_constant(id)?));
        Self {
            stages,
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

/// Where each scalar and table lives.
struct Layout {
    addresses: Vec<u32>,
    cleared: Range<usize>,
    len: usize,
}

impl Layout {
    fn new(graph: &Graph, live: &[Id]) -> Self {
        let mut addresses = vec![u32::MAX; graph.size()];
        let mut windowed = vec![false; graph.size()];
        for &id in live {
            if let Op::Window(table, _) = graph.op(id) {
                windowed[table.index()] = true;
            }
        }
        let mut len = 2;
        let mut reserve = |id: Id| {
            let address = u32::try_from(len).expect("a plan's tables hold fewer than 2³² values");
            // The last tile of a window reads past the table's end.
            len += graph.len(id) + if windowed[id.index()] { TILE } else { 0 };
            (address, len)
        };
        let mut cleared = 2..2;
        for &id in live
            .iter()
            .filter(|&&id| matches!(graph.op(id), Op::Table(_)))
        {
            (addresses[id.index()], cleared.end) = reserve(id);
        }
        for &id in live {
            addresses[id.index()] = match *graph.op(id) {
                Op::Table(_) => continue,
                Op::Input | Op::Running { .. } => reserve(id).0,
                _ if !graph.is_scalar(id) => continue,
                Op::Element(table, offset) => addresses[table.index()] + offset as u32,
                Op::Rule(value, _) => addresses[value.index()],
                _ => reserve(id).0,
            };
        }
        Self {
            addresses,
            cleared,
            len,
        }
    }

    fn address(&self, id: Id) -> u32 {
        self.addresses[id.index()]
    }

    fn step(&self, graph: &Graph, job: &schedule::Scalar) -> Option<Step> {
        let at = |id| self.address(id);
        let id = match *job {
            schedule::Scalar::Node(id) => id,
            schedule::Scalar::Part(table, part) => {
                let Place::At(offset) = part.place else {
                    unreachable!("a part of one row has a fixed place")
                };
                let to = at(table) + offset as u32;
                return Some(Step::Add {
                    to,
                    a: to,
                    b: at(part.source),
                });
            }
        };
        let to = at(id);
        Some(match *graph.op(id) {
            Op::Unary(function, a) => Step::Unary {
                function,
                to,
                a: at(a),
            },
            Op::Binary(Binary::Add, a, b) => Step::Add {
                to,
                a: at(a),
                b: at(b),
            },
            Op::Binary(Binary::Mul, a, b) => Step::Mul {
                to,
                a: at(a),
                b: at(b),
            },
            Op::Binary(function, a, b) => Step::Binary {
                function,
                to,
                a: at(a),
                b: at(b),
            },
            Op::Where(mask, yes, no) => Step::Choose {
                to,
                mask: at(mask),
                yes: at(yes),
                no: at(no),
            },
            Op::Running { table, backwards } => Step::Running {
                to,
                from: at(table),
                len: graph.len(id) as u32,
                backwards,
            },
            _ => return None,
        })
    }
}
