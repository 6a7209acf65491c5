//! Storage for data, padded and aligned so that kernels can always read whole tiles.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pulp::bytemuck::cast_slice;

/// The most rows that a kernel handles at once.
pub(crate) const TILE: usize = 64;

/// Zeros that begin on a cache line.
pub(crate) struct Aligned {
    storage: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub(crate) fn zeros(len: usize) -> Self {
        // Long allocations all begin at one place in a page, and so would compete for the same
        // cache sets. Each is given a different lead.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let lead = if len < 8192 {
            0
        } else {
            MADE.fetch_add(1, Ordering::Relaxed) % 8 * TILE
        };
        let mut storage = vec![0.0; len + lead + 8];
        let start = storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<f64>() + lead;
        storage.truncate(start + len);
        Self { storage, start }
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..]
    }
}

impl DerefMut for Aligned {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..]
    }
}

/// Known values. The last is repeated to the end of its tile.
pub(crate) struct Column {
    padded: Aligned,
    len: usize,
}

impl Column {
    pub(crate) fn from_fn(len: usize, value: impl Fn(usize) -> f64 + Sync) -> Self {
        let mut padded = Aligned::zeros(len.next_multiple_of(TILE));
        let (values, padding) = padded.split_at_mut(len);
        linalg::rows::update(values, |row, slot| *slot = value(row));
        padding.fill(values.last().copied().unwrap_or_default());
        Self { padded, len }
    }

    #[inline]
    pub(crate) fn values(&self) -> &[f64] {
        &self.padded[..self.len]
    }

    pub(crate) fn padded(&self) -> &[f64] {
        &self.padded
    }
}

/// Positions in a table. The last is repeated to the end of its tile.
pub(crate) struct Indices {
    padded: Vec<u32>,
    len: usize,
    /// For each tile, whether all its positions are equal.
    uniform: Vec<bool>,
    /// The length of the shortest table that holds every position.
    bound: usize,
}

impl Indices {
    pub(crate) fn from_fn(len: usize, position: impl FnMut(usize) -> u32) -> Self {
        let mut padded = Vec::with_capacity(len.next_multiple_of(TILE));
        padded.extend((0..len).map(position));
        padded.resize(
            len.next_multiple_of(TILE),
            padded.last().copied().unwrap_or_default(),
        );
        let uniform = padded
            .chunks(TILE)
            .map(|tile| tile.iter().all(|&i| i == tile[0]))
            .collect();
        let bound = padded.iter().max().map_or(0, |&top| top as usize + 1);
        Self {
            padded,
            len,
            uniform,
            bound,
        }
    }

    pub(crate) fn values(&self) -> &[u32] {
        &self.padded[..self.len]
    }

    pub(crate) fn bound(&self) -> usize {
        self.bound
    }

    /// `count` positions from `row`, within one tile, and whether they are surely all equal.
    #[inline(always)]
    pub(crate) fn tile(&self, row: usize, count: usize) -> (&[u32], bool) {
        (&self.padded[row..row + count], self.uniform[row / TILE])
    }
}

/// Data that is shared. It is compared by content, so that equal columns become one node.
pub(crate) struct Shared<T>(Arc<T>);

impl<T> Shared<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: AsRef<[u8]>> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || (**self).as_ref() == (**other).as_ref()
    }
}

impl<T: AsRef<[u8]>> Eq for Shared<T> {}

impl<T: AsRef<[u8]>> Hash for Shared<T> {
    /// A sample tells most columns apart, and costs the same at any length.
    fn hash<H: Hasher>(&self, state: &mut H) {
        let words = (**self).as_ref().chunks(8);
        let step = words.len() / 16 + 1;
        words.step_by(step).for_each(|word| state.write(word));
    }
}

impl AsRef<[u8]> for Column {
    fn as_ref(&self) -> &[u8] {
        cast_slice(self.values())
    }
}

impl AsRef<[u8]> for Indices {
    fn as_ref(&self) -> &[u8] {
        cast_slice(self.values())
    }
}

impl<T> fmt::Debug for Shared<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.0, formatter)
    }
}
