//! Lowering of burn's slices, joins, masks and padding.

use burn_ir::{BaseOperationIr, PadModeIr, PadOpIr, TensorIr};
use burn_tensor::Slice;

use super::array::with;
use super::elementwise::{Pairwise, number};
use super::{Array, Lowering, Refusal};
use crate::graph::{Binary, Graph, Selection};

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
            B::SliceAssign(op) => {
                let along = |dim| sliced(op.ranges.get(dim).unwrap_or(&Slice::full()), shape[dim]);
                let targets: Vec<Selection> = (0..shape.len()).map(along).collect();
                let values = self.array(&op.value);
                self.array(&op.tensor)
                    .assign_at(&mut self.graph, &values, |at| {
                        at.iter()
                            .zip(&targets)
                            .map(|(&i, targets)| targets.get(i))
                            .collect()
                    })
            }
            B::Unfold(op) => self.array(&op.input).pick(&mut self.graph, shape, |at| {
                let last = at.len() - 1;
                with(&at[..last], op.dim, at[op.dim] * op.step + at[last])
            }),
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
            B::All(op) => self.truth(&op.input, None, out, Graph::min)?,
            B::Any(op) => self.truth(&op.input, None, out, Graph::max)?,
            B::AllDim(op) => self.truth(&op.input, Some(op.axis), out, Graph::min)?,
            B::AnyDim(op) => self.truth(&op.input, Some(op.axis), out, Graph::max)?,
            other => self.indexed(other, out)?,
        })
    }

    pub(super) fn pad(&mut self, op: &PadOpIr) -> Array {
        let (mut array, first) = (self.array(&op.input), op.out.shape.len() - op.padding.len());
        for (dim, &(before, after)) in (first..).zip(&op.padding) {
            let len = array.shape[dim];
            let shape = with(&array.shape, dim, before + len + after);
            let source = |i: usize| match op.mode {
                PadModeIr::Reflect => len - 1 - (len - 1).abs_diff(i.abs_diff(before)),
                _ => i.saturating_sub(before).min(len - 1),
            };
            array = if let PadModeIr::Constant(value) = op.mode {
                let value = self.graph.constant(number(value));
                let margin = |len| Array::filled(&with(&shape, dim, len), value);
                let mut pieces = vec![margin(before), array, margin(after)];
                pieces.retain(|piece| piece.shape[dim] > 0);
                Array::join(&mut self.graph, &shape, dim, &pieces)
            } else {
                array.take(
                    &mut self.graph,
                    dim,
                    &Selection::from_fn(shape[dim], source),
                )
            };
        }
        array
    }
}
