//! One stage's passes, their partial sums, and their division into chunks for threads.
//!
//! The chunks depend on the plan alone and are added up in order, so that results have the same
//! bits at any thread count.

use std::collections::BTreeMap;
use std::ops::Range;

use super::emit::{Target, emit};
use super::schedule::Sink;
use super::{Code, Layout, Pass, Step};
use crate::graph::{Graph, Id, Place, TILE};

/// The number of separate sums that stand for one entry of a table, where it has lanes.
pub(crate) const LANES: usize = 8;

/// The rows times instructions that make a chunk worth handing to another thread.
const CHUNK_WORK: usize = 1 << 18;
const FEWEST_CHUNKS: usize = 4;
const MOST_CHUNKS: usize = 64;

/// Some rows of one pass. They begin on a tile.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub(crate) pass: usize,
    pub(crate) rows: Range<usize>,
}

/// Partial sums that are added to a table when the stage ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Collector {
    #[cfg_attr(not(feature = "gpu"), expect(dead_code))]
    pub(crate) table: Id,
    pub(crate) partial: usize,
    pub(crate) address: usize,
    pub(crate) len: usize,
    /// Whether each entry has [`LANES`] sums, rather than one.
    pub(crate) lanes: bool,
}

#[derive(Debug)]
pub(crate) struct Stage {
    pub(crate) steps: Vec<Step>,
    pub(crate) passes: Vec<Pass>,
    pub(crate) chunks: Vec<Vec<Span>>,
    pub(crate) collectors: Vec<Collector>,
    pub(crate) partials_len: usize,
}

impl Stage {
    pub(super) fn new(
        graph: &Graph,
        layout: &Layout,
        steps: Vec<Step>,
        groups: &[Vec<Sink>],
    ) -> Self {
        let mut rows_into: BTreeMap<Id, usize> = BTreeMap::new();
        for (table, part) in groups
            .iter()
            .flatten()
            .filter(|(_, part)| !matches!(part.place, Place::At(_)))
        {
            *rows_into.entry(*table).or_default() += part.rows;
        }
        let mut partials_len = 0;
        let mut collectors = BTreeMap::new();
        for (table, rows) in rows_into {
            let len = graph.len(table);
            // Lanes must be cleared and added up, which pays only if many rows share each entry.
            let lanes = len == 1 || len * LANES * 16 <= rows.min(1 << 16);
            collectors.insert(
                table,
                Collector {
                    table,
                    partial: partials_len,
                    address: layout.address(table) as usize,
                    len,
                    lanes,
                },
            );
            partials_len += if lanes {
                len * LANES
            } else {
                len.next_multiple_of(LANES)
            };
        }
        let compile = |group: &Vec<Sink>| {
            let sinks: Vec<_> = group
                .iter()
                .map(|&(table, part)| {
                    let partial = || collectors[&table].partial as u32;
                    let target = match &part.place {
                        Place::At(offset) => {
                            assert!(
                                offset + part.rows <= graph.len(table),
                                "a part lies within its table"
                            );
                            Target::Write {
                                address: layout.address(table) as usize + offset,
                            }
                        }
                        Place::Summed => Target::Sum { partial: partial() },
                        Place::Scattered(indices) => {
                            assert!(
                                indices.bound() <= graph.len(table),
                                "indices lie within their table"
                            );
                            Target::Scatter {
                                partial: partial(),
                                lanes: collectors[&table].lanes,
                                indices,
                            }
                        }
                    };
                    (part.source, target)
                })
                .collect();
            emit(graph, layout, group[0].1.rows, &sinks)
        };
        let passes: Vec<Pass> = groups.iter().map(compile).collect();
        Self {
            steps,
            chunks: chunks(&passes, partials_len),
            passes,
            collectors: collectors.into_values().collect(),
            partials_len,
        }
    }
}

/// For each pass, whether it writes where some other instruction of the stage writes too.
fn contended(passes: &[Pass]) -> Vec<bool> {
    let mut writes = Vec::new();
    for (number, pass) in passes.iter().enumerate() {
        let starts = pass
            .code
            .iter()
            .filter(|i| i.code == Code::Write)
            .map(|i| i.a.position());
        writes.extend(starts.map(|start| (start, start + pass.rows, number)));
    }
    writes.sort_unstable();
    let mut contended = vec![false; passes.len()];
    let (mut reach, mut owner) = (0, 0);
    for (start, end, number) in writes {
        if start < reach {
            (contended[owner], contended[number]) = (true, true);
        }
        if end > reach {
            (reach, owner) = (end, number);
        }
    }
    contended
}

/// Divides the rows into chunks of about equal work. Contended passes all go to the first.
fn chunks(passes: &[Pass], partials_len: usize) -> Vec<Vec<Span>> {
    let work: usize = passes.iter().map(Pass::work).sum();
    let count = (work / CHUNK_WORK.max(partials_len * 100)).min(MOST_CHUNKS);
    let share = if count < FEWEST_CHUNKS {
        usize::MAX
    } else {
        work.div_ceil(count)
    };
    let mut chunks = vec![Vec::new()];
    let mut filled = 0;
    for ((number, pass), contended) in passes.iter().enumerate().zip(contended(passes)) {
        if contended {
            chunks[0].push(Span {
                pass: number,
                rows: 0..pass.rows,
            });
            continue;
        }
        let mut start = 0;
        while start < pass.rows {
            if filled >= share {
                chunks.push(Vec::new());
                filled = 0;
            }
            let room = (share - filled).div_ceil(pass.code.len()).min(pass.rows);
            let end = pass.rows.min(start + room.next_multiple_of(TILE));
            let last = chunks.len() - 1;
            chunks[last].push(Span {
                pass: number,
                rows: start..end,
            });
            filled += (end - start) * pass.code.len();
            start = end;
        }
    }
    chunks
}
