//! Numbers and the sampler's statistics as they are stored, and checksums.

use sampler::DrawStats;
use serde::Serialize;

use crate::error::{Result, failed};

/// Stan's names for the statistics that Stan has.
pub(crate) const STAT_NAMES: [&str; 8] = [
    "lp__",
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "divergent__",
    "energy__",
    "edge__",
];
pub(super) const STATS: usize = STAT_NAMES.len();

pub(crate) fn stat_numbers(stats: &DrawStats) -> [f64; STATS] {
    let (diverging, edge) = (f64::from(stats.diverging), f64::from(stats.reached_edge));
    [
        stats.log_density,
        stats.acceptance,
        stats.step_size,
        f64::from(stats.tree_depth),
        stats.steps as f64,
        diverging,
        stats.energy,
        edge,
    ]
}

pub(super) fn stats_from(numbers: &[f64]) -> DrawStats {
    let mut stats = DrawStats::default();
    (stats.log_density, stats.acceptance, stats.step_size) = (numbers[0], numbers[1], numbers[2]);
    (stats.tree_depth, stats.steps) = (numbers[3] as u32, numbers[4] as u64);
    (stats.diverging, stats.energy, stats.reached_edge) =
        (numbers[5] != 0.0, numbers[6], numbers[7] != 0.0);
    stats
}

pub(super) fn to_bytes(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_le_bytes).collect()
}

pub(super) fn from_bytes(bytes: &[u8]) -> Vec<f64> {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&word| f64::from_le_bytes(word))
        .collect()
}

pub(crate) fn checksum(bytes: &[u8]) -> String {
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(bytes))
}

pub(super) fn json(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(value).map_err(|cause| failed(format!("cannot store the fit: {cause}")))
}
