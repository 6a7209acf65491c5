//! Lowering of burn's cross products and linear layers.

use burn_ir::{CrossOpIr, LinearOpIr};

use super::{Array, Lowering};
use crate::graph::Selection;

impl Lowering {
    pub(super) fn cross(&mut self, op: &CrossOpIr) -> Array {
        let [a, b, c, d] =
            [(&op.lhs, 1), (&op.rhs, 2), (&op.lhs, 2), (&op.rhs, 1)].map(|(tensor, turn)| {
                let turned = Selection::from_fn(3, |i| (i + turn) % 3);
                self.array(tensor).take(&mut self.graph, op.dim, &turned)
            });
        Array::zip(
            &mut self.graph,
            &op.out.shape,
            [&a, &b, &c, &d],
            |graph, [a, b, c, d]| {
                let (first, second) = (graph.mul(a, b), graph.mul(c, d));
                graph.sub(first, second)
            },
        )
    }

    pub(super) fn linear(&mut self, op: &LinearOpIr) -> Array {
        let (x, weight) = (self.array(&op.x), self.array(&op.weight));
        let bias = op.bias.as_ref().map(|bias| self.array(bias));
        let (graph, [inner, columns]) = (&mut self.graph, [weight.shape[0], weight.shape[1]]);
        let shape = [op.x.shape.num_elements() / inner.max(1), columns];
        let x = x.reshape(graph, &[shape[0], inner]);
        let mut product = Array::product(graph, &shape, &x, &weight);
        if let Some(bias) = bias {
            let bias = bias.reshape(graph, &[1, columns]);
            product = Array::zip(graph, &shape, [&product, &bias], |graph, [a, b]| {
                graph.add(a, b)
            });
        }
        product.reshape(graph, &op.out.shape)
    }
}
