//! Several SIMD vectors that act as one, so that their independent chains hide latency.
//!
//! Everything here must be inlined: only then is it compiled for the chosen instruction set.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, bytemuck};

#[derive(Clone, Copy)]
pub(super) struct Pack<S: Simd, const N: usize> {
    pub(super) simd: S,
    pub(super) vectors: [S::f64s; N],
}

#[derive(Clone, Copy)]
pub(super) struct Mask<S: Simd, const N: usize>([S::m64s; N]);

/// A pack whose vector number `$i` is `$vector`.
macro_rules! each {
    ($pack:expr, |$i:ident| $vector:expr) => {{
        let mut result = $pack;
        for $i in 0..N {
            result.vectors[$i] = $vector;
        }
        result
    }};
}
pub(super) use each;

macro_rules! operator {
    ($name:ident, $method:ident, $simd:ident) => {
        impl<S: Simd, const N: usize> $name for Pack<S, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(self, |i| self.simd.$simd(self.vectors[i], other.vectors[i]))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

macro_rules! comparison {
    ($method:ident, $simd:ident) => {
        #[inline(always)]
        pub(super) fn $method(self, other: Self) -> Mask<S, N> {
            let mut mask = [bytemuck::Zeroable::zeroed(); N];
            for i in 0..N {
                mask[i] = self.simd.$simd(self.vectors[i], other.vectors[i]);
            }
            Mask(mask)
        }
    };
}

impl<S: Simd, const N: usize> Pack<S, N> {
    /// The number of values.
    pub(super) const LEN: usize = N * S::F64_LANES;

    #[inline(always)]
    pub(super) fn splat(simd: S, value: f64) -> Self {
        Self {
            simd,
            vectors: [simd.splat_f64s(value); N],
        }
    }

    /// A pack of the same kind, filled with `value`.
    #[inline(always)]
    pub(super) fn all(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// `self·factor + term`, rounded once where the processor can.
    #[inline(always)]
    pub(super) fn mul_add(self, factor: Self, term: Self) -> Self {
        each!(self, |i| self.simd.mul_add_e_f64s(
            self.vectors[i],
            factor.vectors[i],
            term.vectors[i]
        ))
    }

    #[inline(always)]
    pub(super) fn sqrt(self) -> Self {
        each!(self, |i| self.simd.sqrt_f64s(self.vectors[i]))
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        self.and(self.all(f64::from_bits(u64::MAX >> 1)))
    }

    #[inline(always)]
    pub(super) fn and(self, other: Self) -> Self {
        each!(self, |i| self
            .simd
            .and_f64s(self.vectors[i], other.vectors[i]))
    }

    comparison!(less, less_than_f64s);
    comparison!(less_or_equal, less_than_or_equal_f64s);
    comparison!(equal, equal_f64s);

    /// `self` where the mask is set, and `other` elsewhere.
    #[inline(always)]
    pub(super) fn where_else(self, mask: Mask<S, N>, other: Self) -> Self {
        each!(self, |i| self.simd.select_f64s(
            mask.0[i],
            self.vectors[i],
            other.vectors[i]
        ))
    }

    /// Changes the bits of each value. The compiler turns the loop into vector instructions.
    #[inline(always)]
    pub(super) fn map_bits(self, map: impl Fn(u64) -> u64) -> Self {
        each!(self, |i| {
            let mut vector = self.simd.transmute_u64s_f64s(self.vectors[i]);
            for bits in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut vector)) {
                *bits = map(*bits);
            }
            self.simd.transmute_f64s_u64s(vector)
        })
    }

    /// The sum of the vectors, in pairs.
    #[inline(always)]
    pub(super) fn fold(mut self) -> S::f64s {
        let mut half = N / 2;
        while half > 0 {
            for i in 0..half {
                self.vectors[i] = self.simd.add_f64s(self.vectors[i], self.vectors[i + half]);
            }
            half /= 2;
        }
        self.vectors[0]
    }
}
