//! The tree of additions that turns what the threads wrote into one sum for each destination.

use std::ops::Range;

use super::body::Destination;

/// The terms that one workgroup of `sums.wgsl` adds.
const TERMS: usize = 1024;
/// Stands for the list of terms that are consecutive.
const NO_LIST: u32 = u32::MAX;

/// Where a sum goes. `None` counts the doubts.
pub(super) type Target = Option<Destination>;

/// A `Segment` of `sums.wgsl`: its first term, its list, its number of terms, and the place of its sum.
pub(super) type Segment = [u32; 4];

/// The terms that the threads of one shard write.
#[derive(Default)]
pub(super) struct Leaves(Vec<(Target, Segment)>);

impl Leaves {
    pub(super) fn add_run(&mut self, target: Target, terms: Range<usize>) {
        let segment = |start, count| (target, [start, NO_LIST, count, 0]);
        self.0.extend(pieces(terms, segment));
    }

    /// Adds the terms whose distances from the `first` are in this `list` of the shard's entries.
    pub(super) fn add_list(&mut self, target: Target, first: usize, list: Range<usize>) {
        let segment = |start, count| (target, [first as u32, start, count, 0]);
        self.0.extend(pieces(list, segment));
    }
}

fn pieces<T>(whole: Range<usize>, make: impl Fn(u32, u32) -> T) -> impl Iterator<Item = T> {
    let end = whole.end;
    (whole.step_by(TERMS)).map(move |start| make(start as u32, TERMS.min(end - start) as u32))
}

/// One round of additions. Each sum is written as two numbers, a coarse part and the rest.
pub(super) struct Level {
    /// One list for each shard in the first round, and one in all in each later round.
    pub(super) segments: Vec<Vec<Segment>>,
    /// The numbers that it writes for each position.
    pub(super) outputs: usize,
}

/// The rounds, and the destination of each sum that the last one writes.
pub(super) fn tree(mut shards: Vec<Leaves>) -> (Vec<Level>, Vec<Target>) {
    let mut levels = Vec::new();
    loop {
        let mut all = Vec::from_iter(shards.iter_mut().flat_map(|leaves| &mut leaves.0));
        all.sort_by_key(|(target, _)| *target);
        (all.iter_mut().zip(0..)).for_each(|((_, segment), place)| segment[3] = 2 * place);
        let targets = Vec::from_iter(all.iter().map(|(target, _)| *target));
        let segments = |leaves: &Leaves| leaves.0.iter().map(|(_, segment)| *segment).collect();
        levels.push(Level {
            segments: shards.iter().map(segments).collect(),
            outputs: 2 * targets.len(),
        });
        if targets.is_sorted_by(|a, b| a < b) {
            return (levels, targets);
        }
        let (mut next, mut start) = (Leaves::default(), 0);
        for alike in targets.chunk_by(|a, b| a == b) {
            next.add_run(alike[0], start..start + 2 * alike.len());
            start += 2 * alike.len();
        }
        shards = vec![next];
    }
}
