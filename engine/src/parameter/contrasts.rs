//! Orthonormal Helmert contrasts, which span the vectors that sum to zero.

use burn_tensor::Tensor;

use crate::column;

/// Contrast `i` of `count` sets element `i` against the `m = count − i` after it. It has `m·w` at
/// `i` and `−w` after, where `w = 1/√(m(m + 1))`. Yields each `(m, w)`.
fn helmert(count: usize) -> impl Iterator<Item = (f64, f64)> {
    (1..=count)
        .rev()
        .map(|m| m as f64)
        .map(|m| (m, (m * (m + 1.0)).sqrt().recip()))
}

pub(super) fn from_contrasts(free: &[f64]) -> Vec<f64> {
    let mut before = 0.0;
    let mut values = Vec::with_capacity(free.len() + 1);
    for (u, (m, w)) in free.iter().zip(helmert(free.len())) {
        values.push(m * w * u - before);
        before += w * u;
    }
    values.push(-before);
    values
}

pub(super) fn contrasts_of(values: &[f64]) -> Vec<f64> {
    let mut after: f64 = values.iter().sum();
    let contrast = |(x, (m, w)): (&f64, (f64, f64))| {
        after -= x;
        w * (m * x - after)
    };
    values
        .iter()
        .zip(helmert(values.len().saturating_sub(1)))
        .map(contrast)
        .collect()
}

pub(super) fn tensor_from_contrasts(free: Tensor<1>) -> Tensor<1> {
    let device = free.device();
    let (own, shared): (Vec<f64>, Vec<f64>) =
        helmert(free.dims()[0]).map(|(m, w)| (m * w, w)).unzip();
    let zero = Tensor::zeros([1], &device);
    let before = (free.clone() * column(&shared, &device)).cumsum(0);
    Tensor::cat(vec![free * column(&own, &device), zero.clone()], 0)
        - Tensor::cat(vec![zero, before], 0)
}
