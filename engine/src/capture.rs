//! Tensors from data.

use burn_tensor::{Device, Int, Tensor, TensorData};

/// A column of data, in the device's own precision.
pub fn column(values: &[f64], device: &Device) -> Tensor<1> {
    Tensor::from_data(TensorData::new(values.to_vec(), [values.len()]), device)
}

/// A column of positions, for `select` and `select_assign`.
pub fn indices(values: &[u32], device: &Device) -> Tensor<1, Int> {
    let values: Vec<i64> = values.iter().map(|&value| i64::from(value)).collect();
    let shape = [values.len()];
    Tensor::from_data(TensorData::new(values, shape), device)
}

/// The same values, with no gradient, on every backend.
///
/// burn does not record [`Tensor::detach`], so the fused backend differentiates through it.
pub fn detach<const D: usize>(tensor: Tensor<D>) -> Tensor<D> {
    tensor.detach()
}
