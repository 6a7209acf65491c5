//! Nodes that move values between rows: slices, gathers, joins and sums.
//!
//! These take vectors: a column, a short stack, or a scalar that stands for any number of copies.

use super::{Column, Graph, Id, Indices, Op, Part, Place, SHORT, Shared};

/// Which elements to take from a vector.
#[derive(Clone, Debug)]
pub(crate) enum Selection {
    Range { start: usize, len: usize },
    List(Shared<Indices>),
}

impl Selection {
    pub(crate) fn from_fn(len: usize, position: impl Fn(usize) -> usize) -> Self {
        let start = if len == 0 { 0 } else { position(0) };
        if (1..len).all(|row| position(row) == start + row) {
            Self::Range { start, len }
        } else {
            Self::List(Shared::new(Indices::from_fn(len, |row| {
                position(row) as u32
            })))
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Range { len, .. } => *len,
            Self::List(indices) => indices.values().len(),
        }
    }

    pub(crate) fn get(&self, row: usize) -> usize {
        match self {
            Self::Range { start, .. } => start + row,
            Self::List(indices) => indices.values()[row] as usize,
        }
    }
}

impl Part {
    pub(super) fn at(source: Id, rows: usize, offset: usize) -> Self {
        Self {
            source,
            rows,
            place: Place::At(offset),
        }
    }

    /// Where one row goes.
    fn target(&self, row: usize) -> usize {
        match &self.place {
            Place::At(offset) => offset + row,
            Place::Summed => 0,
            Place::Scattered(indices) => indices.values()[row] as usize,
        }
    }
}

impl Graph {
    pub(crate) fn element(&mut self, vector: Id, row: usize) -> Id {
        self.take(vector, &Selection::Range { start: row, len: 1 })
    }

    pub(crate) fn take(&mut self, vector: Id, selection: &Selection) -> Id {
        let len = selection.len();
        match (self.op(vector), selection) {
            _ if len == 0 => self.stack(Vec::new()),
            _ if self.is_scalar(vector) => vector,
            (_, Selection::Range { .. }) if len == self.len(vector) => vector,
            (Op::Stack(elements), _) if len <= SHORT => {
                self.stack((0..len).map(|row| elements[selection.get(row)]).collect())
            }
            _ if self.is_known(vector) && len == 1 => {
                self.constant(self.known_value(vector, selection.get(0)))
            }
            _ if self.is_known(vector) => self.data(Column::from_fn(len, |row| {
                self.known_value(vector, selection.get(row))
            })),
            (&Op::Window(table, offset), &Selection::Range { start, .. }) => self.read(
                table,
                &Selection::Range {
                    start: offset + start,
                    len,
                },
            ),
            _ => {
                let table = self.store(vector, self.len(vector));
                self.read(table, selection)
            }
        }
    }

    /// A table that holds the vector.
    pub(crate) fn store(&mut self, vector: Id, len: usize) -> Id {
        match *self.op(vector) {
            Op::Window(table, 0) if self.len(table) == len => table,
            _ => self.table(len, vec![Part::at(vector, len, 0)]),
        }
    }

    /// Elements of a table, as a vector.
    pub(crate) fn read(&mut self, table: Id, selection: &Selection) -> Id {
        let len = selection.len();
        if len != 1 && len <= SHORT {
            let elements = (0..len)
                .map(|row| {
                    self.read(
                        table,
                        &Selection::Range {
                            start: selection.get(row),
                            len: 1,
                        },
                    )
                })
                .collect();
            return self.stack(elements);
        }
        let start = selection.get(0);
        match selection {
            Selection::List(indices) if indices.values().iter().any(|&i| i as usize != start) => {
                self.node(Op::Gather(table, indices.clone()), len)
            }
            Selection::Range { .. } if len > 1 => self
                .sole_source(table, start, len)
                .unwrap_or_else(|| self.node(Op::Window(table, start), len)),
            _ => self
                .sole_source(table, start, 1)
                .unwrap_or_else(|| self.node(Op::Element(table, start), 1)),
        }
    }

    /// The vector that alone fills a range of a table, so that it need not pass through memory.
    fn sole_source(&mut self, table: Id, start: usize, len: usize) -> Option<Id> {
        let Op::Table(parts) = self.op(table) else {
            return None;
        };
        let mut touching = parts.iter().filter(|part| match part.place {
            Place::At(offset) => offset < start + len && start < offset + part.rows,
            _ => true,
        });
        match (touching.next(), touching.next()) {
            (None, _) => Some(self.constant(0.0)),
            (Some(part), None) if part.place == Place::At(start) && part.rows == len => {
                Some(part.source)
            }
            _ => None,
        }
    }

