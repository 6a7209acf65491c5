//! Arrays read and written element by element, at known positions.

use super::{Array, coordinates, longest, with};
use crate::graph::{Graph, Id, Selection};

impl Array {
    /// The array whose lines along `axis` lie end to end in a vector.
    pub(super) fn from_lines(graph: &mut Graph, shape: &[usize], axis: usize, all: Id) -> Self {
        let (len, mut start) = (shape[axis], 0);
        Self::build(shape, axis, |_| {
            start += len;
            graph.take(
                all,
                &Selection::Range {
                    start: start - len,
                    len,
                },
            )
        })
    }

    fn elements(&self) -> usize {
        self.lines.len() * self.own_len()
    }

    /// Where an element is, when the lines lie end to end.
    fn offset(&self, at: &[usize]) -> usize {
        self.line_number(at) * self.own_len() + at[self.axis]
    }

    /// The element at an [offset](Self::offset).
    fn at_offset(&self, offset: usize) -> Vec<usize> {
        let line = coordinates(&with(&self.shape, self.axis, 1), offset / self.own_len());
        with(&line, self.axis, offset % self.own_len())
    }

    /// The elements, row by row, if none depends on the input.
    pub(crate) fn known_values(&self, graph: &Graph) -> Option<Vec<f64>> {
        let value = |position| {
            let at = coordinates(&self.shape, position);
            graph.known_value(self.lines[self.line_number(&at)], at[self.axis])
        };
        (self.lines.iter().all(|&line| graph.is_known(line)))
            .then(|| (0..self.elements()).map(value).collect())
    }

    /// An array of `shape`, each of whose elements is the one that `source` names.
    pub(crate) fn pick(
        &self,
        graph: &mut Graph,
        shape: &[usize],
        source: impl Fn(&[usize]) -> Vec<usize>,
    ) -> Self {
        let (all, axis) = (graph.join(&self.pieces()), longest(shape));
        Self::build(shape, axis, |at| {
            let offset = |i| self.offset(&source(&with(at, axis, i)));
            graph.take(all, &Selection::from_fn(shape[axis], offset))
        })
    }

    /// Adds each element of `values` to the one that `target` names.
    pub(crate) fn add_at(
        &self,
        graph: &mut Graph,
        values: &Self,
        target: impl Fn(&[usize]) -> Vec<usize>,
    ) -> Self {
        let offset = |from| self.offset(&target(&values.at_offset(from)));
        let all = graph.join(&values.pieces());
        let targets = Selection::from_fn(values.elements(), offset);
        let added = graph.scatter(all, &targets, self.elements());
        let added = Self::from_lines(graph, &self.shape, self.axis, added);
        Self::zip(graph, &self.shape, [self, &added], |graph, [a, b]| {
            graph.add(a, b)
        })
    }

    /// Puts each element of `values` in place of the one that `target` names. The last one stays.
    pub(crate) fn assign_at(
        &self,
        graph: &mut Graph,
        values: &Self,
        target: impl Fn(&[usize]) -> Vec<usize>,
    ) -> Self {
        let mut sources: Vec<usize> = (0..self.elements()).collect();
        for position in 0..values.elements() {
            let at = coordinates(&values.shape, position);
            sources[self.offset(&target(&at))] = self.elements() + values.offset(&at);
        }
        let both = graph.join(&[self.pieces(), values.pieces()].concat());
        let all = graph.take(both, &Selection::from_fn(sources.len(), |i| sources[i]));
        Self::from_lines(graph, &self.shape, self.axis, all)
    }
}
