//! Reverse-mode differentiation, which adds the gradient's nodes to the graph.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::{Binary, Graph, Id, Op, Part, Place, Selection, Unary};

/// What a node's users contribute to the derivative in that node.
#[derive(Clone, Default)]
struct Adjoint {
    parts: Vec<Part>,
    /// Whether some use is not behind a mask. If none is, the derivative is zero in rows where
    /// the node's own value may be nonsense, and must stay zero on its way down.
    unmasked: bool,
}

struct Sweep<'a> {
    graph: &'a mut Graph,
    /// Whether each node has a derivative in the input.
    active: Vec<bool>,
    adjoints: Vec<Adjoint>,
}

impl Graph {
    /// The table of the derivatives of the scalar `output` in the table `input`.
    pub(crate) fn gradient(&mut self, output: Id, input: Id) -> Id {
        self.sparing_memory = true;
        let one = self.constant(1.0);
        let ids = self.ids();
        let mut sweep = Sweep {
            active: self.active_nodes(),
            adjoints: vec![Adjoint::default(); self.size()],
            graph: self,
        };
        sweep.contribute(output, Part::at(one, 1, 0), true);
        let mut input_parts = Vec::new();
        for id in ids.rev() {
            let adjoint = std::mem::take(&mut sweep.adjoints[id.index()]);
            if id == input {
                input_parts = adjoint.parts;
            } else if !adjoint.parts.is_empty() {
                sweep.propagate(id, adjoint);
            }
        }
        self.table(self.len(input), input_parts)
    }

    fn active_nodes(&self) -> Vec<bool> {
        let mut active: Vec<bool> = Vec::with_capacity(self.size());
        for id in self.ids() {
            let mut any = false;
            match self.op(id) {
                Op::Input => any = true,
                Op::Unary(Unary::Floor | Unary::Round, _)
                | Op::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, ..) => {}
                Op::Rule(_, slopes) => any = slopes.iter().any(|(x, _)| active[x.index()]),
                _ => self.for_operands(id, |operand| any |= active[operand.index()]),
            }
            active.push(any);
        }
        active
    }

    /// The derivative of `value = function(x)`.
    fn unary_slope(&mut self, function: Unary, x: Id, value: Id) -> Id {
        match function {
            Unary::Exp => value,
            Unary::Exprel => self.unary(Unary::ExprelSlope, x),
            Unary::Log => self.unary(Unary::Recip, x),
            Unary::Log1p => {
                let argument = self.shift(1.0, x);
                self.unary(Unary::Recip, argument)
            }
            Unary::Sqrt => {
                let inverse = self.unary(Unary::Recip, value);
                self.scale(0.5, inverse)
            }
            Unary::Recip => {
                let square = self.mul(value, value);
                self.scale(-1.0, square)
            }
            Unary::Abs => self.sign(x),
            Unary::Erf => {
                let square = self.mul(x, x);
                let exponent = self.scale(-1.0, square);
                let bell = self.unary(Unary::Exp, exponent);
                self.scale(FRAC_2_SQRT_PI, bell)
            }
            Unary::Sin => self.unary(Unary::Cos, x),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, x);
                self.scale(-1.0, sine)
            }
            Unary::Tanh => {
                let square = self.mul(value, value);
                self.complement(square)
            }
            Unary::Atan => {
                let square = self.mul(x, x);
                let denominator = self.shift(1.0, square);
                self.unary(Unary::Recip, denominator)
            }
            Unary::Floor | Unary::Round | Unary::ExprelSlope => {
                unreachable!("{function:?} is never differentiated")
            }
        }
    }

    /// The derivative of `value = function(a, b)` in `a` if `first`, and otherwise in `b`.
    fn binary_slope(&mut self, function: Binary, [a, b]: [Id; 2], value: Id, first: bool) -> Id {
        match (function, first) {
            (Binary::Add, _) => self.constant(1.0),
            (Binary::Mul, true) => b,
            (Binary::Mul, false) => a,
            (Binary::Div, true) => self.unary(Unary::Recip, b),
            (Binary::Div, false) => {
                let inverse = self.unary(Unary::Recip, b);
                let quotient = self.mul(value, inverse);
                self.scale(-1.0, quotient)
            }
            (Binary::Pow, true) => {
                let lowered = self.shift(-1.0, b);
                let power = self.pow(a, lowered);
                self.binary(Binary::MulOrZero, b, power)
            }
            (Binary::Pow, false) => {
                let log = self.unary(Unary::Log, a);
                self.binary(Binary::MulOrZero, value, log)
            }
            _ => unreachable!("{function:?} is never differentiated"),
        }
    }

    /// The derivative in a scalar or a column. A scalar collects from every row that used it.
    fn gathered(&mut self, len: usize, parts: &[Part]) -> Id {
        if len == 1 {
            let pieces: Vec<_> = parts.iter().map(|part| (part.source, part.rows)).collect();
            return self.total(&pieces);
        }
        let zero = self.constant(0.0);
        parts
            .iter()
            .fold(zero, |sum, part| self.add(sum, part.source))
    }

    /// The sum of `parts` as a table. A routine's result is not copied.
    fn summed(&mut self, len: usize, parts: Vec<Part>) -> Id {
        if let [
            Part {
                source,
                rows,
                place: Place::At(0),
            },
        ] = parts[..]
            && let Op::Window(table, 0) = *self.op(source)
            && matches!(self.op(table), Op::Dense(_))
            && [rows, self.len(table)] == [len; 2]
        {
            return table;
        }
        self.table(len, parts)
    }

    fn is_surely_finite(&self, id: Id) -> bool {
        self.is_known(id) && (0..self.len(id)).all(|row| self.known_value(id, row).is_finite())
    }
}

