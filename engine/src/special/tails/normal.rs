//! The normal distribution's upper tail.

use burn_tensor::Tensor;

use super::{LN_ROOT_TWO_PI, polynomial, tail_or_complement};

/// `(x + 5) Φ(−x)/φ(x)` in powers of `(x − 5)/(x + 5)`, for every `x ≥ 0`: a Chebyshev fit from `reference.py`.
const MILLS: [f64; 22] = [
    1.9280810471531566,
    -1.6678665951889602,
    1.241547061574112,
    -0.785911075546513,
    0.41364471572283257,
    -0.17325473408858127,
    0.052125502566804774,
    -0.00750328279751953,
    -0.001999963221976319,
    0.001365858972460602,
    -0.00014882715858108018,
    -0.0001247347706242904,
    4.1797125108612746e-05,
    9.972185047784481e-06,
    -6.911540871716396e-06,
    -8.312058543802341e-07,
    1.0518405364537404e-06,
    9.084093631967981e-08,
    -1.4317350442869585e-07,
    -1.3040741682711164e-08,
    1.2401133980442927e-08,
    1.3515990755087705e-09,
];

/// `ln(1 − Φ(z))`, with a small relative error in both tails.
pub fn log_normal_tail(z: Tensor<1>) -> Tensor<1> {
    let is_negative = z.clone().lower_elem(0.0);
    // Unlike `abs`, this has slope 1 at zero.
    let x = z.clone().mask_where(is_negative.clone(), -z);
    let outer = mills_ratio(x.clone()).log() - x.clone() * x * 0.5 - LN_ROOT_TWO_PI;
    tail_or_complement(outer, is_negative)
}

/// `Φ(−x)/φ(x)`, for `x ≥ 0`.
pub(super) fn mills_ratio(x: Tensor<1>) -> Tensor<1> {
    let t = (x + 5.0).recip();
    polynomial(&MILLS, t.clone() * -10.0 + 1.0) * t
}
