//! Elementwise nodes, simplified as they are made.
//!
//! Scalar factors are moved to the outside of products, where the kernels apply them for nothing.

use super::{Binary, Column, Graph, Id, Op, Unary};

/// The longest column that is folded when memory is to be spared.
const CHEAP_TO_FOLD: usize = 1024;

impl Graph {
    /// The length of an elementwise result.
    fn joint_len(&self, operands: &[Id]) -> usize {
        operands
            .iter()
            .map(|&id| self.len(id))
            .find(|&len| len != 1)
            .unwrap_or(1)
    }

    /// Applies `build` to each element in turn, if any operand is a short vector.
    fn unstack(&mut self, operands: &[Id], build: impl Fn(&mut Self, &[Id]) -> Id) -> Option<Id> {
        operands
            .iter()
            .find(|&&id| matches!(self.op(id), Op::Stack(_)))?;
        let elements = (0..self.joint_len(operands))
            .map(|row| {
                let scalars: Vec<Id> = operands.iter().map(|&id| self.element(id, row)).collect();
                build(self, &scalars)
            })
            .collect();
        Some(self.stack(elements))
    }

    /// Computes the result now, if the operands are known.
    fn fold<const N: usize>(
        &mut self,
        operands: [Id; N],
        apply: impl Fn([f64; N]) -> f64 + Sync,
    ) -> Option<Id> {
        let len = self.joint_len(&operands);
        if !operands.iter().all(|&id| self.is_known(id))
            || (self.sparing_memory && len > CHEAP_TO_FOLD)
        {
            return None;
        }
        let value = |row| apply(operands.map(|id| self.known_value(id, row)));
        Some(if len == 1 {
            self.constant(value(0))
        } else {
            self.data(Column::from_fn(len, value))
        })
    }

    pub(crate) fn unary(&mut self, function: Unary, a: Id) -> Id {
        self.unstack(&[a], |graph, x| graph.unary(function, x[0]))
            .or_else(|| self.fold([a], |[a]| function.apply(a)))
            .unwrap_or_else(|| self.node(Op::Unary(function, a), self.len(a)))
    }

    pub(crate) fn binary(&mut self, function: Binary, a: Id, b: Id) -> Id {
        let done = self
            .unstack(&[a, b], |graph, x| graph.binary(function, x[0], x[1]))
            .or_else(|| self.fold([a, b], |[a, b]| function.apply(a, b)));
        match (done, function) {
            (Some(id), _) => id,
            (_, Binary::Add) => self.simplified_sum(a, b),
            (_, Binary::Mul) => self.simplified_product(a, b),
            (_, Binary::Div) if self.is_scalar(a) != self.is_scalar(b) => {
                let inverse = self.unary(Unary::Recip, b);
                self.mul(a, inverse)
            }
            _ => self.plain(function, a, b),
        }
    }

    fn plain(&mut self, function: Binary, a: Id, b: Id) -> Id {
        self.node(Op::Binary(function, a, b), self.joint_len(&[a, b]))
    }

    /// Commuting operands in their standard order: constants, then scalars, then by age.
    fn ordered(&self, a: Id, b: Id) -> (Id, Id) {
        let rank = |id| (self.as_constant(id).is_none(), !self.is_scalar(id), id);
        if rank(a) <= rank(b) { (a, b) } else { (b, a) }
    }

    /// A column as its scalar factor, if it has one, and the rest.
    pub(crate) fn factored(&self, id: Id) -> (Option<Id>, Id) {
        match *self.op(id) {
            Op::Binary(Binary::Mul, a, b) if self.is_scalar(a) && !self.is_scalar(b) => {
                (Some(a), b)
            }
            _ => (None, id),
        }
    }

    fn simplified_sum(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = self.ordered(a, b);
        match (self.factored(a), self.factored(b)) {
            _ if self.as_constant(a) == Some(0.0) => b,
            ((Some(s), x), (Some(t), y)) if s == t && !self.is_known(x) => {
                let sum = self.add(x, y);
                self.mul(s, sum)
            }
            _ => self.plain(Binary::Add, a, b),
        }
    }

    fn simplified_product(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = self.ordered(a, b);
        match self.as_constant(a) {
            Some(0.0) => return a,
            Some(1.0) => return b,
            _ => {}
        }
        if self.is_scalar(b) {
            return self.plain(Binary::Mul, a, b);
        }
        let (first, second) = (self.factored(a), self.factored(b));
        if self.is_scalar(a) {
            return match (second, self.op(b)) {
                ((Some(s), x), _) => {
                    let factor = self.mul(a, s);
                    self.mul(factor, x)
                }
                // A line in the data, scaled, is another line: one instruction, not two.
                (_, &Op::Binary(Binary::Add, t, x))
                    if self.is_scalar(t) && self.is_known(self.factored(x).1) =>
                {
                    let (t, x) = (self.mul(a, t), self.mul(a, x));
                    self.add(t, x)
                }
                _ => self.plain(Binary::Mul, a, b),
            };
        }
        if first.0.is_none() && second.0.is_none() {
            return self.plain(Binary::Mul, a, b);
        }
        let product = self.mul(first.1, second.1);
        [first.0, second.0]
            .into_iter()
            .flatten()
            .fold(product, |product, factor| self.mul(factor, product))
    }

    /// `yes` where `mask` is not zero, and `no` elsewhere.
    pub(crate) fn choose(&mut self, mask: Id, yes: Id, no: Id) -> Id {
        match self.as_constant(mask) {
            Some(0.0) => return no,
            Some(_) => return yes,
            None if yes == no => return yes,
            None => {}
        }
        self.unstack(&[mask, yes, no], |graph, x| graph.choose(x[0], x[1], x[2]))
            .or_else(|| {
                self.fold(
                    [mask, yes, no],
                    |[mask, yes, no]| if mask == 0.0 { no } else { yes },
                )
            })
            .unwrap_or_else(|| {
                self.node(Op::Where(mask, yes, no), self.joint_len(&[mask, yes, no]))
            })
    }

    /// `value`, whose derivative in each argument is the slope beside it, and in all else zero.
    pub(crate) fn with_slopes(&mut self, value: Id, slopes: &[(Id, Id)]) -> Id {
        if self.is_known(value) {
            return value;
        }
        let operands: Vec<Id> = slopes
            .iter()
            .flat_map(|&(x, slope)| [x, slope])
            .chain([value])
            .collect();
        self.unstack(&operands, |graph, x| {
            let slopes: Vec<_> = x.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
            graph.with_slopes(x[x.len() - 1], &slopes)
        })
        .unwrap_or_else(|| self.node(Op::Rule(value, slopes.to_vec()), self.len(value)))
    }

    pub(crate) fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub(crate) fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    pub(crate) fn sub(&mut self, a: Id, b: Id) -> Id {
        let negative = self.scale(-1.0, b);
        self.add(a, negative)
    }

    pub(crate) fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    pub(crate) fn shift(&mut self, amount: f64, a: Id) -> Id {
        let amount = self.constant(amount);
        self.add(amount, a)
    }
}