    /// The sum of `parts`, in memory.
    pub(super) fn table(&mut self, len: usize, parts: Vec<Part>) -> Id {
        let mut kept = Vec::with_capacity(parts.len());
        for part in parts {
            if part.rows <= SHORT {
                for row in 0..part.rows {
                    kept.push(Part::at(
                        self.element(part.source, row),
                        1,
                        part.target(row),
                    ));
                }
            } else {
                kept.push(part);
            }
        }
        kept.retain(|part| self.as_constant(part.source) != Some(0.0));
        self.node(Op::Table(kept), len)
    }

    /// The sum of `parts`, as a vector.
    fn assemble(&mut self, len: usize, parts: Vec<Part>) -> Id {
        if parts.iter().all(|part| self.is_known(part.source)) {
            let mut values = vec![0.0; len];
            for part in &parts {
                for row in 0..part.rows {
                    values[part.target(row)] += self.known_value(part.source, row);
                }
            }
            return self.data(Column::from_fn(len, |row| values[row]));
        }
        let table = self.table(len, parts);
        self.read(table, &Selection::Range { start: 0, len })
    }

    /// Vectors, each with its length, end to end.
    pub(crate) fn join(&mut self, pieces: &[(Id, usize)]) -> Id {
        match *pieces {
            [(only, _)] => return only,
            [(first, _), ..]
                if self.is_scalar(first) && pieces.iter().all(|piece| piece.0 == first) =>
            {
                return first;
            }
            _ => {}
        }
        let (mut parts, mut len) = (Vec::new(), 0);
        for &(source, rows) in pieces {
            parts.push(Part::at(source, rows, len));
            len += rows;
        }
        if let Some(first) = parts.first()
            && let Op::Window(table, start) = *self.op(first.source)
            && matches!(self.op(table), Op::Dense(_))
            && (parts.iter())
                .all(|part| *self.op(part.source) == Op::Window(table, start + part.target(0)))
        {
            // The lines of a routine's result already lie end to end.
            return self.read(table, &Selection::Range { start, len });
        }
        self.assemble(len, parts)
    }

    /// A vector of `len` zeros, with each row of `source` added at its target.
    pub(crate) fn scatter(&mut self, source: Id, targets: &Selection, len: usize) -> Id {
        let rows = targets.len();
        let place = match targets {
            _ if len == 1 => return self.sum(source, rows),
            Selection::Range { start, .. } => Place::At(*start),
            Selection::List(indices) => Place::Scattered(indices.clone()),
        };
        self.assemble(
            len,
            vec![Part {
                source,
                rows,
                place,
            }],
        )
    }

    pub(crate) fn sum(&mut self, vector: Id, rows: usize) -> Id {
        let (factor, rest) = self.factored(vector);
        let total = match *self.op(rest) {
            Op::Window(table, 0) if self.len(table) == rows => match self.op(table) {
                Op::Table(parts) => {
                    let pieces: Vec<_> =
                        parts.iter().map(|part| (part.source, part.rows)).collect();
                    self.total(&pieces)
                }
                _ => self.total(&[(rest, rows)]),
            },
            _ => self.total(&[(rest, rows)]),
        };
        factor.map_or(total, |factor| self.mul(factor, total))
    }

    /// The sum of all elements of several vectors, each with its length.
    pub(crate) fn total(&mut self, pieces: &[(Id, usize)]) -> Id {
        let (mut terms, mut parts) = (Vec::new(), Vec::new());
        for &(source, rows) in pieces {
            let (factor, rest) = self.factored(source);
            match self.op(rest) {
                _ if rows == 0 => {}
                _ if self.is_scalar(source) => terms.push(self.scale(rows as f64, source)),
                Op::Stack(elements) => terms.extend(elements),
                Op::Data(column) => {
                    // Summing in blocks keeps the rounding error of millions of rows small.
                    let blocks = column
                        .values()
                        .chunks(1024)
                        .map(|block| block.iter().sum::<f64>());
                    let sum = self.constant(blocks.sum());
                    terms.push(factor.map_or(sum, |factor| self.mul(factor, sum)));
                }
                _ => parts.push(Part {
                    source,
                    rows,
                    place: Place::Summed,
                }),
            }
        }
        if !parts.is_empty() {
            let table = self.node(Op::Table(parts), 1);
            terms.push(self.node(Op::Element(table, 0), 1));
        }
        let zero = self.constant(0.0);
        terms
            .into_iter()
            .fold(zero, |sum, term| self.add(sum, term))
    }

    pub(crate) fn cumulative_sum(&mut self, vector: Id, len: usize) -> Id {
        if self.is_known(vector) {
            let mut sum = 0.0;
            let sums = Vec::from_iter((0..len).map(|row| {
                sum += self.known_value(vector, row);
                sum
            }));
            return self.data(Column::from_fn(len, |row| sums[row]));
        }
        let table = self.store(vector, len);
        let running = self.node(
            Op::Running {
                table,
                backwards: false,
            },
            len,
        );
        self.read(running, &Selection::Range { start: 0, len })
    }
}
