//! As many rows as fit in one set of buffers: their data, their workgroups, and how their sums are added.

use std::collections::BTreeMap;
use std::ops::Range;

use super::body::{Body, Destination, Source, WIDTH};
use super::precision::Precision;

/// The most workgroups along one axis.
pub(super) const MOST_GROUPS: usize = 65_535;
/// The scratch has room for at least this many chains together.
const FEWEST_CHAINS: usize = 4;
/// How many threads' sums, or rows' scattered terms, the device adds before the host takes over.
const PARTIALS: usize = 32;
const SCATTERED: usize = 128;
/// The words of a `Job` in `shared.wgsl`.
pub(super) const JOB: usize = 11;

/// A pass, and its places in the kernels and in a chain's values.
pub(super) struct Placed<'a> {
    pub(super) body: Body<'a>,
    pub(super) rows: usize,
    pub(super) kernel: usize,
    pub(super) case: usize,
    pub(super) first_scalar: usize,
}

pub(super) struct Shard {
    precision: Precision,
    /// Vectors of four columns, each for all of a pass's rows.
    pub(super) columns: Vec<u32>,
    /// Each kernel's workgroups.
    pub(super) jobs: BTreeMap<usize, Vec<[u32; JOB]>>,
    /// The length of one chain's scratch.
    pub(super) scratch: usize,
    /// Runs of the scratch that are added up, and the places of the terms of each entry of a table.
    partials: Vec<(Option<Destination>, Range<u32>)>,
    scattered: BTreeMap<Destination, Vec<Vec<u32>>>,
    listed: usize,
}

impl Shard {
    pub(super) fn new(precision: Precision) -> Self {
        Self {
            precision,
            columns: Vec::new(),
            jobs: BTreeMap::new(),
            scratch: 0,
            partials: Vec::new(),
            scattered: BTreeMap::new(),
            listed: 0,
        }
    }

    /// The numbers in `columns`.
    fn cells(&self) -> usize {
        self.columns.len() / self.precision.words()
    }

    /// How many more rows of a pass there is room for, in whole workgroups of `per_group` rows.
    pub(super) fn room(&self, body: &Body, per_group: usize) -> usize {
        let (partials, scatters) = (
            WIDTH * body.sums.len(),
            body.scatters.iter().map(Vec::len).sum::<usize>(),
        );
        let buffer = self.precision.buffer();
        let groups = [
            (buffer - self.cells()) / (per_group * body.sources.len().next_multiple_of(4)).max(1),
            (buffer / FEWEST_CHAINS - self.scratch) / (partials + per_group * body.scatters.len()),
            // At worst every term is a segment, with a sum for each chain.
            (buffer / FEWEST_CHAINS - self.listed) / (partials + per_group * scatters),
            MOST_GROUPS - self.jobs.values().map(Vec::len).sum::<usize>(),
        ];
        per_group * groups.into_iter().min().unwrap_or(0)
    }

    /// Adds some `rows` of a pass. `table` gives the place among the values of the table at an address.
    pub(super) fn add(
        &mut self,
        pass: &Placed,
        rows: Range<usize>,
        per_group: usize,
        table: impl Fn(usize) -> usize,
    ) {
        let (body, len) = (&pass.body, rows.len());
        let (first_column, precision) = (self.cells(), self.precision);
        let cells = first_column + body.sources.len().next_multiple_of(4) * len;
        self.columns.resize(cells * precision.words(), 0);
        for (number, source) in body.sources.iter().enumerate() {
            let cells = (self.columns.chunks_mut(precision.words()))
                .skip(first_column + number / 4 * 4 * len + number % 4)
                .step_by(4);
            match source {
                Source::Data(column) => cells
                    .zip(&column.values()[rows.clone()])
                    .for_each(|(cell, &value)| precision.write(value, cell)),
                Source::Lookup(indices, address) => {
                    let first = table(*address) as u32;
                    cells
                        .zip(&indices.values()[rows.clone()])
                        .for_each(|(cell, index)| precision.write_index(first + index, cell));
                }
            }
        }

        let (threads, partials) = (len.div_ceil(per_group) * WIDTH, self.scratch);
        for destination in &body.sums {
            let starts = (self.scratch..self.scratch + threads).step_by(PARTIALS);
            self.partials.extend(
                starts.map(|start| (*destination, start as u32..(start + PARTIALS) as u32)),
            );
            (self.scratch, self.listed) = (self.scratch + threads, self.listed + threads);
        }
        let scattered = self.scratch;
        for tables in &body.scatters {
            for (destination, indices) in tables {
                let entries = self.scattered.entry(*destination).or_default();
                entries.resize(entries.len().max(indices.bound()), Vec::new());
                for (place, &entry) in (self.scratch as u32..).zip(&indices.values()[rows.clone()])
                {
                    entries[entry as usize].push(place);
                }
                self.listed += len;
            }
            self.scratch += len;
        }
        let job = |(group, first): (usize, usize)| {
            let (end, own) = (len.min(first + per_group), partials + group * WIDTH);
            // The strides are filled in once the shard is whole.
            [
                pass.case,
                first,
                end,
                len,
                first_column / 4,
                pass.first_scalar / 4,
                own,
                threads,
                scattered,
                0,
                0,
            ]
            .map(|word| word as u32)
        };
        self.jobs
            .entry(pass.kernel)
            .or_default()
            .extend((0..len).step_by(per_group).enumerate().map(job));
    }

    /// The `segments` buffer of `reduce.wgsl`, and where each segment's sum goes.
    pub(super) fn segments(&self) -> (Vec<u32>, Vec<Option<Destination>>) {
        let mut scattered = Vec::new();
        for (table, entries) in &self.scattered {
            for (entry, places) in entries.iter().enumerate() {
                let destination = Destination {
                    address: table.address + entry,
                    ..*table
                };
                scattered.extend(
                    places
                        .chunks(SCATTERED)
                        .map(|places| (Some(destination), places)),
                );
            }
        }
        // Neighbouring threads then read the same part of the scratch.
        scattered.sort_by_key(|(_, places)| places[0]);
        let count = self.partials.len() + scattered.len();
        let mut words = vec![count as u32, self.scratch as u32];
        words.resize(count + 3, 0);
        let partials = self
            .partials
            .iter()
            .map(|(destination, places)| (*destination, places.clone().collect()));
        let all = partials.chain(
            scattered
                .into_iter()
                .map(|(destination, places)| (destination, places.to_vec())),
        );
        let mut destinations = Vec::with_capacity(count);
        for (segment, (destination, places)) in all.enumerate() {
            words[segment + 2] = words.len() as u32;
            words.extend::<Vec<u32>>(places);
            destinations.push(destination);
        }
        words[count + 2] = words.len() as u32;
        (words, destinations)
    }
}
