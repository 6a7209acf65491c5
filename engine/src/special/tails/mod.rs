//! Log-gamma and the tails of distributions, with fixed numbers of terms and no reading of values.
//!
//! Values and first derivatives have a relative error near 1e-10 or better in f64. A branch that is
//! not used gets a harmless argument, so that no NaN reaches the gradient.

mod beta;
mod gamma;
mod generalised_gamma;
mod normal;
mod temme;
#[cfg(test)]
mod tests;

use burn_tensor::{Bool, Tensor};

pub use beta::log_beta;
pub(crate) use beta::{log_beta_tail, log_rising};
pub use gamma::log_gamma;
pub(crate) use generalised_gamma::log_gamma_side;
pub use generalised_gamma::{
    generalised_gamma_log_density, generalised_gamma_log_tail, log_gamma_tail,
};
pub use normal::log_normal_tail;

pub(crate) const LN_ROOT_TWO_PI: f64 = 0.918_938_533_204_672_8;

/// A polynomial of two or more coefficients, constant first, by Horner's rule.
fn polynomial(coefficients: &[f64], x: Tensor<1>) -> Tensor<1> {
    let [lower @ .., next, last] = coefficients else {
        unreachable!("a polynomial has two or more coefficients");
    };
    lower
        .iter()
        .rev()
        .fold(x.clone() * *last + *next, |sum, &coefficient| {
            sum * x.clone() + coefficient
        })
}

/// The log-probability as given or, where the mask holds, that of its complement.
fn tail_or_complement(log_tail: Tensor<1>, complement: Tensor<1, Bool>) -> Tensor<1> {
    let other = log_tail
        .clone()
        .mask_fill(complement.clone().bool_not(), -1.0);
    log_tail.mask_where(complement, (-other.exp()).log1p())
}
