//! As many rows as fit in one set of buffers. Kernels of both precisions read the same ones.

use std::ops::Range;

use rayon::prelude::*;
use wgpu::Buffer;

use super::Gpu;
use super::body::Body;
use super::numbers::cell;
use super::strands::{Job, LANES, Strands, counting_sort};
use crate::device::Precision;
use crate::plan::Pass;

/// The scratch of a shard leaves room for at least this many positions in a launch.
const FEWEST_POSITIONS: usize = 4;
/// A thread reads this many columns at once.
pub(super) const VECTOR: usize = 4;

/// A pass, ready to be uploaded.
pub(super) struct Source<'a> {
    pub(super) pass: &'a Pass,
    pub(super) body: &'a Body,
    pub(super) strands: Strands,
    /// For each of the body's lookups, where its table starts among a position's values.
    pub(super) tables: Vec<usize>,
}

pub(super) struct Shard {
    /// The strands' entries in their tables, and then the strands of each entry.
    pub(super) entries: Buffer,
    /// The two words of each cell. Without f64 these are one buffer.
    pub(super) cells: [Buffer; 2],
    pub(super) parts: Vec<Part>,
}

/// Some jobs of one pass. Their strands are counted from the part's first.
pub(super) struct Part {
    /// The pass's place among those on the card.
    pub(super) source: usize,
    pub(super) strands: usize,
    /// Each job, with the vector at which its cells start.
    pub(super) jobs: Vec<(Job, usize)>,
    /// Where its lookups start in `entries`.
    pub(super) first_entry: usize,
    /// For each list of indices in the pass: every entry that occurs, and where `entries` lists its strands.
    pub(super) members: Vec<Vec<(usize, Range<usize>)>>,
    /// The bytes that a kernel in single precision reads.
    pub(super) bytes: usize,
}

impl Source<'_> {
    fn vectors(&self, job: &Job) -> usize {
        self.body.columns.len().div_ceil(VECTOR) * job.length * job.stride()
    }

    /// The bytes that a job takes of a shard's cells, entries and scratch.
    fn sizes(&self, job: &Job) -> [usize; 3] {
        let (body, strands) = (self.body, job.strands.len());
        let scratch = LANES * body.sums.len() + strands * body.scatters.len();
        [
            self.vectors(job) * VECTOR * size_of::<u32>(),
            (body.lookups.len() + self.pass.indices.len()) * strands * size_of::<u32>(),
            FEWEST_POSITIONS * scratch * Precision::Double.bytes(),
        ]
    }

    /// The high and the low words of a job's cells: by step, then vector, then strand.
    fn cells(&self, job: &Job) -> [Vec<u32>; 2] {
        let [mut high, mut low] = [0; 2].map(|_| vec![0; self.vectors(job) * VECTOR]);
        let step_size = self.body.columns.len().div_ceil(VECTOR) * job.stride();
        for (number, &column) in self.body.columns.iter().enumerate() {
            let values = self.pass.columns[column].values();
            for (place, strand) in job.strands.clone().enumerate() {
                for step in 0..job.length {
                    let vector = step * step_size + number / VECTOR * job.stride() + place;
                    let at = vector * VECTOR + number % VECTOR;
                    [high[at], low[at]] = cell(values[self.strands.row(strand, step)]);
                }
            }
        }
        [high, low]
    }

    /// Lays out some `jobs` from the vector `first_cell`, and appends their words to `entries`.
    fn part(
        &self,
        source: usize,
        jobs: &[Job],
        first_cell: &mut usize,
        entries: &mut Vec<u32>,
    ) -> Part {
        let strands = jobs[0].strands.start..jobs[jobs.len() - 1].strands.end;
        let (first_entry, first_vector) = (entries.len(), *first_cell);
        let of_strands = Vec::from_iter(self.pass.indices.iter().map(|table| {
            let entry = |strand| table.values()[self.strands.row(strand, 0)];
            Vec::from_iter(strands.clone().map(entry))
        }));
        for (&(indices, _), &table) in self.body.lookups.iter().zip(&self.tables) {
            entries.extend(of_strands[indices].iter().map(|entry| table as u32 + entry));
        }
        let lookups = entries.len() - first_entry;
        let all = Vec::from_iter(0..strands.len() as u32);
        let members = (self.pass.indices.iter().zip(&of_strands)).map(|(table, of_strand)| {
            let entry = |strand: u32| of_strand[strand as usize] as usize;
            let (sorted, ends) = counting_sort(&all, table.bound(), entry);
            let (first, mut start) = (entries.len(), entries.len());
            entries.extend(sorted);
            let ranges = (ends.iter()).map(|end| std::mem::replace(&mut start, first + end)..start);
            Vec::from_iter(ranges.enumerate().filter(|(_, range)| !range.is_empty()))
        });
        let members = members.collect();
        let place = |job: &Job| {
            let own = job.strands.start - strands.start..job.strands.end - strands.start;
            let start = std::mem::replace(first_cell, *first_cell + self.vectors(job));
            (
                Job {
                    strands: own,
                    ..*job
                },
                start,
            )
        };
        Part {
            source,
            strands: strands.len(),
            jobs: jobs.iter().map(place).collect(),
            first_entry,
            members,
            bytes: ((*first_cell - first_vector) * VECTOR + lookups) * size_of::<u32>(),
        }
    }
}

