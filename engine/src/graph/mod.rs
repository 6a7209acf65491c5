//! A small algebra of scalars, columns and tables, into which burn's operations are lowered.
//!
//! Scalars and columns are computed element by element. A table lives in memory: it is the sum of
//! its parts, and is read by element, by window or by index. The derivative of a part is a read
//! and the derivative of a read is a part, so the algebra is closed under differentiation.
//!
//! Nodes are made only through methods that simplify, fold constants and share equal nodes. An
//! operand always has a smaller id than its user.

mod arithmetic;
mod data;
mod dense;
mod formulas;
mod function;
mod gradient;
mod movement;
mod trigonometry;

use std::collections::HashMap;

pub(crate) use data::{Aligned, Column, Indices, Shared, TILE};
pub(crate) use dense::{Dense, Matrix};
pub(crate) use function::{Binary, Unary};
pub(crate) use movement::Selection;

/// A vector of up to this many elements is held as scalars.
pub(crate) const SHORT: usize = 4;

/// A node of a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(u32);

impl Id {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// A scalar, by its bits.
    Constant(u64),
    Data(Shared<Column>),
    Unary(Unary, Id),
    /// In a sum or a product, a scalar operand comes first.
    Binary(Binary, Id, Id),
    /// The second operand where the first is not zero, and the third elsewhere.
    Where(Id, Id, Id),
    /// A value with stated derivatives, as (argument, slope).
    Rule(Id, Vec<(Id, Id)>),
    /// A short vector. Every method unpacks it, so it never reaches a plan.
    Stack(Vec<Id>),
    /// The table that the caller fills.
    Input,
    Table(Vec<Part>),
    /// The table of a table's cumulative sums.
    Running {
        table: Id,
        backwards: bool,
    },
    /// The table that a routine of linear algebra writes.
    Dense(Box<Dense>),
    Element(Id, usize),
    /// Consecutive elements of a table, from an offset.
    Window(Id, usize),
    Gather(Id, Shared<Indices>),
}

/// `rows` values that are added to a table. A scalar source is repeated.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Part {
    pub(crate) source: Id,
    pub(crate) rows: usize,
    pub(crate) place: Place,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// Consecutive elements, from an offset.
    At(usize),
    /// All into the table's only element.
    Summed,
    Scattered(Shared<Indices>),
}

#[derive(Debug, Default)]
pub(crate) struct Graph {
    /// Each operation with its length, which is 1 for a scalar.
    nodes: Vec<(Op, usize)>,
    known: HashMap<(Op, usize), Id>,
    /// Set while differentiating, when folding long columns would multiply the data in memory.
    sparing_memory: bool,
}

impl Graph {
    fn node(&mut self, op: Op, len: usize) -> Id {
        *self.known.entry((op, len)).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            Id(self.nodes.len() as u32 - 1)
        })
    }

    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    pub(crate) fn size(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn op(&self, id: Id) -> &Op {
        &self.nodes[id.index()].0
    }

    pub(crate) fn len(&self, id: Id) -> usize {
        self.nodes[id.index()].1
    }

    pub(crate) fn is_scalar(&self, id: Id) -> bool {
        self.len(id) == 1
    }

    /// Whether a node is a table that one step writes whole.
    pub(crate) fn is_written_whole(&self, id: Id) -> bool {
        matches!(self.op(id), Op::Running { .. } | Op::Dense(_))
    }

    pub(crate) fn input(&mut self, len: usize) -> Id {
        self.node(Op::Input, len)
    }

    pub(crate) fn constant(&mut self, value: f64) -> Id {
        self.node(Op::Constant(value.to_bits()), 1)
    }

    /// Known values. If they are all equal, they become one scalar.
    pub(crate) fn data(&mut self, column: Column) -> Id {
        let (values, len) = (column.values(), column.values().len());
        if len > 0
            && values
                .iter()
                .all(|value| value.to_bits() == values[0].to_bits())
        {
            self.constant(values[0])
        } else if len <= SHORT {
            let elements = values.iter().map(|&value| self.constant(value)).collect();
            self.stack(elements)
        } else {
            self.node(Op::Data(Shared::new(column)), len)
        }
    }

    fn stack(&mut self, elements: Vec<Id>) -> Id {
        match elements.first() {
            Some(&first) if elements.iter().all(|&element| element == first) => first,
            _ => {
                let len = elements.len();
                self.node(Op::Stack(elements), len)
            }
        }
    }

    pub(crate) fn as_constant(&self, id: Id) -> Option<f64> {
        match self.op(id) {
            Op::Constant(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    /// Whether the values are known without any input.
    pub(crate) fn is_known(&self, id: Id) -> bool {
        match self.op(id) {
            Op::Constant(_) | Op::Data(_) => true,
            Op::Stack(elements) => elements.iter().all(|&element| self.is_known(element)),
            _ => false,
        }
    }

    /// One element of a node that [is known](Self::is_known).
    pub(crate) fn known_value(&self, id: Id, row: usize) -> f64 {
        match self.op(id) {
            Op::Constant(bits) => f64::from_bits(*bits),
            Op::Data(column) => column.values()[row],
            Op::Stack(elements) => self.known_value(elements[row], 0),
            _ => unreachable!("the node depends on the input"),
        }
    }

    /// Visits what is needed to compute a node's value.
    pub(crate) fn for_operands(&self, id: Id, mut visit: impl FnMut(Id)) {
        match self.op(id) {
            Op::Constant(_) | Op::Data(_) | Op::Input => {}
            Op::Unary(_, a)
            | Op::Rule(a, _)
            | Op::Running { table: a, .. }
            | Op::Element(a, _)
            | Op::Window(a, _)
            | Op::Gather(a, _) => visit(*a),
            Op::Binary(_, a, b) => [*a, *b].into_iter().for_each(visit),
            Op::Where(mask, a, b) => [*mask, *a, *b].into_iter().for_each(visit),
            Op::Dense(dense) => dense
                .operands
                .iter()
                .for_each(|matrix| visit(matrix.entries)),
            Op::Stack(elements) => elements.iter().copied().for_each(visit),
            Op::Table(parts) => parts.iter().for_each(|part| visit(part.source)),
        }
    }
}
