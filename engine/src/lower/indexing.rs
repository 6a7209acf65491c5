//! Lowering of burn's reads and writes by index. The indices must not depend on a parameter.

use burn_ir::{BaseOperationIr, TensorIr};
use burn_tensor::IndexingUpdateOp;

use super::array::{flat, with};
use super::{Array, Lowering, Refusal};

impl Lowering {
    pub(super) fn indexed(
        &mut self,
        operation: &BaseOperationIr,
        out: &TensorIr,
    ) -> Result<Array, Refusal> {
        use BaseOperationIr as B;
        let shape = &out.shape;
        let adds = |update| update == IndexingUpdateOp::Add && !out.dtype.is_bool();
        match operation {
            B::Select(op) => self.select(&op.tensor, op.dim, &op.indices),
            B::Gather(op) if shape.len() == 1 => self.select(&op.tensor, 0, &op.indices),
            B::Gather(op) => {
                let indices = self.indices(&op.indices, op.tensor.shape[op.dim])?;
                let source = |at: &[usize]| with(at, op.dim, indices[flat(shape, at)]);
                Ok(self.array(&op.tensor).pick(&mut self.graph, shape, source))
            }
            B::SelectAssign(op) if adds(op.update) => {
                self.scatter_add(&op.tensor, op.dim, &op.indices, &op.value)
            }
            B::SelectAssign(op) => {
                let indices = self.indices(&op.indices, shape[op.dim])?;
                let target = |at: &[usize]| with(at, op.dim, indices[at[op.dim]]);
                self.update(&op.tensor, &op.value, op.update, target)
            }
            B::Scatter(op) if adds(op.update) && shape.len() == 1 => {
                self.scatter_add(&op.tensor, 0, &op.indices, &op.value)
            }
            B::Scatter(op) => {
                let indices = self.indices(&op.indices, shape[op.dim])?;
                let target = |at: &[usize]| with(at, op.dim, indices[flat(&op.indices.shape, at)]);
                self.update(&op.tensor, &op.value, op.update, target)
            }
            other => Err(Refusal::operation(other)),
        }
    }

    /// An integer tensor row by row, as positions on an axis of length `len`.
    fn indices(&mut self, tensor: &TensorIr, len: usize) -> Result<Vec<usize>, Refusal> {
        let values = self
            .array(tensor)
            .known_values(&self.graph)
            .ok_or_else(|| {
                Refusal::Unsupported(
                    "Gather or Scatter, with indices that depend on a parameter".to_owned(),
                )
            })?;
        match values
            .iter()
            .find(|&&index| index < 0.0 || index >= len as f64)
        {
            Some(index) if *index < 0.0 => Err(Refusal::Unsupported(
                "Gather or Scatter, with negative indices".to_owned(),
            )),
            Some(index) => Err(Refusal::past_the_end(*index as usize, len)),
            None => Ok(values.into_iter().map(|index| index as usize).collect()),
        }
    }

    fn update(
        &mut self,
        tensor: &TensorIr,
        values: &TensorIr,
        update: IndexingUpdateOp,
        target: impl Fn(&[usize]) -> Vec<usize>,
    ) -> Result<Array, Refusal> {
        let (array, values) = (self.array(tensor), self.array(values));
        match update {
            IndexingUpdateOp::Assign => Ok(array.assign_at(&mut self.graph, &values, target)),
            IndexingUpdateOp::Add if !tensor.dtype.is_bool() => {
                Ok(array.add_at(&mut self.graph, &values, target))
            }
            other => Err(Refusal::Unsupported(format!("Scatter, with {other:?}"))),
        }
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
}
