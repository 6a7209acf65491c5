//! A tensor of any rank, as vectors of the graph that run along one of its axes.

mod matrices;
mod positions;

use crate::graph::{Column, Graph, Id, Selection};

#[derive(Clone, Debug)]
pub(super) struct Array {
    pub(super) shape: Vec<usize>,
    /// The axis along which the lines run: as a rule, the longest.
    axis: usize,
    /// One vector for each position on the other axes, in row-major order.
    lines: Vec<Id>,
}

fn longest(shape: &[usize]) -> usize {
    (0..shape.len())
        .rev()
        .max_by_key(|&axis| shape[axis])
        .unwrap_or(0)
}

/// `values` with one entry replaced.
pub(super) fn with(values: &[usize], axis: usize, value: usize) -> Vec<usize> {
    let mut values = values.to_vec();
    values[axis] = value;
    values
}

/// The row-major position of `at`. An axis of length 1 is broadcast.
pub(super) fn flat(shape: &[usize], at: &[usize]) -> usize {
    shape.iter().zip(at).fold(
        0,
        |sum, (&len, &i)| if len == 1 { sum } else { sum * len + i },
    )
}

fn coordinates(shape: &[usize], mut position: usize) -> Vec<usize> {
    let mut at = vec![0; shape.len()];
    for (i, &len) in at.iter_mut().zip(shape).rev() {
        (*i, position) = (position % len, position / len);
    }
    at
}

impl Array {
    pub(super) fn vector(line: Id, len: usize) -> Self {
        Self {
            shape: vec![len],
            axis: 0,
            lines: vec![line],
        }
    }

    /// Makes each line from the coordinates of its first element.
    fn build(shape: &[usize], axis: usize, mut line: impl FnMut(&[usize]) -> Id) -> Self {
        let others = with(shape, axis, 1);
        let lines = (0..others.iter().product())
            .map(|i| line(&coordinates(&others, i)))
            .collect();
        Self {
            shape: shape.to_vec(),
            axis,
            lines,
        }
    }

    pub(super) fn filled(shape: &[usize], value: Id) -> Self {
        Self::build(shape, longest(shape), |_| value)
    }

    pub(super) fn from_values(graph: &mut Graph, shape: &[usize], values: &[f64]) -> Self {
        let axis = longest(shape);
        let stride: usize = shape[axis + 1..].iter().product();
        Self::build(shape, axis, |at| {
            let start = flat(shape, at);
            graph.data(Column::from_fn(shape[axis], |i| values[start + i * stride]))
        })
    }

    fn own_len(&self) -> usize {
        self.shape[self.axis]
    }

    fn line_number(&self, at: &[usize]) -> usize {
        flat(&with(&self.shape, self.axis, 1), at)
    }

    /// The vector through `at` along any axis. Axes of length 1 are broadcast.
    pub(super) fn line(&self, graph: &mut Graph, at: &[usize], axis: usize) -> Id {
        if axis == self.axis {
            return self.lines[self.line_number(at)];
        }
        let row = if self.own_len() == 1 {
            0
        } else {
            at[self.axis]
        };
        let elements: Vec<_> = (0..self.shape[axis])
            .map(|i| {
                (
                    graph.element(self.lines[self.line_number(&with(at, axis, i))], row),
                    1,
                )
            })
            .collect();
        graph.join(&elements)
    }

    /// Applies an elementwise function, broadcasting the operands to `shape`.
    pub(super) fn zip<const N: usize>(
        graph: &mut Graph,
        shape: &[usize],
        operands: [&Self; N],
        function: impl Fn(&mut Graph, [Id; N]) -> Id,
    ) -> Self {
        let best = longest(shape);
        let ready = operands
            .iter()
            .find(|operand| operand.own_len() == shape[best]);
        let axis = ready.map_or(best, |operand| operand.axis);
        Self::build(shape, axis, |at| {
            let lines = operands.map(|operand| operand.line(graph, at, axis));
            function(graph, lines)
        })
    }

