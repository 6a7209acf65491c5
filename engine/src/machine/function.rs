//! The instructions that need many vector registers, or a library call, run from memory to memory.
//!
//! Inside the interpreter's loop they would push the accumulator out of its registers.

// The operands are the interpreter's own pointers: see `tile`.
#![allow(unsafe_code)]

use pulp::{Simd, WithSimd};

use super::pack::Pack;
use super::tile::{load, store};
use crate::graph::Unary;
use crate::plan::Code;

/// The vectors that are worked on together: enough to hide the latency of a polynomial.
const GROUP: usize = 4;

/// An instruction, with the accumulator and its operands as `len` values each.
pub(super) struct Function {
    pub(super) code: Code,
    pub(super) x: *mut f64,
    pub(super) a: *mut f64,
    pub(super) b: *mut f64,
    pub(super) len: usize,
}

impl Function {
    /// # Safety
    /// `len` must be a whole number of groups, and each pointer that the code uses valid for it.
    #[inline(never)]
    pub(super) unsafe fn apply<S: Simd>(&self, simd: S) {
        simd.vectorize(self);
    }
}

impl WithSimd for &Function {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let &Function {
            code,
            x: values,
            a,
            b,
            len,
        } = self;
        let like = Pack::<S, GROUP>::splat(simd, 0.0);
        macro_rules! in_groups {
            (|$x:ident, $row:ident| $result:expr) => {
                for $row in (0..len).step_by(Pack::<S, GROUP>::LEN) {
                    let $x = load(like, values.add($row));
                    store($result, values.add($row));
                }
            };
        }
        // SAFETY: by the contract of `apply`.
        unsafe {
            match code {
                Code::Unary(Unary::Exp) => in_groups!(|x, row| x.exp()),
                Code::Unary(Unary::Log) => in_groups!(|x, row| x.log()),
                Code::Unary(Unary::Log1p) => in_groups!(|x, row| x.log1p()),
                Code::Exprel => in_groups!(|x, row| {
                    let [exp, exprel, slope] = x.exprel_family();
                    store(exp, a.add(row));
                    store(slope, b.add(row));
                    exprel
                }),
                Code::Unary(function) => {
                    for row in 0..len {
                        *values.add(row) = function.apply(*values.add(row));
                    }
                }
                Code::Binary(function) => {
                    for row in 0..len {
                        *values.add(row) = function.apply(*values.add(row), *a.add(row));
                    }
                }
                code => unreachable!("{code:?} is not a function"),
            }
        }
    }
}