/// Uploads the rows of some passes.
pub(super) fn upload(gpu: &Gpu, sources: &[Source]) -> Vec<Shard> {
    // For each shard, the passes and their ranges of jobs.
    let mut shards: Vec<Vec<(usize, Range<usize>)>> = Vec::new();
    let (limit, mut room) = (gpu.buffer_limit(), [0; 3]);
    for (number, source) in sources.iter().enumerate() {
        for (at, job) in source.strands.jobs.iter().enumerate() {
            let sizes = source.sizes(job);
            if sizes.iter().zip(room).any(|(size, room)| *size > room) {
                shards.push(Vec::new());
                room = [limit; 3];
            }
            for (room, size) in room.iter_mut().zip(sizes) {
                *room = (room.checked_sub(size)).expect("a pass has too many columns for a device");
            }
            let parts = shards.last_mut().expect("the first job opens a shard");
            match parts.last_mut() {
                Some((last, jobs)) if *last == number => jobs.end += 1,
                _ => parts.push((number, at..at + 1)),
            }
        }
    }
    Vec::from_iter(shards.iter().map(|parts| Shard::new(gpu, sources, parts)))
}

impl Shard {
    fn new(gpu: &Gpu, sources: &[Source], ranges: &[(usize, Range<usize>)]) -> Self {
        let jobs =
            |(source, range): &(usize, Range<usize>)| &sources[*source].strands.jobs[range.clone()];
        let (mut vectors, mut entries) = (0, Vec::new());
        let parts = Vec::from_iter(
            (ranges.iter())
                .map(|own| sources[own.0].part(own.0, jobs(own), &mut vectors, &mut entries)),
        );
        let words = gpu.adapter().precisions.len();
        let buffer = |_| gpu.buffer(vectors * VECTOR * size_of::<u32>());
        let buffers = Vec::from_iter((0..words).map(buffer));
        for (part, own) in parts.iter().zip(ranges) {
            (jobs(own).par_iter().zip(&part.jobs)).for_each(|(job, (_, first))| {
                for (buffer, cells) in buffers.iter().zip(sources[part.source].cells(job)) {
                    gpu.write(buffer, first * VECTOR, &cells);
                }
            });
            gpu.flush();
        }
        Self {
            entries: gpu.buffer_of(&entries),
            cells: [0, words - 1].map(|word| buffers[word].clone()),
            parts,
        }
    }
}