    pub(super) fn expand(&self, graph: &mut Graph, shape: &[usize]) -> Self {
        let padded = [vec![1; shape.len() - self.shape.len()], self.shape.clone()].concat();
        let source = self.reshape(graph, &padded);
        Self::zip(graph, shape, [&source], |_, [line]| line)
    }

    pub(super) fn reshape(&self, graph: &mut Graph, shape: &[usize]) -> Self {
        let long_axes = |shape: &[usize]| -> Vec<usize> {
            (0..shape.len()).filter(|&axis| shape[axis] != 1).collect()
        };
        let (old, new) = (long_axes(&self.shape), long_axes(shape));
        if old
            .iter()
            .map(|&axis| self.shape[axis])
            .eq(new.iter().map(|&axis| shape[axis]))
            && let Some(rank) = old.iter().position(|&axis| axis == self.axis)
        {
            return Self {
                shape: shape.to_vec(),
                axis: new[rank],
                lines: self.lines.clone(),
            };
        }
        let own_len = self.own_len();
        let joined = graph.join(&self.pieces());
        let inner: usize = self.shape[self.axis + 1..].iter().product();
        let axis = longest(shape);
        let stride: usize = shape[axis + 1..].iter().product();
        Self::build(shape, axis, |at| {
            let start = flat(shape, at);
            let selection = Selection::from_fn(shape[axis], |i| {
                let position = start + i * stride;
                let line = position / (inner * own_len) * inner + position % inner;
                line * own_len + position / inner % own_len
            });
            graph.take(joined, &selection)
        })
    }

    /// Every line, with its length.
    pub(super) fn pieces(&self) -> Vec<(Id, usize)> {
        self.lines
            .iter()
            .map(|&line| (line, self.own_len()))
            .collect()
    }

    /// Axis `i` of the result is axis `axes[i]` of this array.
    pub(super) fn permute(&self, axes: &[usize]) -> Self {
        let shape: Vec<usize> = axes.iter().map(|&axis| self.shape[axis]).collect();
        let mut inverse = vec![0; axes.len()];
        for (new, &old) in axes.iter().enumerate() {
            inverse[old] = new;
        }
        Self::build(&shape, inverse[self.axis], |at| {
            let source: Vec<usize> = inverse.iter().map(|&new| at[new]).collect();
            self.lines[self.line_number(&source)]
        })
    }

    pub(super) fn take(&self, graph: &mut Graph, dim: usize, selection: &Selection) -> Self {
        let shape = with(&self.shape, dim, selection.len());
        if dim == self.axis || selection.len() > self.own_len().max(self.shape[dim]) {
            Self::build(&shape, dim, |at| {
                let line = self.line(graph, at, dim);
                graph.take(line, selection)
            })
        } else {
            Self::build(&shape, self.axis, |at| {
                self.lines[self.line_number(&with(at, dim, selection.get(at[dim])))]
            })
        }
    }

    /// Adds each slice of `values` along `dim` to the slice that `targets` names.
    pub(super) fn scatter_add(
        &self,
        graph: &mut Graph,
        dim: usize,
        targets: &Selection,
        values: &Self,
    ) -> Self {
        if dim == values.axis {
            return Self::build(&self.shape, dim, |at| {
                let (base, source) = (self.line(graph, at, dim), values.line(graph, at, dim));
                let added = graph.scatter(source, targets, self.shape[dim]);
                graph.add(base, added)
            });
        }
        Self::build(&self.shape, values.axis, |at| {
            let base = self.line(graph, at, values.axis);
            (0..targets.len())
                .filter(|&i| targets.get(i) == at[dim])
                .fold(base, |sum, i| {
                    graph.add(sum, values.lines[values.line_number(&with(at, dim, i))])
                })
        })
    }

