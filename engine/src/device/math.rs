//! `exp`, `log` and their relatives in single precision, with errors that average out over rows.
//!
//! A device's own versions err by about 10⁻⁷, alike for nearby arguments. Over a million similar
//! rows that adds up to a ripple in the log-density. They are used here only on a coarse grid, and
//! a series does the rest.

use burn_tensor::Tensor;

/// Chains by rows. Either axis has length 1 if nothing varies along it.
pub(super) type Rows = Tensor<2>;

/// Highest power first.
fn polynomial(x: &Rows, coefficients: &[f64]) -> Rows {
    let linear = x.clone() * coefficients[0] + coefficients[1];
    coefficients[2..]
        .iter()
        .fold(linear, |sum, &coefficient| sum * x.clone() + coefficient)
}

/// `exp`, `exprel` and its slope for `|z| ≤ ½`, from `q = (eᶻ − 1 − z)/z²`.
fn series(z: Rows) -> [Rows; 3] {
    let factorials = [362_880.0, 40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0];
    let q = polynomial(&z, &factorials.map(f64::recip));
    let exprel = q.clone() * z.clone() + 1.0;
    [exprel.clone() * z + 1.0, exprel.clone(), exprel - q]
}

/// `exp(z)` as a whole power of e times a series, with that series' `exprel` and slope.
fn reduced(z: Rows) -> [Rows; 3] {
    // −∞ has no remainder.
    let z = z.clone().mask_fill(z.lower_elem(-200.0), -200.0);
    let whole = (z.clone() + 0.5).floor();
    let [exp, exprel, slope] = series(z - whole.clone());
    [exp * whole.exp(), exprel, slope]
}

pub(super) fn exp(z: Rows) -> Rows {
    let [exp, ..] = reduced(z);
    exp
}

/// `exp`, `exprel` and the slope of `exprel`.
pub(super) fn exprel_family(z: Rows) -> [Rows; 3] {
    let near = z.clone().abs().lower_elem(0.49);
    let [exp, near_exprel, near_slope] = reduced(z.clone());
    let exprel = ((exp.clone() - 1.0) / z.clone()).mask_where(near.clone(), near_exprel);
    let slope = ((exp.clone() - exprel.clone()) / z).mask_where(near, near_slope);
    [exp, exprel, slope]
}

/// `ln(1 + x) = 2 atanh(x/(2 + x))`, for `|x| < 0.3`.
fn log1p_series(x: Rows) -> Rows {
    let s = x.clone() / (x + 2.0);
    polynomial(
        &s.clone().square(),
        &[9.0, 7.0, 5.0, 3.0, 1.0].map(|k| 2.0 / k),
    ) * s
}

pub(super) fn log(x: Rows) -> Rows {
    let rough = x.clone().log();
    let grid = (rough.clone() * 2.0 + 0.5).floor() * 0.5;
    let refined = log1p_series(x * (-grid.clone()).exp() - 1.0) + grid;
    rough
        .clone()
        .mask_where(rough.abs().lower_elem(80.0), refined)
}

pub(super) fn log1p(x: Rows) -> Rows {
    log(x.clone() + 1.0).mask_where(x.clone().abs().lower_elem(0.3), log1p_series(x))
}
