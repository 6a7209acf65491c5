//! The beta function, whole and incomplete.

use burn_tensor::Tensor;

use super::gamma::{SHIFT, log_gamma, stirling_error, stirling_series};
use super::{LN_ROOT_TWO_PI, tail_or_complement};
use crate::special::{expm1, softplus};

/// The terms of the continued fraction. They give 1e-12 wherever it is used.
const FRACTION_STEPS: u8 = 48;
/// Where `ab/(a + b)` is larger than this, the fraction converges too slowly near the mode. It then
/// gives the tail beyond so many standard deviations, and quadrature adds the rest.
const LARGEST_NEAR_MODE: f64 = 40.0;
const DEVIATIONS: f64 = 3.0;
/// Ten-point Gauss–Legendre quadrature of a unit interval: distances from its middle, and weights.
const QUADRATURE: [(f64, f64); 5] = [
    (0.07443716949081561, 0.1477621123573764),
    (0.2166976970646236, 0.13463335965499826),
    (0.3397047841495122, 0.109543181257991),
    (0.43253168334449227, 0.0747256745752902),
    (0.48695326425858587, 0.03333567215434407),
];
/// Beyond this, `ln(q + p eˣ)` is a straight line.
const LARGEST_EXPONENT: f64 = 80.0;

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

/// The density of a beta variate's log odds, `xᵃ (1 − x)ᵇ / B(a, b)`, in terms that stay small for large shapes.
struct LogOddsDensity {
    lesser: Tensor<1>,
    greater: Tensor<1>,
    /// 1 if `a` is the lesser shape, and otherwise −1.
    sign: Tensor<1>,
    /// `ab/(a + b)`, the curvature at the mode.
    precision: Tensor<1>,
}

impl LogOddsDensity {
    fn new(a: Tensor<1>, b: Tensor<1>) -> Self {
        let is_mirrored = a.clone().greater(b.clone());
        Self {
            precision: (a.clone().recip() + b.clone().recip()).recip(),
            sign: a.ones_like().mask_fill(is_mirrored.clone(), -1.0),
            lesser: a.clone().mask_where(is_mirrored.clone(), b.clone()),
            greater: b.mask_where(is_mirrored, a),
        }
    }

    fn log_peak(&self) -> Tensor<1> {
        let error = |shape: Tensor<1>| stirling_error(shape.recip());
        let (a, b) = (self.lesser.clone(), self.greater.clone());
        self.precision.clone().log() * 0.5 - LN_ROOT_TWO_PI + error(a.clone() + b.clone())
            - error(a)
            - error(b)
    }

    /// The log-density at `offset` from the mode, less that at the mode: `a d − (a + b) ln(q + p eᵈ)`.
    fn log_ratio(&self, offset: Tensor<1>) -> Tensor<1> {
        let (offset, sum) = (
            offset * self.sign.clone(),
            self.lesser.clone() + self.greater.clone(),
        );
        let held = offset.clone().clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT);
        self.lesser.clone() * offset.clone().clamp_max(LARGEST_EXPONENT)
            - sum.clone() * (self.lesser.clone() / sum * expm1(held)).log1p()
            - self.greater.clone() * (offset - LARGEST_EXPONENT).clamp_min(0.0)
    }
}

/// The density of the log odds over the lower tail (DiDonato and Morris 1992), below about the mode.
fn continued_fraction(a: Tensor<1>, b: Tensor<1>, log_odds: Tensor<1>) -> Tensor<1> {
    let [x, y] = [-log_odds.clone(), log_odds].map(|log_odds| (-softplus(log_odds)).exp());
    let slope = a.clone() * y.clone() - b.clone() * x.clone() + 1.0;
    let (sum, square, pace) = (a.clone() + b.clone(), x.clone().square(), y + 1.0);
    let shifted = |by: f64| a.clone() + by;
    let outer = |m: f64| shifted(m) / shifted(2.0 * m + 1.0);
    let linear = |m: f64| outer(m) * (slope.clone() + pace.clone() * m) + m;
    let last = linear(f64::from(FRACTION_STEPS));
    (1..=FRACTION_STEPS).rev().fold(last, |rest, m| {
        let (m, below) = (f64::from(m), shifted(2.0 * f64::from(m) - 1.0).recip());
        let ways = (b.clone() - m) * m * below.clone();
        let numerator = outer(m - 1.0) * (sum.clone() + (m - 1.0)) * ways.clone();
        linear(m - 1.0) + numerator * square.clone() / (rest + ways * x.clone())
    })
}

/// `ln P(X ≤ x)` for a beta variate, or `ln P(X > x)` if `upper`, given `ln x − ln(1 − x)`.
///
/// All have one length.
pub(crate) fn log_beta_tail([a, b]: [Tensor<1>; 2], log_odds: Tensor<1>, upper: bool) -> Tensor<1> {
    // Above about the mode, the tail that converges is the lower one of `1 − X`.
    let swap = (log_odds.clone()).greater(((a.clone() + 1.0) / (b.clone() + 1.0)).log());
    let [a, b, log_odds] = [
        (a.clone(), b.clone()),
        (b, a),
        (log_odds.clone(), -log_odds),
    ]
    .map(|(kept, other)| kept.mask_where(swap.clone(), other));
    let density = LogOddsDensity::new(a.clone(), b.clone());
    let offset = log_odds.clone() - (a.clone() / b.clone()).log();

    let width = offset.clone() + density.precision.clone().sqrt().recip() * DEVIATIONS;
    let is_small = density.precision.clone().lower_elem(LARGEST_NEAR_MODE);
    let is_direct = width.clone().lower_elem(0.0).bool_or(is_small);
    let width = width.mask_fill(is_direct.clone(), 0.0);
    let middle = (offset.clone() - width.clone() * 0.5).mask_fill(is_direct, 0.0);
    let pairs = QUADRATURE.into_iter().map(|(node, weight)| {
        let at = |node: f64| {
            density
                .log_ratio(middle.clone() + width.clone() * node)
                .exp()
        };
        (at(node) + at(-node)) * weight
    });
    let strip = pairs.reduce(|a, b| a + b).expect("there are nodes") * width.clone();

    let at_edge = density.log_ratio(offset - width.clone());
    let beyond = continued_fraction(a, b, log_odds - width).recip();
    let over_edge = (-at_edge.clone()).clamp_max(DEVIATIONS * DEVIATIONS).exp();
    let tail = density.log_peak() + at_edge + (beyond + strip * over_edge).log();
    tail_or_complement(tail, if upper { swap.bool_not() } else { swap })
}