impl Sweep<'_> {
    fn contribute(&mut self, id: Id, part: Part, unmasked: bool) {
        if self.active[id.index()] && self.graph.as_constant(part.source) != Some(0.0) {
            let adjoint = &mut self.adjoints[id.index()];
            adjoint.parts.push(part);
            adjoint.unmasked |= unmasked;
        }
    }

    fn propagate(&mut self, id: Id, Adjoint { parts, unmasked }: Adjoint) {
        let len = self.graph.len(id);
        match self.graph.op(id).clone() {
            Op::Table(sources) => {
                let table = self.graph.summed(len, parts);
                for Part {
                    source,
                    rows,
                    place,
                } in sources
                {
                    let selection = match place {
                        Place::At(start) => Selection::Range { start, len: rows },
                        Place::Summed => Selection::Range { start: 0, len: 1 },
                        Place::Scattered(indices) => Selection::List(indices),
                    };
                    let derivative = self.graph.read(table, &selection);
                    self.contribute(source, Part::at(derivative, rows, 0), unmasked);
                }
            }
            Op::Running {
                table: source,
                backwards,
            } => {
                let table = self.graph.table(len, parts);
                let running = self.graph.node(
                    Op::Running {
                        table,
                        backwards: !backwards,
                    },
                    len,
                );
                let derivative = self
                    .graph
                    .read(running, &Selection::Range { start: 0, len });
                self.contribute(source, Part::at(derivative, len, 0), unmasked);
            }
            Op::Dense(dense) => {
                let tables = [id, self.graph.summed(len, parts)];
                for (operand, first) in dense.operands.iter().zip([true, false]) {
                    if self.active[operand.entries.index()] {
                        let derivative = self.graph.dense_adjoint(&dense, tables, first);
                        let part = Part::at(derivative, operand.form.entries(), 0);
                        self.contribute(operand.entries, part, unmasked);
                    }
                }
            }
            op => {
                let derivative = self.graph.gathered(len, &parts);
                self.propagate_vector(id, op, derivative, unmasked);
            }
        }
    }

    fn propagate_vector(&mut self, id: Id, op: Op, derivative: Id, unmasked: bool) {
        let rows = self.graph.len(id);
        let chain = |sweep: &mut Self, operand: Id, slope: &dyn Fn(&mut Graph) -> Id| {
            if sweep.active[operand.index()] {
                let slope = slope(sweep.graph);
                let plain = unmasked || sweep.graph.is_surely_finite(slope);
                let product = if plain {
                    Binary::Mul
                } else {
                    Binary::MulOrZero
                };
                let term = sweep.graph.binary(product, derivative, slope);
                sweep.contribute(operand, Part::at(term, rows, 0), unmasked);
            }
        };
        match op {
            Op::Unary(function, x) => chain(self, x, &|graph| graph.unary_slope(function, x, id)),
            Op::Binary(function, a, b) => {
                chain(self, a, &|graph| {
                    graph.binary_slope(function, [a, b], id, true)
                });
                chain(self, b, &|graph| {
                    graph.binary_slope(function, [a, b], id, false)
                });
            }
            Op::Rule(_, slopes) => {
                for (x, slope) in slopes {
                    chain(self, x, &|_| slope);
                }
            }
            Op::Where(mask, yes, no) => {
                let zero = self.graph.constant(0.0);
                for (branch, pair) in [(yes, [derivative, zero]), (no, [zero, derivative])] {
                    let term = self.graph.choose(mask, pair[0], pair[1]);
                    self.contribute(branch, Part::at(term, rows, 0), false);
                }
            }
            Op::Element(table, offset) | Op::Window(table, offset) => {
                self.contribute(table, Part::at(derivative, rows, offset), unmasked);
            }
            Op::Gather(table, indices) => {
                let place = Place::Scattered(indices);
                self.contribute(
                    table,
                    Part {
                        source: derivative,
                        rows,
                        place,
                    },
                    unmasked,
                );
            }
            _ => unreachable!("{op:?} has no derivative"),
        }
    }
}
