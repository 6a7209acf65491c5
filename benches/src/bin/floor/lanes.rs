//! A SIMD register of f64 with arithmetic operators, and the exponentials that the floor needs.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, bytemuck};

/// 1/k! for k from 0.
const INVERSE_FACTORIALS: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub S, pub S::f64s);

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),+) => {$(
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )+};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }

    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    #[inline(always)]
    pub fn clamp(self, least: f64, most: f64) -> Self {
        let raised = self.0.max_f64s(self.1, self.splat(least).1);
        Self(self.0, self.0.min_f64s(raised, self.splat(most).1))
    }

    /// Horner's rule in x² over pairs of coefficients, which halves the chain of dependent steps.
    #[inline(always)]
    fn polynomial(self, coefficients: &[f64]) -> Self {
        let (square, mut sum) = (self * self, None);
        for pair in coefficients.rchunks_exact(2) {
            let term = self.mul_add(self.splat(pair[1]), self.splat(pair[0]));
            sum = Some(match sum {
                Some(higher) => square.mul_add(higher, term),
                None => term,
            });
        }
        sum.unwrap_or(self.splat(0.0))
    }

    /// eˣ = 2ᵏ eʳ, with |r| ≤ ½ log 2, for |x| up to 700.
    #[inline(always)]
    pub fn exp(self) -> Self {
        // Adding 1.5 × 2⁵² rounds to an integer and leaves it, with the bias, in the low bits.
        let shifter = self.splat(6_755_399_441_055_744.0 + 1023.0);
        let mut power = self.mul_add(self.splat(std::f64::consts::LOG2_E), shifter);
        let rest = (power - shifter).mul_add(self.splat(-std::f64::consts::LN_2), self);
        for bits in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut power.1)) {
            *bits <<= 52;
        }
        rest.polynomial(&INVERSE_FACTORIALS) * power
    }

    /// eᶻ, g = (eᶻ − 1)/z and g′, accurate through zero.
    #[inline(always)]
    pub fn exp_and_mean(self) -> [Self; 3] {
        let (simd, one) = (self.0, self.splat(1.0));
        let (growth, inverse) = (self.exp(), one / self);
        let direct = ((growth - one) * inverse - one) * inverse;
        let series = self.polynomial(&INVERSE_FACTORIALS[2..10]);
        let is_small = simd.less_than_f64s(simd.abs_f64s(self.1), self.splat(0.1).1);
        // (eᶻ − 1 − z)/z²
        let second = Self(simd, simd.select_f64s(is_small, series.1, direct.1));
        let mean = second.mul_add(self, one);
        [growth, mean, mean - second]
    }
}
