//! Numbers as a kernel reads and writes them.

use bytemuck::{cast, pod_read_unaligned};

use crate::device::Precision;

/// Stands for infinity.
pub(super) const HUGE: f64 = 1e30;
/// Stands for NaN in a column.
const UNDEFINED: f64 = 3e38;

/// A value that fast-math cannot mistake.
fn finite(value: f64) -> f64 {
    match value.is_nan() {
        true => UNDEFINED,
        false => value.clamp(-HUGE, HUGE),
    }
}

/// The largest power of two that is not above a number's size.
fn binade(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}

/// A cell of data as the nearest f32, and the rest of its f64 in units of 2⁻⁵³ of that one's binade.
/// Single precision reads the first word alone.
pub(super) fn cell(value: f64) -> [u32; 2] {
    let value = finite(value);
    let high = value as f32;
    let rest = (value - f64::from(high)) / binade(high.into()) * 2_f64.powi(53);
    [high.to_bits(), rest as i32 as u32]
}

/// A value in a plan's memory that a kernel reads.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Scalar {
    pub(super) address: usize,
    /// Whether it is only ever multiplied by.
    pub(super) is_factor: bool,
}

impl Scalar {
    /// The two neighbours of a value in single precision, and the share of threads that take the upper.
    ///
    /// Rounding alike in every row would err in proportion to their number, and this errs by its root.
    /// What may be added is put on a grid of 2⁻²¹, or kept to 18 bits if it is too small for that.
    /// Adding it to a number under 8 then cuts off none of its bits, which again would err alike.
    fn dithered(self, value: f64) -> [f32; 4] {
        let finest = (binade(value) * 0.5_f64.powi(23)).max(f32::MIN_POSITIVE.into());
        let grid = match self.is_factor {
            true => finest,
            false => (64.0 * finest).min(0.5_f64.powi(21)).max(finest),
        };
        let steps = (value / grid).floor();
        [
            steps * grid,
            (steps + 1.0) * grid,
            value / grid - steps,
            0.0,
        ]
        .map(|part| part as f32)
    }
}

impl Precision {
    /// The WGSL that defines `real`, how a `Value` and a column are read, and the elementary functions.
    pub(super) fn prelude(self) -> &'static str {
        match self {
            Self::Single => include_str!("single.wgsl"),
            Self::Double => include_str!("double.wgsl"),
        }
    }

    /// The bytes of a `real`.
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    /// The 32-bit words of a `Value`.
    pub(super) fn value_words(self) -> usize {
        match self {
            Self::Single => 4,
            Self::Double => 2,
        }
    }

    /// Appends a scalar of a plan's `memory` as a `Value`.
    pub(super) fn write(self, scalar: Scalar, memory: &[f64], words: &mut Vec<u32>) {
        let value = finite(memory[scalar.address]);
        match self {
            Self::Single => words.extend(scalar.dithered(value).map(f32::to_bits)),
            Self::Double => words.extend(cast::<f64, [u32; 2]>(value)),
        }
    }

    pub(super) fn read(self, real: &[u8]) -> f64 {
        match self {
            Self::Single => pod_read_unaligned::<f32>(real).into(),
            Self::Double => pod_read_unaligned(real),
        }
    }
}
