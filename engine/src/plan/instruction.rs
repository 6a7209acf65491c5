//! The instructions of a pass over rows.
//!
//! They drive a machine with one accumulator, `x`, that holds a whole tile of rows in the
//! processor's vector registers. `a` and `b` are columns, and `s` and `t` are scalars.

use crate::graph::{Binary, Column, Indices, Shared, TILE, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Code {
    /// `x = a`
    Load,
    /// `x = s`
    Splat,
    /// `x = s·a + t`
    Line,
    /// `x = a·b`
    Product,
    /// `x = table[indices]`, for the table at `t`.
    Gather,
    /// `x = s·x + t`
    Affine,
    /// `x = x·a`
    Mul,
    /// `x = x·a + t`
    MulShift,
    /// `x = x + s·a`
    AddScaled,
    /// `x = s·x + a`
    ScaleAdd,
    /// `x = s·x + t·a`
    Combine,
    /// `x = x + s·a·b`
    AddProduct,
    /// `x = x + s·table[indices]`, for the table at `t`.
    AddGather,
    /// `x = f(x)`
    Unary(Unary),
    /// `x = f(x, a)`
    Binary(Binary),
    /// `x = a` where `x` is not zero, and `b` elsewhere.
    Choose,
    /// `a = exp(x)`, `b = exprel′(x)` and `x = exprel(x)`.
    Exprel,
    /// `a = x`
    Store,
    /// Adds `s·Σx` to the partial sum at `t`.
    Sum,
    /// Adds `s·Σx·a` to the partial sum at `t`.
    Dot,
    /// Adds `s·x` at its indices to the partial table at `t`.
    Scatter,
    /// The same, where the table has a sum for each lane, so that equal indices do not wait.
    ScatterToLanes,
    /// Adds `s·x` to the window `a`.
    Write,
    /// Asks for a later tile of `a` to be brought to the cache.
    Prefetch,
}

/// Where a column lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    /// One tile of scratch, the same for all rows.
    Register,
    Data,
    /// Consecutive addresses in the memory.
    Window,
    /// Not a column: a position in the pass's list of indices, or nothing.
    Other,
}

/// An offset in bytes, with its [`Space`] in the two lowest bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Operand(pub(crate) usize);

impl Operand {
    pub(super) const NONE: Self = Self(Space::Other as usize);

    pub(super) fn register(number: usize) -> Self {
        Self((number * TILE * size_of::<f64>()) | Space::Register as usize)
    }

    pub(crate) fn data(column: &Column) -> Self {
        Self(column.padded().as_ptr().expose_provenance() | Space::Data as usize)
    }

    pub(super) fn window(address: usize) -> Self {
        Self((address * size_of::<f64>()) | Space::Window as usize)
    }

    pub(super) fn indices(number: usize) -> Self {
        Self((number * size_of::<f64>()) | Space::Other as usize)
    }

    pub(crate) fn space(self) -> Space {
        [Space::Register, Space::Data, Space::Window, Space::Other][self.0 & 3]
    }

    /// The address of a window, or the position of indices in their list.
    #[inline(always)]
    pub(crate) fn position(self) -> usize {
        self.0 / size_of::<f64>()
    }

    pub(crate) fn as_register(self) -> Option<usize> {
        (self.space() == Space::Register).then(|| self.position() / TILE)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(crate) code: Code,
    pub(crate) a: Operand,
    pub(crate) b: Operand,
    pub(crate) s: u32,
    pub(crate) t: u32,
}

impl Instruction {
    /// Whether `a` and `b` are results rather than arguments.
    pub(super) fn fills_operands(&self) -> bool {
        matches!(self.code, Code::Store | Code::Exprel)
    }
}

/// Code that is run on each tile of some rows.
#[derive(Debug, Default)]
pub(crate) struct Pass {
    pub(crate) rows: usize,
    pub(crate) code: Vec<Instruction>,
    pub(crate) registers: usize,
    /// The addresses of scalars that fill the first registers throughout.
    pub(crate) fills: Vec<u32>,
    /// The data to which the code points.
    pub(crate) columns: Vec<Shared<Column>>,
    pub(crate) indices: Vec<Shared<Indices>>,
}

impl Pass {
    /// Its rows times its instructions.
    pub(crate) fn work(&self) -> usize {
        self.rows * self.code.len()
    }
}
