//! As many rows as fit in one set of buffers: their data, their workgroups, and how their sums are added.

use std::collections::BTreeMap;
use std::ops::Range;

use super::body::{Body, Destination, Source, WIDTH};
use super::precision::Precision;
use crate::graph::Indices;

/// The most workgroups along one axis.
pub(super) const MOST_GROUPS: usize = 65_535;
/// The scratch has room for at least this many chains together.
const FEWEST_CHAINS: usize = 4;
/// How many threads' sums, or rows' scattered terms, the device adds before the host takes over.
const PARTIALS: usize = 32;
const SCATTERED: usize = 128;
/// Rows are sorted by as many tables as leave this many in the average run. The host adds each run.
const ROWS_PER_RUN: usize = 16;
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

/// A segment, and one place to which its sum goes. `None` counts doubts.
pub(super) type Use = (u32, Option<Destination>);

/// An order of `rows` in which those with the same entries in the smaller tables are together, and those tables.
fn sorted<'a>(body: &Body<'a>, rows: Range<usize>) -> (Vec<usize>, Vec<&'a Indices>) {
    let mut tables = Vec::from_iter(body.scatters.iter().flatten().map(|table| table.1));
    tables.sort_by_key(|table| table.bound());
    let (mut keyed, mut chosen) = (Vec::from_iter(rows.map(|row| (0_u64, row))), Vec::new());
    for table in tables {
        let refine = |&(run, row): &(u64, usize)| (run << 32 | u64::from(table.values()[row]), row);
        let mut finer = Vec::from_iter(keyed.iter().map(refine));
        finer.sort_unstable();
        let mut count = 0;
        for run in finer.chunk_by_mut(|a, b| a.0 == b.0) {
            run.iter_mut().for_each(|row| row.0 = count);
            count += 1;
        }
        if count as usize * ROWS_PER_RUN <= finer.len() {
            keyed = finer;
            chosen.push(table);
        }
    }
    (keyed.into_iter().map(|(_, row)| row).collect(), chosen)
}

pub(super) struct Shard {
    precision: Precision,
    /// Vectors of four columns, each for all of a pass's rows.
    pub(super) columns: Vec<u32>,
    /// Each kernel's workgroups.
    pub(super) jobs: BTreeMap<usize, Vec<[u32; JOB]>>,
    /// The length of one chain's scratch.
    pub(super) scratch: usize,
    /// Runs of the scratch that are added up, and where each run's sum goes.
    runs: Vec<Range<u32>>,
    uses: Vec<Use>,
    /// The places of the terms of each entry of a table by which the rows are not sorted.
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
            runs: Vec::new(),
            uses: Vec::new(),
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
        let partials = WIDTH * body.sums.len();
        let scatters = body.scatters.iter().map(Vec::len).sum::<usize>();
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
        let (order, sorted_by) = sorted(body, rows);
        let (first_column, precision) = (self.cells(), self.precision);
        let cells = first_column + body.sources.len().next_multiple_of(4) * len;
        self.columns.resize(cells * precision.words(), 0);
        for (number, source) in body.sources.iter().enumerate() {
            let cells = (self.columns.chunks_mut(precision.words()))
                .skip(first_column + number / 4 * 4 * len + number % 4)
                .step_by(4);
            match source {
                Source::Data(column) => cells
                    .zip(&order)
                    .for_each(|(cell, &row)| precision.write(column.values()[row], cell)),
                Source::Lookup(indices, address) => {
                    let first = table(*address) as u32;
                    cells.zip(&order).for_each(|(cell, &row)| {
                        precision.write_index(first + indices.values()[row], cell)
                    });
                }
            }
        }

        let (threads, partials) = (len.div_ceil(per_group) * WIDTH, self.scratch);
        for destination in &body.sums {
            for start in (self.scratch..self.scratch + threads).step_by(PARTIALS) {
                self.add_run(start..start + PARTIALS, [*destination]);
            }
            (self.scratch, self.listed) = (self.scratch + threads, self.listed + threads);
        }
        let scattered = self.scratch;
        for tables in &body.scatters {
            self.scatter(tables, &order, &sorted_by);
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

    fn add_run(
        &mut self,
        run: Range<usize>,
        destinations: impl IntoIterator<Item = Option<Destination>>,
    ) {
        let segment = self.runs.len() as u32;
        self.uses.extend(
            destinations
                .into_iter()
                .map(|destination| (segment, destination)),
        );
        self.runs.push(run.start as u32..run.end as u32);
    }

    /// Makes room for one term of each row in `order`, and has those added into some `tables`.
    fn scatter(
        &mut self,
        tables: &[(Destination, &Indices)],
        order: &[usize],
        sorted_by: &[&Indices],
    ) {
        let (in_runs, in_lists): (Vec<_>, Vec<_>) = (tables.iter().copied())
            .partition(|table| sorted_by.iter().any(|known| std::ptr::eq(*known, table.1)));
        let entries_of = |row: usize| {
            in_runs
                .iter()
                .map(move |(table, indices)| table.entry(indices.values()[row] as usize))
        };
        let runs = order
            .chunk_by(|&a, &b| entries_of(a).eq(entries_of(b)))
            .filter(|_| !in_runs.is_empty());
        let mut start = self.scratch;
        for run in runs.flat_map(|run| run.chunks(SCATTERED)) {
            self.add_run(start..start + run.len(), entries_of(run[0]).map(Some));
            start += run.len();
        }
        for (destination, indices) in in_lists {
            let entries = self.scattered.entry(destination).or_default();
            entries.resize(entries.len().max(indices.bound()), Vec::new());
            for (place, &row) in (self.scratch as u32..).zip(order) {
                entries[indices.values()[row] as usize].push(place);
            }
        }
        self.listed += order.len() * tables.len();
        self.scratch += order.len();
    }

    /// The `segments` buffer of `reduce.wgsl`, their number, and where their sums go.
    pub(super) fn segments(&mut self) -> (Vec<u32>, usize, Vec<Use>) {
        let mut lists = Vec::new();
        for (table, entries) in &self.scattered {
            for (entry, places) in entries.iter().enumerate() {
                lists.extend(
                    places
                        .chunks(SCATTERED)
                        .map(|places| (table.entry(entry), places)),
                );
            }
        }
        // Neighbouring threads then read the same part of the scratch.
        lists.sort_by_key(|(_, places)| places[0]);
        let count = self.runs.len() + lists.len();
        let mut uses = std::mem::take(&mut self.uses);
        let mut words = vec![count as u32, self.scratch as u32, self.runs.len() as u32];
        words.extend(self.runs.iter().flat_map(|run| [run.start, run.end]));
        let mut next = (words.len() + 2 * lists.len()) as u32;
        for (segment, (destination, places)) in (self.runs.len() as u32..).zip(&lists) {
            words.extend([next, next + places.len() as u32]);
            next += places.len() as u32;
            uses.push((segment, Some(*destination)));
        }
        words.extend(lists.iter().flat_map(|(_, places)| *places));
        (words, count, uses)
    }
}
