//! Temme's uniform expansion of the incomplete gamma function, as a double power series.
//!
//! With `z = ln(x/a)` and `η²/2 = eᶻ − 1 − z`, `Q(a, x) = Φ(−η√a) + φ(η√a) Σ cₖ(z) / aᵏ⁺½`, where
//! `c₀ = 1/(eᶻ − 1) − 1/η` and `cₖ = (c′ₖ₋₁(z) − c′ₖ₋₁(0)) / (eᶻ − 1)`. Each `cₖ` converges for `|z| < 2π`.

use std::sync::LazyLock;

use burn_tensor::Tensor;

use super::polynomial;

/// The expansion serves `1/a` below this, and `|z|` below 1.
pub(super) const MAX_INVERSE_SHAPE: f64 = 0.1;
/// Terms that stay below this over the whole region are dropped.
const NEGLIGIBLE: f64 = 2e-15;
const ORDERS: usize = 11;

/// For each power of `z`, its coefficients in powers of `1/a`.
static COEFFICIENTS: LazyLock<Vec<Vec<f64>>> = LazyLock::new(|| {
    const POWERS: usize = 18;
    // Each order uses up two terms: one to the derivative and one to the division.
    let length = POWERS + 2 * ORDERS;
    let exprel = exponential_series(1, length);
    let mut unit = vec![0.0; length];
    unit[0] = 1.0;
    let z_over_eta = divide(&unit, &square_root(&exponential_series(2, length)));
    let mut order: Vec<f64> = divide(&unit, &exprel)
        .iter()
        .zip(z_over_eta)
        .skip(1)
        .map(|(a, b)| a - b)
        .collect();

    let mut table = vec![Vec::new(); POWERS];
    for _ in 0..ORDERS {
        table
            .iter_mut()
            .zip(&order)
            .for_each(|(row, &value)| row.push(value));
        let slope: Vec<f64> = order
            .iter()
            .enumerate()
            .skip(2)
            .map(|(n, value)| n as f64 * value)
            .collect();
        order = divide(&slope, &exprel);
    }
    for row in &mut table {
        let matters = |k: &usize| row[*k].abs() * MAX_INVERSE_SHAPE.powi(*k as i32) > NEGLIGIBLE;
        row.truncate((2..ORDERS).rfind(matters).map_or(2, |k| k + 1));
    }
    table
});

/// `Σ cₖ(z) / aᵏ`. The sums over `k` come first, so they cost nothing per row when the shape is shared.
pub(super) fn correction(z: Tensor<1>, inverse_shape: Tensor<1>) -> Tensor<1> {
    let coefficients = COEFFICIENTS
        .iter()
        .rev()
        .map(|row| polynomial(row, inverse_shape.clone()));
    coefficients
        .reduce(|sum, coefficient| sum * z.clone() + coefficient)
        .expect("the table has rows")
}

/// The series of `eᶻ` from its term in `zᶠⁱʳˢᵗ` on, divided by that term.
pub(super) fn exponential_series(first: usize, length: usize) -> Vec<f64> {
    let mut terms = vec![1.0];
    for n in 1..length {
        terms.push(terms[n - 1] / (n + first) as f64);
    }
    terms
}

/// The quotient of two power series; the divisor starts with 1.
fn divide(dividend: &[f64], divisor: &[f64]) -> Vec<f64> {
    let mut quotient: Vec<f64> = Vec::new();
    for (n, term) in dividend.iter().enumerate() {
        quotient.push(term - (0..n).map(|k| quotient[k] * divisor[n - k]).sum::<f64>());
    }
    quotient
}

/// The square root of a power series that starts with 1.
fn square_root(series: &[f64]) -> Vec<f64> {
    let mut root = vec![1.0];
    for (n, term) in series.iter().enumerate().skip(1) {
        root.push((term - (1..n).map(|k| root[k] * root[n - k]).sum::<f64>()) / 2.0);
    }
    root
}
