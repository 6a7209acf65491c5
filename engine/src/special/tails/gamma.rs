//! The logarithm of the gamma function, and what Stirling's formula leaves of it.

use burn_tensor::Tensor;

use super::{LN_ROOT_TWO_PI, polynomial};

/// Stirling's series is exact in f64 from here on.
pub(super) const SHIFT: u8 = 8;

/// `B₂ₖ / (2k (2k − 1))`.
const STIRLING: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360_360.0,
    1.0 / 156.0,
];

/// `ln Γ(x)`, for positive `x`.
pub fn log_gamma(x: Tensor<1>) -> Tensor<1> {
    // Γ(x) = Γ(y) / (x (x + 1) … (y − 1)), with each factor divided by y so that nothing overflows.
    let y = x.clone() + f64::from(SHIFT);
    let inverse = y.clone().recip();
    let factors = (1..SHIFT).fold(x.clone() * inverse.clone(), |product, k| {
        product * ((x.clone() + f64::from(k)) * inverse.clone())
    });
    (x - 0.5) * y.clone().log() - y + LN_ROOT_TWO_PI + stirling_series(inverse) - factors.log()
}

/// `ln Γ(a) − (a − ½) ln a + a − ½ ln 2π`, given `1/a`, which may be zero.
pub(super) fn stirling_error(inverse: Tensor<1>) -> Tensor<1> {
    let is_large = inverse.clone().lower_elem(f64::from(SHIFT).recip());
    let a = inverse.clone().mask_fill(is_large.clone(), 1.0).recip();
    let direct = log_gamma(a.clone()) - (a.clone() - 0.5) * a.clone().log() + a - LN_ROOT_TWO_PI;
    direct.mask_where(
        is_large.clone(),
        stirling_series(inverse.mask_fill(is_large.bool_not(), 0.0)),
    )
}

pub(super) fn stirling_series(inverse: Tensor<1>) -> Tensor<1> {
    polynomial(&STIRLING, inverse.clone() * inverse.clone()) * inverse
}
