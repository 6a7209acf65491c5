//! The order of work: which scalars and which sums over rows belong to each stage.
//!
//! A sum waits until another over the same number of rows can wait no longer. The log-density and
//! its gradient thus share one pass, whenever the gradient does not need the sum's result.

use std::collections::{BTreeMap, HashSet};

use crate::graph::{Graph, Id, Op, Part};

pub(super) enum Scalar<'a> {
    Node(Id),
    /// One value to add to a table.
    Part(Id, &'a Part),
}

/// A part of many rows, with its table.
pub(super) type Sink<'a> = (Id, &'a Part);

#[derive(Default)]
pub(super) struct Work<'a> {
    pub(super) scalars: Vec<Scalar<'a>>,
    /// The sinks of each pass, which all have the same number of rows.
    pub(super) passes: Vec<Vec<Sink<'a>>>,
}

/// The nodes on which `roots` depend, operands first.
pub(crate) fn live_nodes(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    let mut live = vec![false; graph.size()];
    roots.iter().for_each(|root| live[root.index()] = true);
    for id in graph.ids().rev() {
        if live[id.index()] {
            graph.for_operands(id, |operand| live[operand.index()] = true);
        }
    }
    graph.ids().filter(|id| live[id.index()]).collect()
}

/// For each node, the number of stages that must follow the one in which it is ready.
fn stages_after(graph: &Graph, live: &[Id]) -> Vec<usize> {
    let mut after = vec![0; graph.size()];
    for &id in live.iter().rev() {
        let own = after[id.index()];
        let mut raise =
            |operand: Id, least: usize| after[operand.index()] = least.max(after[operand.index()]);
        match graph.op(id) {
            Op::Table(parts) => parts
                .iter()
                .for_each(|part| raise(part.source, own + usize::from(part.rows > 1))),
            _ => graph.for_operands(id, |operand| raise(operand, own)),
        }
    }
    after
}

pub(super) fn schedule<'a>(graph: &'a Graph, live: &[Id]) -> Vec<Work<'a>> {
    let after = stages_after(graph, live);
    let last = after.iter().copied().max().unwrap_or(0);
    let mut ready = vec![false; graph.size()];
    let mut finished_parts = HashSet::new();
    let mut waiting = live.to_vec();
    let mut stages = Vec::new();
    for stage in 0..=last {
        let mut work = Work::default();
        let mut candidates: BTreeMap<usize, Vec<(Sink, usize)>> = BTreeMap::new();
        waiting.retain(|&id| {
            let mut complete = true;
            if let Op::Table(parts) = graph.op(id) {
                for (number, part) in parts.iter().enumerate() {
                    if finished_parts.contains(&(id, number)) {
                        continue;
                    }
                    if ready[part.source.index()] && part.rows == 1 {
                        work.scalars.push(Scalar::Part(id, part));
                        finished_parts.insert((id, number));
                        continue;
                    }
                    if ready[part.source.index()] {
                        candidates
                            .entry(part.rows)
                            .or_default()
                            .push(((id, part), number));
                    }
                    complete = false;
                }
            } else {
                graph.for_operands(id, |operand| complete &= ready[operand.index()]);
                if complete && (graph.is_scalar(id) || graph.is_written_whole(id)) {
                    work.scalars.push(Scalar::Node(id));
                }
            }
            ready[id.index()] = complete;
            !complete
        });
        for group in candidates.into_values() {
            if group
                .iter()
                .any(|((table, _), _)| stage + 1 + after[table.index()] >= last)
            {
                finished_parts.extend(group.iter().map(|&((table, _), number)| (table, number)));
                work.passes
                    .push(group.into_iter().map(|(sink, _)| sink).collect());
            }
        }
        stages.push(work);
    }
    assert!(waiting.is_empty(), "every node has a stage");
    stages
}