    /// Replaces the block that begins at `corner` with `values`.
    pub(super) fn overwrite(&self, graph: &mut Graph, corner: &[usize], values: &Self) -> Self {
        let axis = self.axis;
        let (start, len) = (corner[axis], values.shape[axis]);
        let rest = self.own_len() - start - len;
        Self::build(&self.shape, axis, |at| {
            let line = self.lines[self.line_number(at)];
            let inside: Vec<usize> = with(at, axis, start)
                .iter()
                .zip(corner)
                .map(|(i, low)| i.wrapping_sub(*low))
                .collect();
            if inside.iter().zip(&values.shape).any(|(i, len)| i >= len) {
                return line;
            }
            let before = graph.take(
                line,
                &Selection::Range {
                    start: 0,
                    len: start,
                },
            );
            let after = graph.take(
                line,
                &Selection::Range {
                    start: start + len,
                    len: rest,
                },
            );
            let middle = values.line(graph, &inside, axis);
            graph.join(&[(before, start), (middle, len), (after, rest)])
        })
    }

    pub(super) fn join(graph: &mut Graph, shape: &[usize], dim: usize, arrays: &[Self]) -> Self {
        let axis = longest(shape);
        Self::build(shape, axis, |at| {
            if axis == dim {
                let pieces: Vec<_> = arrays
                    .iter()
                    .map(|array| (array.line(graph, at, dim), array.shape[dim]))
                    .collect();
                return graph.join(&pieces);
            }
            let (mut array, mut i) = (0, at[dim]);
            while i >= arrays[array].shape[dim] {
                i -= arrays[array].shape[dim];
                array += 1;
            }
            arrays[array].line(graph, &with(at, dim, i), axis)
        })
    }

    /// Reduces `dim` to length 1 by a function of two operands. It must not be empty.
    pub(super) fn reduce(
        &self,
        graph: &mut Graph,
        dim: usize,
        function: impl Fn(&mut Graph, Id, Id) -> Id,
    ) -> Self {
        let shape = with(&self.shape, dim, 1);
        Self::build(&shape, self.axis, |at| {
            let slice = |graph: &mut Graph, i| {
                let line = self.lines[self.line_number(&with(at, dim, i))];
                if dim == self.axis {
                    graph.element(line, i)
                } else {
                    line
                }
            };
            let first = slice(graph, 0);
            (1..self.shape[dim]).fold(first, |result, i| {
                let next = slice(graph, i);
                function(graph, result, next)
            })
        })
    }

    pub(super) fn sum(&self, graph: &mut Graph, dim: usize) -> Self {
        let shape = with(&self.shape, dim, 1);
        if self.shape[dim] == 0 {
            Self::filled(&shape, graph.constant(0.0))
        } else if dim == self.axis {
            Self::build(&shape, dim, |at| {
                graph.sum(self.lines[self.line_number(at)], self.own_len())
            })
        } else {
            self.reduce(graph, dim, Graph::add)
        }
    }

    /// Every partial result of a reduction along `dim`.
    pub(super) fn scan(
        &self,
        graph: &mut Graph,
        dim: usize,
        function: impl Fn(&mut Graph, Id, Id) -> Id,
    ) -> Self {
        let mut slices: Vec<Self> = Vec::with_capacity(self.shape[dim]);
        for start in 0..self.shape[dim] {
            let next = self.take(graph, dim, &Selection::Range { start, len: 1 });
            slices.push(match slices.last() {
                Some(last) => Self::zip(graph, &next.shape, [last, &next], |graph, [a, b]| {
                    function(graph, a, b)
                }),
                None => next,
            });
        }
        Self::join(graph, &self.shape, dim, &slices)
    }

    pub(super) fn cumulative_sum(&self, graph: &mut Graph, dim: usize) -> Self {
        let mut result = self.clone();
        let others = with(&self.shape, self.axis, 1);
        for (number, &line) in self.lines.iter().enumerate() {
            let at = coordinates(&others, number);
            if dim == self.axis {
                result.lines[number] = graph.cumulative_sum(line, self.own_len());
            } else if at[dim] > 0 {
                let before = result.lines[self.line_number(&with(&at, dim, at[dim] - 1))];
                result.lines[number] = graph.add(before, line);
            }
        }
        result
    }
}
