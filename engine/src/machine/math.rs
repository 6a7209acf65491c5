//! `exp`, `log` and their relatives on packs, within a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::Simd;

use super::pack::Pack;

/// Adding this rounds to a whole number, and leaves that number in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// ln 2 in two parts. The first has few enough bits that its whole multiples are exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const MANTISSA_BITS: u32 = 52;

/// `(eʳ − 1 − r)/r²` for `|r| ≤ ln 2 / 2`, interpolated at Chebyshev points. Highest power first.
const EXP_REMAINDER: [f64; 10] = [
    2.510038319586702e-8,
    2.7620085455018414e-7,
    2.7557268464831627e-6,
    2.4801521302241082e-5,
    0.00019841269863050506,
    0.001388888891720967,
    0.008333333333330063,
    0.041666666666624136,
    0.16666666666666669,
    0.5000000000000001,
];

/// `(2 atanh(s) − 2s)/s³` in powers of `s²`, for `|s| ≤ 3 − 2√2`, made in the same way.
const LOG_REMAINDER: [f64; 7] = [
    0.14616576421644387,
    0.15331711346672997,
    0.18182889433757515,
    0.22222211130560726,
    0.28571428626001427,
    0.3999999999989945,
    0.666666666666667,
];

impl<S: Simd, const N: usize> Pack<S, N> {
    #[inline(always)]
    fn polynomial<const TERMS: usize>(self, coefficients: [f64; TERMS]) -> Self {
        let mut sum = self.all(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            sum = sum.mul_add(self, self.all(coefficient));
        }
        sum
    }

    /// Whether every value is smaller in size than `limit`. NaN may count either way.
    #[inline(always)]
    fn is_within(self, limit: f64) -> bool {
        let (simd, sizes) = (self.simd, self.abs());
        let mut beyond = simd.less_than_f64s(simd.splat_f64s(limit), sizes.vectors[0]);
        for i in 1..N {
            beyond = simd.or_m64s(
                beyond,
                simd.less_than_f64s(simd.splat_f64s(limit), sizes.vectors[i]),
            );
        }
        simd.first_true_m64s(beyond) >= S::F64_LANES
    }

    /// `2ᵏ` and `r`, where `self = k ln 2 + r`. The size of `self` must be under 708.
    #[inline(always)]
    fn reduce(self) -> (Self, Self) {
        let bias = self.all(ROUNDER + 1023.0);
        let rounded = self.mul_add(self.all(LOG2_E), bias);
        let k = rounded - bias;
        let r = k.mul_add(
            self.all(-LN_2_PARTS[1]),
            k.mul_add(self.all(-LN_2_PARTS[0]), self),
        );
        (rounded.map_bits(|bits| bits << MANTISSA_BITS), r)
    }

    #[inline(always)]
    fn moderate_exp(self) -> Self {
        let (power, r) = self.reduce();
        let one = self.all(1.0);
        r.polynomial(EXP_REMAINDER).mul_add(r, one).mul_add(r, one) * power
    }

    #[inline(always)]
    pub(super) fn exp(self) -> Self {
        if self.is_within(700.0) {
            return self.moderate_exp();
        }
        // The square of a root overflows and underflows just where the answer does.
        let (low, high) = (self.all(-800.0), self.all(800.0));
        let clamped = low.where_else(self.less(low), high.where_else(high.less(self), self));
        let root = (clamped * self.all(0.5)).moderate_exp();
        root * root
    }

    /// `exp`, `exprel` and the slope of `exprel`.
    ///
    /// With `q = (eᶻ − 1 − z)/z²`, they are `1 + z·exprel`, `1 + z·q` and `exprel − q`. Far from
    /// zero the last two come from `exp` by division, which then cancels few digits.
    #[inline(always)]
    pub(super) fn exprel_family(self) -> [Self; 3] {
        let one = self.all(1.0);
        if self.is_within(LN_2 / 2.0) {
            let q = self.polynomial(EXP_REMAINDER);
            let exprel = q.mul_add(self, one);
            return [exprel.mul_add(self, one), exprel, exprel - q];
        }
        let inverse = one / self;
        let near = self.abs().less(self.all(0.34));
        let (power, r) = self.reduce();
        let q = r.polynomial(EXP_REMAINDER);
        let series = q.mul_add(r, one);
        let exp = if self.is_within(700.0) {
            series.mul_add(r, one) * power
        } else {
            self.exp()
        };
        let exprel = series.where_else(near, (exp - one) * inverse);
        [
            exp,
            exprel,
            (series - q).where_else(near, (exp - exprel) * inverse),
        ]
    }

    /// The log of a normal, positive, finite number, plus `extra · ln 2`.
    #[inline(always)]
    fn ordinary_log(self, extra: Self) -> Self {
        // self = 2ᵏm, with m between √½ and √2.
        const LOW: u64 = FRAC_1_SQRT_2.to_bits();
        let shifted = self.map_bits(|bits| bits.wrapping_add(1f64.to_bits() - LOW));
        let biased = shifted.map_bits(|bits| (bits >> MANTISSA_BITS) | ROUNDER.to_bits());
        let k = biased - self.all(ROUNDER + 1023.0) + extra;
        let m = shifted.map_bits(|bits| (bits & ((1 << MANTISSA_BITS) - 1)) + LOW);
        let one = self.all(1.0);
        let s = (m - one) / (m + one);
        let square = s * s;
        let log_m = square
            .polynomial(LOG_REMAINDER)
            .mul_add(square, self.all(2.0))
            * s;
        k.mul_add(self.all(LN_2), log_m)
    }

    #[inline(always)]
    pub(super) fn log(self) -> Self {
        let zero = self.all(0.0);
        let tiny = self.less(self.all(f64::MIN_POSITIVE));
        let scaled = self
            * self
                .all((1u64 << 54) as f64)
                .where_else(tiny, self.all(1.0));
        let log = scaled.ordinary_log(self.all(-54.0).where_else(tiny, zero));
        let positive = log.where_else(self.less(self.all(f64::INFINITY)), self);
        let other = self
            .all(f64::NEG_INFINITY)
            .where_else(self.equal(zero), self.all(f64::NAN));
        positive.where_else(zero.less(self), other)
    }

    /// The log of the rounded `1 + x`, corrected to first order for that rounding.
    #[inline(always)]
    pub(super) fn log1p(self) -> Self {
        let one = self.all(1.0);
        let sum = one + self;
        let correction = (self - (sum - one)) / sum;
        sum.log() + correction.where_else(correction.equal(correction), self.all(0.0))
    }
}
