//! Arrays as matrices: products, and the routines of linear algebra.

use linalg::{Form, Routine};

use super::{Array, coordinates, longest, with};
use crate::graph::{Graph, Matrix, SHORT, Selection};

/// A product of so many terms for each row costs less in a library than fused into the rows' pass.
const WIDE_PRODUCT: usize = 128;

impl Array {
    fn matrix(&self, graph: &mut Graph) -> Matrix {
        let (entries, form) = (graph.join(&self.pieces()), form(&self.shape, self.axis));
        graph.matrix(entries, form)
    }

    /// A routine's result, of two matrices.
    pub(crate) fn dense(
        graph: &mut Graph,
        routine: Routine,
        shape: &[usize],
        operands: [&Self; 2],
    ) -> Self {
        // The library prefers whole columns, and that is the longest axis of a square.
        let axis = longest(shape);
        let operands = operands.map(|array| array.matrix(graph));
        let entries = graph.dense(routine, operands, form(shape, axis));
        Self::from_lines(graph, shape, axis, entries)
    }

    /// One routine for each matrix of a batch.
    fn wide_product(graph: &mut Graph, shape: &[usize], left: &Self, right: &Self) -> Self {
        let (batch, each) = shape.split_at(shape.len() - 2);
        let product = |number| {
            let at = coordinates(batch, number);
            let [left, right] = [left, right].map(|array| {
                let one = (at.iter().enumerate()).fold(array.clone(), |array, (dim, &i)| {
                    let start = i.min(array.shape[dim] - 1);
                    array.take(graph, dim, &Selection::Range { start, len: 1 })
                });
                one.reshape(graph, &array.shape[batch.len()..])
            });
            Self::dense(graph, Routine::Product, each, [&left, &right]).lines
        };
        Self {
            shape: shape.to_vec(),
            axis: batch.len() + longest(each),
            lines: (0..batch.iter().product()).flat_map(product).collect(),
        }
    }

    /// The matrix product over the last two axes.
    pub(crate) fn product(graph: &mut Graph, shape: &[usize], left: &Self, right: &Self) -> Self {
        let (rows, columns) = (shape.len() - 2, shape.len() - 1);
        let inner = left.shape[columns];
        let axis = longest(shape);
        let narrow = shape[rows].min(shape[columns]);
        if narrow * inner >= WIDE_PRODUCT && shape[axis] > SHORT && inner > SHORT {
            return Self::wide_product(graph, shape, left, right);
        }
        let by_dots = if shape[rows] >= shape[columns] {
            left.axis == columns
        } else {
            right.axis == rows
        };
        if by_dots && inner >= shape[axis] {
            return Self::build(shape, axis, |at| {
                let dot = |i| {
                    let at = with(at, axis, i);
                    let (a, b) = (left.line(graph, &at, columns), right.line(graph, &at, rows));
                    let terms = graph.mul(a, b);
                    (graph.sum(terms, inner), 1)
                };
                let elements: Vec<_> = (0..shape[axis]).map(dot).collect();
                graph.join(&elements)
            });
        }
        let zero = Self::filled(shape, graph.constant(0.0));
        (0..inner).fold(zero, |sum, start| {
            let one = Selection::Range { start, len: 1 };
            let a = left.take(graph, columns, &one);
            let b = right.take(graph, rows, &one);
            Self::zip(graph, shape, [&a, &b, &sum], |graph, [a, b, sum]| {
                let term = graph.mul(a, b);
                graph.add(sum, term)
            })
        })
    }
}

fn form(shape: &[usize], axis: usize) -> Form {
    Form {
        rows: shape[0],
        columns: shape[1],
        by_rows: axis == 1,
    }
}
