//! Reproducible random streams.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// What a stream is used for. No two uses share a stream.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    /// The measurement of one mode, which does not depend on the user's seed.
    Search,
    /// The draws to which a surrogate is fitted, as opposed to those that judge it.
    Tilt,
    /// The starts of the search for other modes.
    Starts {
        seed: u64,
    },
    Pilot {
        seed: u64,
        pilot: usize,
        stage: usize,
    },
    Approximation {
        seed: u64,
    },
    Warmup {
        seed: u64,
        chain: usize,
        first_draw: usize,
    },
    Segment {
        seed: u64,
        chain: usize,
        first_draw: usize,
    },
}

impl Stream {
    pub(crate) fn open(self) -> ChaCha8Rng {
        let words = match self {
            Self::Search => [0; 4],
            Self::Tilt => [6, 0, 0, 0],
            Self::Approximation { seed } => [1, seed, 0, 0],
            Self::Warmup {
                seed,
                chain,
                first_draw,
            } => [2, seed, chain as u64, first_draw as u64],
            Self::Starts { seed } => [4, seed, 0, 0],
            Self::Pilot { seed, pilot, stage } => [5, seed, pilot as u64, stage as u64],
            Self::Segment {
                seed,
                chain,
                first_draw,
            } => [3, seed, chain as u64, first_draw as u64],
        };
        let mut key = [0; 32];
        key.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        ChaCha8Rng::from_seed(key)
    }
}

pub(crate) fn standard_normals(rng: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| rng.sample(StandardNormal)).collect()
}
