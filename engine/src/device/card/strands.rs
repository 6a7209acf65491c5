//! The order in which a card's threads take a pass's rows.
//!
//! A strand is a few rows that have the same entry in every table. Its thread looks those entries up
//! once, and writes one sum for each of them. Strands of one length lie side by side, so that the
//! threads of a warp finish together and read neighbouring cells (the sliced ELLPACK format).

use std::ops::Range;

use crate::plan::Pass;

/// The threads that share a job.
pub(super) const LANES: usize = 32;

pub(super) struct Strands {
    /// The rows, sorted by their entries.
    order: Vec<u32>,
    /// Where each strand starts in that order, from the longest strands to the shortest.
    starts: Vec<u32>,
    pub(super) jobs: Vec<Job>,
}

/// Some strands of one length, which [`LANES`] threads take in turn.
#[derive(Clone)]
pub(super) struct Job {
    pub(super) strands: Range<usize>,
    pub(super) length: usize,
}

impl Job {
    /// The cells from one row of a strand to its next. Each step begins on a cache line.
    pub(super) fn stride(&self) -> usize {
        self.strands.len().next_multiple_of(8)
    }
}

/// Sorts `items` stably by a `key` under `bound`. Also returns where each key's items end.
pub(super) fn counting_sort(
    items: &[u32],
    bound: usize,
    key: impl Fn(u32) -> usize,
) -> (Vec<u32>, Vec<usize>) {
    let keys = Vec::from_iter(items.iter().map(|&item| key(item) as u32));
    let mut places = vec![0; bound];
    keys.iter().for_each(|&key| places[key as usize] += 1);
    let mut total = 0;
    for place in &mut places {
        total += std::mem::replace(place, total);
    }
    let mut sorted = vec![0; items.len()];
    for (&item, key) in items.iter().zip(keys) {
        sorted[places[key as usize]] = item;
        places[key as usize] += 1;
    }
    (sorted, places)
}

impl Strands {
    /// No thread has more than `most` rows.
    pub(super) fn of(pass: &Pass, most: usize) -> Self {
        let mut order = Vec::from_iter(0..pass.rows as u32);
        for table in &pass.indices {
            let entry = |row: u32| table.values()[row as usize] as usize;
            order = counting_sort(&order, table.bound(), entry).0;
        }
        let are_alike = |a: &u32, b: &u32| {
            let mut tables = pass.indices.iter().map(|table| table.values());
            tables.all(|entries| entries[*a as usize] == entries[*b as usize])
        };
        let (mut by_length, mut start) = (vec![Vec::new(); most + 1], 0);
        for strand in order.chunk_by(are_alike).flat_map(|run| run.chunks(most)) {
            by_length[strand.len()].push(start);
            start += strand.len() as u32;
        }
        let (mut starts, mut jobs) = (Vec::new(), Vec::new());
        for length in (1..=most).rev() {
            for own in by_length[length].chunks(LANES * (most / length)) {
                let strands = starts.len()..starts.len() + own.len();
                jobs.push(Job { strands, length });
                starts.extend(own);
            }
        }
        Self {
            order,
            starts,
            jobs,
        }
    }

    /// The row that a strand reaches after so many `steps`.
    pub(super) fn row(&self, strand: usize, steps: usize) -> usize {
        self.order[self.starts[strand] as usize + steps] as usize
    }
}
