//! The width of a kernel's numbers.

use bytemuck::{cast, cast_slice, pod_read_unaligned};

use super::body::{HUGE, UNDEFINED};

/// The bytes in the largest buffer that every WebGPU device must allow.
const BUFFER_BYTES: usize = 128 << 20;

#[derive(Clone, Copy)]
pub(super) enum Precision {
    Single,
    Double,
}

impl Precision {
    /// The WGSL that defines `real`, `cell` and the elementary functions.
    pub(super) fn prelude(self) -> &'static str {
        match self {
            Self::Single => include_str!("single.wgsl"),
            Self::Double => include_str!("double.wgsl"),
        }
    }

    /// The 32-bit words in a number.
    pub(super) fn words(self) -> usize {
        match self {
            Self::Single => 1,
            Self::Double => 2,
        }
    }

    pub(super) fn bytes(self) -> usize {
        self.words() * size_of::<u32>()
    }

    /// The most numbers in a buffer.
    pub(super) fn buffer(self) -> usize {
        BUFFER_BYTES / self.bytes()
    }

    /// Writes a value as a number that fast-math cannot mistake.
    pub(super) fn write(self, value: f64, words: &mut [u32]) {
        let value = match value.is_nan() {
            true => UNDEFINED,
            false => value.clamp(-HUGE, HUGE),
        };
        match self {
            Self::Single => words[0] = (value as f32).to_bits(),
            Self::Double => words.copy_from_slice(&cast::<f64, [u32; 2]>(value)),
        }
    }

    /// Writes a position in a table as a `cell`.
    pub(super) fn write_index(self, index: u32, words: &mut [u32]) {
        match self {
            Self::Single => words[0] = index,
            Self::Double => self.write(index.into(), words),
        }
    }

    pub(super) fn read(self, bytes: &[u8]) -> Vec<f64> {
        match self {
            Self::Single => Vec::from_iter(cast_slice::<u8, f32>(bytes).iter().map(|&x| x.into())),
            Self::Double => {
                Vec::from_iter(bytes.chunks(self.bytes()).map(pod_read_unaligned::<f64>))
            }
        }
    }
}
