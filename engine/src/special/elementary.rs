//! Combinations of `exp` and `log` that lose their digits when written plainly.
//!
//! Each branch is given a harmless argument where it is not used, because burn multiplies the
//! unused branch's derivative by zero, and zero times infinity is NaN.

use std::f64::consts::LN_2;

use burn_tensor::{Bool, Tensor};

use crate::capture::{mark, marked};

/// Below this, `eᶻ − 1` comes from its series.
const SERIES_LIMIT: f64 = 0.25;

/// `(eᶻ − 1)/z`, which is 1 at zero.
pub fn exprel<const D: usize>(z: Tensor<D>) -> Tensor<D> {
    if let Some(recorded) = marked(mark::EXPREL, [&z], z.dims()) {
        return recorded;
    }
    let (is_small, small, large) = split_at_series_limit(z);
    ((large.clone().exp() - 1.0) / large).mask_where(is_small, exprel_series(small))
}

/// `eᶻ − 1`.
pub fn expm1<const D: usize>(z: Tensor<D>) -> Tensor<D> {
    if let Some(recorded) = marked(mark::EXPM1, [&z], z.dims()) {
        return recorded;
    }
    let (is_small, small, large) = split_at_series_limit(z);
    (large.exp() - 1.0).mask_where(is_small, small.clone() * exprel_series(small))
}

fn split_at_series_limit<const D: usize>(z: Tensor<D>) -> (Tensor<D, Bool>, Tensor<D>, Tensor<D>) {
    let is_small = z.clone().abs().lower_elem(SERIES_LIMIT);
    let small = z.clone().mask_fill(is_small.clone().bool_not(), 0.0);
    (is_small.clone(), small, z.mask_fill(is_small, 1.0))
}

/// `Σ zᵏ/(k + 1)!`, by Horner's rule.
fn exprel_series<const D: usize>(z: Tensor<D>) -> Tensor<D> {
    // burn differentiates a division by a number in single precision, so these are products.
    let last = z.clone() * 13f64.recip() + 1.0;
    (2..13)
        .rev()
        .fold(last, |sum, k| sum * z.clone() * f64::from(k).recip() + 1.0)
}

/// `ln(1 + eˣ)`.
pub fn softplus<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    log_add_exp(x.zeros_like(), x)
}

/// `ln(eᵃ + eᵇ)`. The arguments broadcast against each other.
pub fn log_add_exp<const D: usize>(a: Tensor<D>, b: Tensor<D>) -> Tensor<D> {
    let shape: [usize; D] = std::array::from_fn(|axis| match a.dims()[axis] {
        1 => b.dims()[axis],
        len => len,
    });
    if let Some(recorded) = marked(mark::LOG_ADD_EXP, [&a, &b], shape) {
        return recorded;
    }
    let (a, b) = (a.expand(shape), b.expand(shape));
    let swap = a.clone().lower(b.clone());
    let high = a.clone().mask_where(swap.clone(), b.clone());
    let gap = b.mask_where(swap, a) - high.clone();
    let gap = gap.mask_fill(high.clone().is_inf(), f64::NEG_INFINITY);
    high + gap.exp().log1p()
}

/// `ln Σ eˣ` along `dim`, which keeps a length of 1.
pub fn log_sum_exp<const D: usize>(x: Tensor<D>, dim: usize) -> Tensor<D> {
    let top = crate::detach(x.clone().max_dim(dim));
    let top = top.clone().mask_fill(top.is_inf(), 0.0);
    (x - top.clone()).exp().sum_dim(dim).log() + top
}

/// `ln(1 − eˣ)`, for negative `x`.
pub fn log1m_exp<const D: usize>(x: Tensor<D>) -> Tensor<D> {
    let is_near = x.clone().greater_elem(-LN_2);
    let near = x.clone().mask_fill(is_near.clone().bool_not(), -1.0);
    let far = x.mask_fill(is_near.clone(), -1.0);
    (-far.exp())
        .log1p()
        .mask_where(is_near, (-expm1(near)).log())
}
