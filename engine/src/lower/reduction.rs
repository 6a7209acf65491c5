//! Lowering of burn's sums, products and extremes, whole and cumulative.

use burn_ir::{DimOpIr, NumericOperationIr, ReduceDimWithIndicesOpIr, TensorIr};

use super::array::with;
use super::elementwise::Pairwise;
use super::{Array, Lowering, Refusal};
use crate::graph::{Binary, Graph, Selection, Unary};

/// Reductions other than sums go element by element, so a longer axis is first folded in halves.
const LONGEST_UNROLLED: usize = 10_000;

impl Lowering {
    pub(super) fn reduction(
        &mut self,
        operation: &NumericOperationIr,
        out: &TensorIr,
    ) -> Result<Array, Refusal> {
        use NumericOperationIr as N;
        let mut along = |input: &TensorIr, dim: Option<usize>, function: Pairwise| {
            let array = match operation {
                N::MaxAbs(_) | N::MaxAbsDim(_) => self.apply(input, Unary::Abs),
                _ => self.array(input),
            };
            self.reduce_to(array, dim, out, function)
        };
        match operation {
            N::Max(op) | N::MaxAbs(op) => along(&op.input, None, Graph::greatest),
            N::Min(op) => along(&op.input, None, Graph::least),
            N::Prod(op) => along(&op.input, None, Graph::mul),
            N::MaxDim(op) | N::MaxAbsDim(op) => along(&op.input, Some(op.axis), Graph::greatest),
            N::MinDim(op) => along(&op.input, Some(op.axis), Graph::least),
            N::ProdDim(op) => along(&op.input, Some(op.axis), Graph::mul),
            N::ArgMax(op) => Ok(self.extreme(&op.input, op.axis, Graph::greatest)?.1),
            N::ArgMin(op) => Ok(self.extreme(&op.input, op.axis, Graph::least)?.1),
            N::MaxDimWithIndices(op) => self.with_indices(op, Graph::greatest),
            N::MinDimWithIndices(op) => self.with_indices(op, Graph::least),
            N::CumProd(op) => Ok(self.scan(op, Graph::mul)),
            // Of equal values, burn's gradient goes to the latest.
            N::CumMax(op) => Ok(self.scan(op, |graph, a, b| graph.greatest(b, a))),
            N::CumMin(op) => Ok(self.scan(op, |graph, a, b| graph.least(b, a))),
            N::Sum(op) => Ok(self.sum_all(&op.input)),
            N::SumDim(op) => Ok(self.array(&op.input).sum(&mut self.graph, op.axis)),
            N::SumDims(op) => Ok(op.axes.iter().fold(self.array(&op.input), |array, &dim| {
                array.sum(&mut self.graph, dim)
            })),
            N::Mean(op) if out.dtype.is_float() => {
                let sum = self.sum_all(&op.input);
                Ok(self.divided(&sum, op.input.shape.num_elements()))
            }
            N::MeanDim(op) if out.dtype.is_float() => {
                let sum = self.array(&op.input).sum(&mut self.graph, op.axis);
                Ok(self.divided(&sum, op.input.shape[op.axis]))
            }
            N::CumSum(op) => Ok(self
                .array(&op.input)
                .cumulative_sum(&mut self.graph, op.axis)),
            other => Err(Refusal::operation(other)),
        }
    }

    fn sum_all(&mut self, input: &TensorIr) -> Array {
        let total = match self.array(input).pieces()[..] {
            [(line, rows)] => self.graph.sum(line, rows),
            ref pieces => self.graph.total(pieces),
        };
        Array::vector(total, 1)
    }

    fn divided(&mut self, array: &Array, count: usize) -> Array {
        let count = self.graph.constant(count as f64);
        Array::zip(&mut self.graph, &array.shape, [array], |graph, [sum]| {
            graph.binary(Binary::Div, sum, count)
        })
    }

    fn scan(&mut self, op: &DimOpIr, function: Pairwise) -> Array {
        self.array(&op.input)
            .scan(&mut self.graph, op.axis, function)
    }

    /// The extreme along `dim`, and where it first occurs.
    fn extreme(
        &mut self,
        input: &TensorIr,
        dim: usize,
        function: Pairwise,
    ) -> Result<(Array, Array), Refusal> {
        let (array, len) = (self.array(input), input.shape[dim]);
        let extreme = self.reduce(&array, dim, function)?;
        let counted: Vec<f64> = (0..len).map(|i| i as f64).collect();
        let graph = &mut self.graph;
        let positions = Array::from_values(
            graph,
            &with(&vec![1; array.shape.len()], dim, len),
            &counted,
        );
        let operands = [&array, &extreme, &positions];
        let found = Array::zip(
            graph,
            &array.shape,
            operands,
            |graph, [x, extreme, position]| {
                let is_extreme = graph.binary(Binary::Equal, x, extreme);
                let never = graph.constant(len as f64);
                let found = graph.choose(is_extreme, position, never);
                let is_nan = graph.not_equal(x, x);
                graph.choose(is_nan, position, found)
            },
        );
        Ok((extreme, self.reduce(&found, dim, Graph::min)?))
    }

    fn with_indices(
        &mut self,
        op: &ReduceDimWithIndicesOpIr,
        function: Pairwise,
    ) -> Result<Array, Refusal> {
        let (extreme, positions) = self.extreme(&op.tensor, op.dim, function)?;
        self.arrays.insert(op.out_indices.id, positions);
        Ok(extreme)
    }

    /// Reduces whether each element is other than zero.
    pub(super) fn truth(
        &mut self,
        input: &TensorIr,
        dim: Option<usize>,
        out: &TensorIr,
        function: Pairwise,
    ) -> Result<Array, Refusal> {
        let zero = self.graph.constant(0.0);
        let masks = self.map(input, |graph, x| graph.not_equal(x, zero));
        self.reduce_to(masks, dim, out, function)
    }

    /// Reduces one axis, or all.
    fn reduce_to(
        &mut self,
        array: Array,
        dim: Option<usize>,
        out: &TensorIr,
        function: Pairwise,
    ) -> Result<Array, Refusal> {
        let dims = dim.map_or(0..array.shape.len(), |dim| dim..dim + 1);
        let reduced =
            (dims.rev()).try_fold(array, |array, dim| self.reduce(&array, dim, function))?;
        Ok(reduced.reshape(&mut self.graph, &out.shape))
    }

    pub(super) fn reduce(
        &mut self,
        array: &Array,
        dim: usize,
        function: Pairwise,
    ) -> Result<Array, Refusal> {
        let (graph, whole) = (&mut self.graph, array.shape[dim]);
        if whole == 0 {
            return Err(Refusal::Unsupported(
                "Max, Min or Prod, of nothing".to_owned(),
            ));
        } else if whole <= LONGEST_UNROLLED {
            return Ok(array.reduce(graph, dim, function));
        }
        let half = whole / 2;
        let [first, second, odd] = [(0, half), (half, half), (whole - 1, 1)]
            .map(|(start, len)| array.take(graph, dim, &Selection::Range { start, len }));
        let combine = |graph: &mut Graph, a: &Array, b: &Array| {
            Array::zip(graph, &a.shape, [a, b], |graph, [a, b]| {
                function(graph, a, b)
            })
        };
        let folded = combine(graph, &first, &second);
        let reduced = self.reduce(&folded, dim, function)?;
        Ok(match whole % 2 {
            0 => reduced,
            _ => combine(&mut self.graph, &reduced, &odd),
        })
    }
}
