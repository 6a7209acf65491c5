//! Small pieces of tensor code that priors, evidence, the likelihood and predictions share.

use engine::burn::IndexingUpdateOp;
use engine::{Int, Tensor};

/// `target[index[i]] += values[i]`
pub(crate) fn add_at(target: Tensor<1>, index: Tensor<1, Int>, values: Tensor<1>) -> Tensor<1> {
    target.select_assign(0, index, values, IndexingUpdateOp::Add)
}

/// Zero, or −∞ where the hazard is negative.
pub(crate) fn forbid_negative(hazard: Tensor<1>) -> Tensor<1> {
    hazard
        .zeros_like()
        .mask_fill(hazard.lower_elem(0.0), f64::NEG_INFINITY)
}
