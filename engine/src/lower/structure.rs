//! Lowering of burn's slices, indexing, joins and reductions.

use burn_ir::{BaseOperationIr, NumericOperationIr, TensorIr};
use burn_tensor::{IndexingUpdateOp, Slice};

use super::elementwise::{Pairwise, number};
use super::{Array, Lowering, Refusal};
use crate::graph::{Binary, Graph, Selection};

/// Reductions other than sums go element by element, which suits only short axes.
const LONGEST_UNROLLED: usize = 10_000;

const EQUAL: Pairwise = |graph, a, b| graph.binary(Binary::Equal, a, b);

fn sliced(slice: &Slice, len: usize) -> Selection {
    let (range, step) = slice.to_range_and_step(len);
    let stride = step.unsigned_abs();
    Selection::from_fn(range.len().div_ceil(stride), |i| {
        if step > 0 {
            range.start + i * stride
        } else {
            range.end - 1 - i * stride
        }
    })
}

impl Lowering {
    pub(super) fn base(
        &mut self,
        operation: &BaseOperationIr,
        out: &TensorIr,
    ) -> Result<Array, Refusal> {
        use BaseOperationIr as B;
        let shape = &out.shape;
        Ok(match operation {
            B::Zeros(_) | B::Empty(_) => Array::filled(shape, self.graph.constant(0.0)),
            B::Ones(_) => Array::filled(shape, self.graph.constant(1.0)),
            B::Cast(op) => self.array(&op.input),
            B::Reshape(op) => self.array(&op.input).reshape(&mut self.graph, shape),
            B::Expand(op) => self.array(&op.input).expand(&mut self.graph, shape),
            B::Permute(op) => self.array(&op.input).permute(&op.axes),
            B::SwapDims(op) => {
                let mut axes: Vec<usize> = (0..shape.len()).collect();
                axes.swap(op.dim1, op.dim2);
                self.array(&op.input).permute(&axes)
            }
            B::Flip(op) => op.axes.iter().fold(self.array(&op.input), |array, &dim| {
                array.take(
                    &mut self.graph,
                    dim,
                    &Selection::from_fn(shape[dim], |i| shape[dim] - 1 - i),
                )
            }),
            B::RepeatDim(op) => {
                let copies = vec![self.array(&op.tensor); op.times];
                Array::join(&mut self.graph, shape, op.dim, &copies)
            }
            B::Slice(op) => {
                op.ranges
                    .iter()
                    .enumerate()
                    .fold(self.array(&op.tensor), |array, (dim, slice)| {
                        array.take(&mut self.graph, dim, &sliced(slice, array.shape[dim]))
                    })
            }
            B::SliceAssign(op) if op.ranges.iter().all(|slice| slice.step == 1) => {
                let start = |dim| {
                    op.ranges
                        .get(dim)
                        .map_or(0, |slice: &Slice| slice.to_range(shape[dim]).start)
                };
                let corner: Vec<usize> = (0..shape.len()).map(start).collect();
                let values = self.array(&op.value);
                self.array(&op.tensor)
                    .overwrite(&mut self.graph, &corner, &values)
            }
            B::Select(op) => self.select(&op.tensor, op.dim, &op.indices)?,
            B::Gather(op) if shape.len() == 1 => self.select(&op.tensor, 0, &op.indices)?,
            B::SelectAssign(op) if op.update == IndexingUpdateOp::Add && !out.dtype.is_bool() => {
                self.scatter_add(&op.tensor, op.dim, &op.indices, &op.value)?
            }
            B::Scatter(op)
                if op.update == IndexingUpdateOp::Add
                    && !out.dtype.is_bool()
                    && shape.len() == 1 =>
            {
                self.scatter_add(&op.tensor, 0, &op.indices, &op.value)?
            }
            B::Cat(op) => {
                let arrays: Vec<Array> =
                    op.tensors.iter().map(|tensor| self.array(tensor)).collect();
                Array::join(&mut self.graph, shape, op.dim, &arrays)
            }
            B::MaskWhere(op) => self.zip(
                out,
                [&op.mask, &op.value, &op.tensor],
                |graph, [mask, yes, no]| graph.choose(mask, yes, no),
            ),
            B::MaskFill(op) => {
                let value = self.graph.constant(number(op.value));
                self.zip(out, [&op.mask, &op.tensor], |graph, [mask, no]| {
                    graph.choose(mask, value, no)
                })
            }
            B::Equal(op) => self.pair(op, EQUAL),
            B::EqualElem(op) => self.with_scalar(op, EQUAL),
            B::NotEqual(op) => self.pair(op, Graph::not_equal),
            B::NotEqualElem(op) => self.with_scalar(op, Graph::not_equal),
            other => return Err(Refusal::operation(other)),
        })
    }

    fn select(
        &mut self,
        tensor: &TensorIr,
        dim: usize,
        indices: &TensorIr,
    ) -> Result<Array, Refusal> {
        let selection = self.selection(indices, tensor.shape[dim])?;
        Ok(self.array(tensor).take(&mut self.graph, dim, &selection))
    }

    fn scatter_add(
        &mut self,
        tensor: &TensorIr,
        dim: usize,
        indices: &TensorIr,
        values: &TensorIr,
    ) -> Result<Array, Refusal> {
        let targets = self.selection(indices, tensor.shape[dim])?;
        if values.shape[dim] != targets.len() {
            return Err(Refusal::Invalid(
                "`select_assign` needs one value for each index".to_owned(),
            ));
        }
        let values = self.array(values);
        Ok(self
            .array(tensor)
            .scatter_add(&mut self.graph, dim, &targets, &values))
    }

    pub(super) fn reduction(
        &mut self,
        operation: &NumericOperationIr,
        out: &TensorIr,
    ) -> Result<Array, Refusal> {
        use NumericOperationIr as N;
        let mut along = |input: &TensorIr, dim: Option<usize>, function: Pairwise, name: &str| {
            let array = self.array(input);
            let dims = dim.map_or(0..input.shape.len(), |dim| dim..dim + 1);
            let reduced = dims
                .rev()
                .try_fold(array, |array, dim| self.reduce(&array, dim, function, name))?;
            Ok(reduced.reshape(&mut self.graph, &out.shape))
        };
        match operation {
            N::Max(op) => along(&op.input, None, Graph::max, "Max"),
            N::Min(op) => along(&op.input, None, Graph::min, "Min"),
            N::Prod(op) => along(&op.input, None, Graph::mul, "Prod"),
            N::MaxDim(op) => along(&op.input, Some(op.axis), Graph::max, "MaxDim"),
            N::MinDim(op) => along(&op.input, Some(op.axis), Graph::min, "MinDim"),
            N::ProdDim(op) => along(&op.input, Some(op.axis), Graph::mul, "ProdDim"),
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

    pub(super) fn reduce(
        &mut self,
        array: &Array,
        dim: usize,
        function: Pairwise,
        name: &str,
    ) -> Result<Array, Refusal> {
        match array.shape[dim] {
            1..=LONGEST_UNROLLED => Ok(array.reduce(&mut self.graph, dim, function)),
            len => Err(Refusal::Unsupported(format!("{name}, over {len} elements"))),
        }
    }
}
