//! The beta function, whole and incomplete.

use burn_tensor::Tensor;

use super::gamma::{SHIFT, log_gamma, stirling_series};
use super::tail_or_complement;

/// Pairs of terms. At the mean they give 1e-10 while the lesser shape is under 1,000, and 1e-6 at 10,000.
const FRACTION_STEPS: u8 = 64;

/// `ln Γ(a + b) − ln Γ(a)`, without the loss of digits of that difference when `a` is large.
pub(crate) fn log_rising(a: Tensor<1>, b: Tensor<1>) -> Tensor<1> {
    // Stirling's series serves `y`, and Γ(a + b)/Γ(a) is that ratio at `y` over these factors.
    let y = a.clone() + f64::from(SHIFT);
    let factors = (0..SHIFT).map(|k| b.clone() * (a.clone() + f64::from(k)).recip() + 1.0);
    let factors = factors.reduce(|a, b| a * b).expect("the shift is not zero");
    let (sum, inverse) = (y.clone() + b.clone(), y.clone().recip());
    (y - 0.5) * (b.clone() * inverse.clone()).log1p()
        + b * (sum.clone().log() - 1.0)
        + stirling_series(sum.recip())
        - stirling_series(inverse)
        - factors.log()
}

/// `ln B(a, b)`, for positive arguments. Either may have length 1.
pub fn log_beta(a: Tensor<1>, b: Tensor<1>) -> Tensor<1> {
    let swap = a.clone().lower(b.clone());
    let [a, b] = [a, b].map(|shape| shape.expand(swap.dims()));
    let low = b.clone().mask_where(swap.clone(), a.clone());
    log_gamma(low.clone()) - log_rising(a.mask_where(swap, b), low)
}

/// `ln P(X ≤ x)` for a beta variate, or `ln P(X > x)` if `upper`, given `ln x` and `ln(1 − x)`.
///
/// All have one length.
pub(crate) fn log_beta_tail(
    shapes: [Tensor<1>; 2],
    logs: [Tensor<1>; 2],
    upper: bool,
) -> Tensor<1> {
    let [a, b] = shapes.clone();
    // The continued fraction converges below about the mean. Above it, the other tail's does.
    let odds = ((a.clone() + 1.0) / (b.clone() + 1.0)).log();
    let swap = (logs[0].clone() - logs[1].clone()).greater(odds);
    let kernel = a.clone() * logs[0].clone() + b.clone() * logs[1].clone() - log_beta(a, b);
    let [[a, b], [log_x, _]] = [shapes, logs].map(|[first, second]| {
        [(first.clone(), second.clone()), (second, first)]
            .map(|(kept, other)| kept.mask_where(swap.clone(), other))
    });
    let (x, sum) = (log_x.exp(), a.clone() + b.clone());
    let fraction = (0..=FRACTION_STEPS).rev().fold(x.ones_like(), |rest, m| {
        let (m, shifted) = (f64::from(m), |by: f64| a.clone() + by);
        let odd = shifted(m) * (sum.clone() + m) / (shifted(2.0 * m) * shifted(2.0 * m + 1.0));
        let rest = 1.0 - odd * x.clone() / rest;
        if m == 0.0 {
            return rest;
        }
        let even = (b.clone() - m) * m / (shifted(2.0 * m - 1.0) * shifted(2.0 * m));
        even * x.clone() / rest + 1.0
    });
    let complement = if upper { swap.bool_not() } else { swap };
    tail_or_complement(kernel - (a * fraction).log(), complement)
}
