//! The addresses of scalars and tables, and the scalar code that works on them.

use std::ops::Range;

use super::{Call, ONE, Source, Step, ZERO, schedule};
use crate::graph::{Binary, Graph, Id, Op, Place, TILE};

/// Where each scalar and table lives.
pub(super) struct Layout {
    addresses: Vec<u32>,
    /// Whether a node is a product that is computed within the one sum that uses it.
    merged: Vec<bool>,
    pub(super) cleared: Range<usize>,
    pub(super) len: usize,
}

impl Layout {
    pub(super) fn new(graph: &Graph, live: &[Id], outputs: &[Id]) -> Self {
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
                Op::Input | Op::Running { .. } | Op::Dense(_) => reserve(id).0,
                _ if !graph.is_scalar(id) => continue,
                Op::Element(table, offset) => addresses[table.index()] + offset as u32,
                Op::Rule(value, _) => addresses[value.index()],
                _ => reserve(id).0,
            };
        }
        Self {
            addresses,
            merged: merged_products(graph, live, outputs),
            cleared,
            len,
        }
    }

    pub(super) fn address(&self, id: Id) -> u32 {
        self.addresses[id.index()]
    }

    pub(super) fn step(
        &self,
        graph: &Graph,
        job: &schedule::Scalar,
        calls: &mut Vec<Call>,
    ) -> Option<Step> {
        let at = |id| self.address(id);
        let add = |to, term: Id, c| match *graph.op(term) {
            Op::Binary(_, a, b) if self.merged[term.index()] => Step::MulAdd {
                to,
                a: at(a),
                b: at(b),
                c,
            },
            _ => Step::MulAdd {
                to,
                a: ONE,
                b: at(term),
                c,
            },
        };
        let id = match *job {
            schedule::Scalar::Node(id) if self.merged[id.index()] => return None,
            schedule::Scalar::Node(id) => id,
            schedule::Scalar::Part(table, part) => {
                let Place::At(offset) = part.place else {
                    unreachable!("a part of one row has a fixed place")
                };
                let to = at(table) + offset as u32;
                return Some(add(to, part.source, to));
            }
        };
        let to = at(id);
        Some(match *graph.op(id) {
            Op::Unary(function, a) => Step::Unary {
                function,
                to,
                a: at(a),
            },
            Op::Binary(Binary::Add, a, b) if self.merged[a.index()] => add(to, a, at(b)),
            Op::Binary(Binary::Add, a, b) => add(to, b, at(a)),
            Op::Binary(Binary::Mul, a, b) => Step::MulAdd {
                to,
                a: at(a),
                b: at(b),
                c: ZERO,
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
            Op::Dense(ref dense) => {
                let source = |id| match graph.op(id) {
                    Op::Data(column) => Source::Data(column.clone()),
                    _ => Source::Memory(at(id) as usize..at(id) as usize + graph.len(id)),
                };
                calls.push(Call {
                    routine: dense.routine,
                    forms: dense.forms(),
                    operands: dense.operands.map(|matrix| source(matrix.entries)),
                    to: to as usize,
                });
                Step::Call(calls.len() as u32 - 1)
            }
            _ => return None,
        })
    }
}

/// Marks the scalar products whose only use is in a scalar sum, at most one for each sum.
fn merged_products(graph: &Graph, live: &[Id], outputs: &[Id]) -> Vec<bool> {
    let mut uses = vec![0_usize; graph.size()];
    outputs.iter().for_each(|id| uses[id.index()] += 1);
    live.iter()
        .for_each(|&id| graph.for_operands(id, |operand| uses[operand.index()] += 1));
    let can_merge =
        |id: &Id| uses[id.index()] == 1 && matches!(graph.op(*id), Op::Binary(Binary::Mul, ..));
    let mut merged = vec![false; graph.size()];
    let mut mark = |id: Id| merged[id.index()] = true;
    for &id in live {
        match graph.op(id) {
            Op::Binary(Binary::Add, a, b) if graph.is_scalar(id) => [*a, *b]
                .into_iter()
                .filter(can_merge)
                .take(1)
                .for_each(&mut mark),
            Op::Table(parts) => {
                let single = parts.iter().filter(|part| part.rows == 1);
                single
                    .map(|part| part.source)
                    .filter(can_merge)
                    .for_each(&mut mark);
            }
            _ => {}
        }
    }
    merged
}
