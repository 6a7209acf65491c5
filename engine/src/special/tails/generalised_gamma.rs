//! Prentice's generalised gamma distribution, and through it the incomplete gamma function.
//!
//! `a e^{qW}` has a gamma distribution of shape `a = 1/q²`. Everything is written in `z = qw` and
//! `q²`, never in `a`, so that `q = 0` is an ordinary point at which `W` is standard normal.

use burn_tensor::{Bool, DType, Tensor};

use super::gamma::stirling_error;
use super::normal::mills_ratio;
use super::{LN_ROOT_TWO_PI, polynomial, tail_or_complement, temme};

/// The power series serves a gamma variate below this or below its shape; the continued fraction, the rest.
const SERIES_LIMIT: f64 = 4.0;
const SERIES_TERMS: u8 = 36;
const FRACTION_TERMS: u8 = 24;

/// The log-density of the standardised generalised gamma variate `W` at `w`.
///
/// `q = 0` gives the normal distribution, and `q = 1` the log of an exponential variate. Either
/// argument may have length 1.
pub fn generalised_gamma_log_density(w: Tensor<1>, q: Tensor<1>) -> Tensor<1> {
    Position::new(w, q.clone()).log_kernel() - stirling_error(q.clone() * q)
}

/// `ln P(W > w)` for the standardised generalised gamma variate `W`. Either argument may have length 1.
pub fn generalised_gamma_log_tail(w: Tensor<1>, q: Tensor<1>) -> Tensor<1> {
    let at = Position::new(w, q.clone());
    let rows = at.z.dims();
    let inverse_shape = q.clone() * q.clone();
    let is_large = inverse_shape.clone().lower_elem(temme::MAX_INVERSE_SHAPE);
    let is_uniform = is_large
        .clone()
        .expand(rows)
        .bool_and(at.is_central.clone());

    // Each method gives one of the two tails as a multiple of the kernel.
    let limit = (inverse_shape.clone() * SERIES_LIMIT)
        .clamp_min(1.0)
        .expand(rows);
    let is_low = at.ratio.clone().lower(limit);
    let low = series(
        at.ratio.clone().mask_fill(is_low.clone().bool_not(), 0.0),
        &inverse_shape,
    );
    let high = fraction(
        at.ratio
            .clone()
            .mask_fill(is_low.clone().bool_or(is_uniform.clone()), 3.0),
        &inverse_shape,
    );
    let scale = q.clone().abs() * (-stirling_error(inverse_shape.clone())).exp();
    let classical = high.mask_where(is_low.clone(), low) * scale;
    // The gamma's upper tail is the upper tail of W when q is positive.
    let classical_side = sign_from(is_low, &at.z) * q.clone();

    let correction = temme::correction(
        at.central_z.clone(),
        inverse_shape.mask_fill(is_large.clone().bool_not(), 0.0),
    );
    let uniform_side = sign_from(at.w.clone().lower_elem(0.0), &at.z);
    let deviate = at.w.clone() * uniform_side.clone() * at.stretch.clone().sqrt();
    let uniform = mills_ratio(deviate) + uniform_side.clone() * q * correction;

    let multiple = classical.mask_where(is_uniform.clone(), uniform);
    let is_lower = classical_side
        .mask_where(is_uniform, uniform_side)
        .lower_elem(0.0);
    tail_or_complement(at.log_kernel() + multiple.log(), is_lower)
}

/// `ln Q(shape, x)`: the log of the chance that a gamma variate of unit rate exceeds `x ≥ 0`.
///
/// Either argument may have length 1.
pub fn log_gamma_tail(shape: Tensor<1>, x: Tensor<1>) -> Tensor<1> {
    log_gamma_side(shape, x, true)
}

/// The same if `upper`, and otherwise `ln P(shape, x)`, since `−W` has the parameter `−q`.
pub(crate) fn log_gamma_side(shape: Tensor<1>, x: Tensor<1>, upper: bool) -> Tensor<1> {
    let is_zero = x.clone().equal_elem(0.0);
    let (root, at_zero) = match upper {
        true => (shape.clone().sqrt(), 0.0),
        false => (-shape.clone().sqrt(), f64::NEG_INFINITY),
    };
    let w = (x.mask_fill(is_zero.clone(), 1.0) / shape).log() * root.clone();
    let is_zero = is_zero.expand(w.dims());
    generalised_gamma_log_tail(w, root.recip()).mask_fill(is_zero, at_zero)
}

/// What the density and the tails share at one value of `w`.
struct Position {
    w: Tensor<1>,
    z: Tensor<1>,
    /// `eᶻ`: the gamma variate over its shape.
    ratio: Tensor<1>,
    /// `|z| < 1`, where series in `z` apply.
    is_central: Tensor<1, Bool>,
    /// `z` where it is central, and zero elsewhere.
    central_z: Tensor<1>,
    /// `2 (eᶻ − 1 − z) / z²`, which is 1 at zero.
    stretch: Tensor<1>,
}

impl Position {
    fn new(w: Tensor<1>, q: Tensor<1>) -> Self {
        // Past this, the log-density is below −10¹⁶ in f32 and −10¹²⁹ in f64, and squares of eᶻ would overflow.
        let largest = if w.dtype() == DType::F64 { 300.0 } else { 40.0 };
        let z = (w.clone() * q).clamp_max(largest);
        let ratio = z.clone().exp();
        let is_central = z.clone().abs().lower_elem(1.0);
        let central_z = z.clone().mask_fill(is_central.clone().bool_not(), 0.0);
        let outer_z = z.clone().mask_fill(is_central.clone(), 1.0);
        let direct = (ratio.clone() - z.clone() - 1.0) * 2.0 / (outer_z.clone() * outer_z);
        let stretch = direct.mask_where(
            is_central.clone(),
            polynomial(&temme::exponential_series(2, 16), central_z.clone()),
        );
        Self {
            w: w.expand(z.dims()),
            z,
            ratio,
            is_central,
            central_z,
            stretch,
        }
    }

    /// The log-density, but for Stirling's error.
    fn log_kernel(self) -> Tensor<1> {
        self.w.clone() * self.w * self.stretch * -0.5 - LN_ROOT_TWO_PI
    }
}

/// −1 where the mask holds and 1 elsewhere.
fn sign_from(is_negative: Tensor<1, Bool>, like: &Tensor<1>) -> Tensor<1> {
    like.ones_like().mask_fill(is_negative, -1.0)
}

/// `P(a, x) Γ(a + 1) eˣ / xᵃ = Σ xᵏ / ((a + 1) … (a + k))`, given `x/a` and `1/a`.
fn series(ratio: Tensor<1>, inverse_shape: &Tensor<1>) -> Tensor<1> {
    (1..=SERIES_TERMS).rev().fold(ratio.ones_like(), |sum, k| {
        sum * ratio.clone() * (inverse_shape.clone() * f64::from(k) + 1.0).recip() + 1.0
    })
}

/// `Q(a, x) Γ(a + 1) eˣ / xᵃ` by Legendre's continued fraction, given `x/a` and `1/a`.
fn fraction(ratio: Tensor<1>, inverse_shape: &Tensor<1>) -> Tensor<1> {
    let denominator = |k: u8| ratio.clone() + (inverse_shape.clone() * f64::from(2 * k + 1) - 1.0);
    let whole = (1..=FRACTION_TERMS)
        .rev()
        .fold(denominator(FRACTION_TERMS), |rest, k| {
            let step = inverse_shape.clone() * f64::from(k);
            denominator(k - 1) - step.clone() * (step - 1.0) / rest
        });
    whole.recip()
}
