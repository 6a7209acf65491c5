//! Lowering of burn's arithmetic, comparisons and activations.

use burn_ir::{
    ActivationOperationIr, BinaryOpIr, BoolOperationIr, FloatOperationIr, IntOperationIr,
    NumericOperationIr, ScalarIr, ScalarOpIr, TensorIr,
};

use super::{Array, Lowering, Refusal};
use crate::graph::{Binary, Graph, Id, Unary};

pub(super) fn number(scalar: ScalarIr) -> f64 {
    match scalar {
        ScalarIr::Float(value) => value,
        ScalarIr::Int(value) => value as f64,
        ScalarIr::UInt(value) => value as f64,
        ScalarIr::Bool(value) => f64::from(value),
    }
}

/// A function of two operands.
pub(super) type Pairwise = fn(&mut Graph, Id, Id) -> Id;

const DIVIDE: Pairwise = |graph, a, b| graph.binary(Binary::Div, a, b);
const GREATER: Pairwise = |graph, a, b| graph.less(b, a);
const AT_MOST: Pairwise = |graph, a, b| graph.binary(Binary::LessOrEqual, a, b);
const AT_LEAST: Pairwise = |graph, a, b| graph.binary(Binary::LessOrEqual, b, a);

impl Lowering {
    pub(super) fn zip<const N: usize>(
        &mut self,
        out: &TensorIr,
        operands: [&TensorIr; N],
        function: impl Fn(&mut Graph, [Id; N]) -> Id,
    ) -> Array {
        let operands = operands.map(|tensor| self.array(tensor));
        Array::zip(&mut self.graph, &out.shape, operands.each_ref(), function)
    }

    pub(super) fn map(
        &mut self,
        tensor: &TensorIr,
        function: impl Fn(&mut Graph, Id) -> Id,
    ) -> Array {
        self.zip(tensor, [tensor], |graph, [x]| function(graph, x))
    }

    pub(super) fn apply(&mut self, tensor: &TensorIr, function: Unary) -> Array {
        self.map(tensor, |graph, x| graph.unary(function, x))
    }

    pub(super) fn pair(&mut self, op: &BinaryOpIr, function: Pairwise) -> Array {
        self.zip(&op.out, [&op.lhs, &op.rhs], |graph, [a, b]| {
            function(graph, a, b)
        })
    }

    pub(super) fn with_scalar(&mut self, op: &ScalarOpIr, function: Pairwise) -> Array {
        let scalar = self.graph.constant(number(op.rhs));
        self.map(&op.lhs, |graph, x| function(graph, x, scalar))
    }

    pub(super) fn numeric(
        &mut self,
        op: &NumericOperationIr,
        out: &TensorIr,
    ) -> Result<Array, Refusal> {
        use NumericOperationIr as N;
        Ok(match op {
            N::Add(op) => self.pair(op, Graph::add),
            N::AddScalar(op) => self.with_scalar(op, Graph::add),
            N::Sub(op) => self.pair(op, Graph::sub),
            N::SubScalar(op) => self.with_scalar(op, Graph::sub),
            N::Mul(op) => self.pair(op, Graph::mul),
            N::MulScalar(op) => self.with_scalar(op, Graph::mul),
            N::Div(op) if out.dtype.is_float() => self.pair(op, DIVIDE),
            N::DivScalar(op) if out.dtype.is_float() => self.with_scalar(op, DIVIDE),
            N::Div(op) => self.pair(op, Graph::whole_quotient),
            N::DivScalar(op) => self.with_scalar(op, Graph::whole_quotient),
            N::Rem(op) => self.pair(op, Graph::remainder),
            N::RemScalar(op) => self.with_scalar(op, Graph::remainder),
            N::Powi(op) if out.dtype.is_float() => self.pair(op, Graph::pow),
            N::PowiScalar(op) if out.dtype.is_float() => self.with_scalar(op, Graph::pow),
            N::Greater(op) => self.pair(op, GREATER),
            N::GreaterElem(op) => self.with_scalar(op, GREATER),
            N::GreaterEqual(op) => self.pair(op, AT_LEAST),
            N::GreaterEqualElem(op) => self.with_scalar(op, AT_LEAST),
            N::Lower(op) => self.pair(op, Graph::less),
            N::LowerElem(op) => self.with_scalar(op, Graph::less),
            N::LowerEqual(op) => self.pair(op, AT_MOST),
            N::LowerEqualElem(op) => self.with_scalar(op, AT_MOST),
            N::ClampMin(op) => self.with_scalar(op, Graph::max),
            N::ClampMax(op) => self.with_scalar(op, Graph::min),
            N::Clamp(op) => self.map(&op.tensor, |graph, x| {
                graph.clamp(x, number(op.min), number(op.max))
            }),
            N::Pad(op) => self.pad(op),
            N::Neg(op) => self.map(&op.input, |graph, x| graph.scale(-1.0, x)),
            N::Abs(op) => self.apply(&op.input, Unary::Abs),
            N::Sign(op) => self.map(&op.input, Graph::sign),
            N::Full(op) => Array::filled(&out.shape, self.graph.constant(number(op.value))),
            other => self.reduction(other, out)?,
        })
    }

    pub(super) fn float(
        &mut self,
        op: &FloatOperationIr,
        out: &TensorIr,
    ) -> Result<Array, Refusal> {
        use FloatOperationIr as F;
        Ok(match op {
            F::Exp(op) => self.apply(&op.input, Unary::Exp),
            F::Log(op) => self.apply(&op.input, Unary::Log),
            F::Log1p(op) => self.apply(&op.input, Unary::Log1p),
            F::Sqrt(op) => self.apply(&op.input, Unary::Sqrt),
            F::Recip(op) => self.apply(&op.input, Unary::Recip),
            F::Erf(op) => self.apply(&op.input, Unary::Erf),
            F::Sin(op) => self.apply(&op.input, Unary::Sin),
            F::Cos(op) => self.apply(&op.input, Unary::Cos),
            F::Tanh(op) => self.apply(&op.input, Unary::Tanh),
            F::ArcTan(op) => self.apply(&op.input, Unary::Atan),
            F::Tan(op) => self.map(&op.input, Graph::tan),
            F::Sinh(op) => self.map(&op.input, Graph::sinh),
            F::Cosh(op) => self.map(&op.input, Graph::cosh),
            F::ArcSin(op) => self.map(&op.input, Graph::asin),
            F::ArcCos(op) => self.map(&op.input, Graph::acos),
            F::ArcSinh(op) => self.map(&op.input, Graph::asinh),
            F::ArcCosh(op) => self.map(&op.input, Graph::acosh),
            F::ArcTanh(op) => self.map(&op.input, Graph::atanh),
            F::ArcTan2(op) => self.pair(op, Graph::atan2),
            F::Hypot(op) => self.pair(op, Graph::hypot),
            F::Cross(op) => self.cross(op),
            F::Floor(op) => self.apply(&op.input, Unary::Floor),
            F::Round(op) => self.apply(&op.input, Unary::Round),
            F::Ceil(op) => self.map(&op.input, Graph::ceil),
            F::Trunc(op) => self.map(&op.input, Graph::trunc),
            F::IntoInt(op) => self.map(&op.input, Graph::trunc),
            F::Powf(op) => self.pair(op, Graph::pow),
            F::PowfScalar(op) => self.with_scalar(op, Graph::pow),
            F::IsNan(op) => self.map(&op.input, |graph, x| graph.not_equal(x, x)),
            F::IsInf(op) => self.map(&op.input, Graph::is_infinite),
            F::Matmul(op) => {
                let (left, right) = (self.array(&op.lhs), self.array(&op.rhs));
                Array::product(&mut self.graph, &out.shape, &left, &right)
            }
            other => return Err(Refusal::operation(other)),
        })
    }

    pub(super) fn integer(&mut self, op: &IntOperationIr) -> Result<Array, Refusal> {
        match op {
            IntOperationIr::IntoFloat(op) => Ok(self.array(&op.input)),
            other => Err(Refusal::operation(other)),
        }
    }

    pub(super) fn boolean(&mut self, op: &BoolOperationIr, out: &TensorIr) -> Array {
        use BoolOperationIr as B;
        match op {
            B::IntoFloat(op) | B::IntoInt(op) => self.array(&op.input),
            B::Not(op) => self.map(&op.input, Graph::complement),
            B::And(op) => self.pair(op, Graph::mul),
            B::Or(op) => self.zip(out, [&op.lhs, &op.rhs], |graph, [a, b]| {
                graph.choose(a, a, b)
            }),
            B::Xor(op) => self.pair(op, Graph::not_equal),
        }
    }

    pub(super) fn activation(
        &mut self,
        op: &ActivationOperationIr,
        out: &TensorIr,
    ) -> Result<Array, Refusal> {
        use ActivationOperationIr as A;
        Ok(match op {
            A::Sigmoid(op) => self.map(&op.input, Graph::sigmoid),
            A::LogSigmoid(op) => self.map(&op.input, Graph::log_sigmoid),
            A::Relu(op) => self.map(&op.input, |graph, x| {
                let zero = graph.constant(0.0);
                let off = AT_MOST(graph, x, zero);
                graph.choose(off, zero, x)
            }),
            A::LeakyRelu(op) => self.with_scalar(op, Graph::leaky_relu),
            A::PRelu(op) => self.pair(op, Graph::leaky_relu),
            A::Gelu(op) => self.map(&op.input, Graph::gelu),
            A::HardSigmoid(op) => self.map(&op.tensor, |graph, x| {
                let scaled = graph.scale(number(op.alpha), x);
                let line = graph.shift(number(op.beta), scaled);
                graph.clamp(line, 0.0, 1.0)
            }),
            A::LogSoftmax(op) => {
                let x = self.array(&op.input);
                self.log_softmax(&x, op.axis)?
            }
            A::Softmax(inner) | A::Softmin(inner) => {
                let sign = if matches!(op, A::Softmax(_)) {
                    1.0
                } else {
                    -1.0
                };
                let x = self.map(&inner.input, |graph, x| graph.scale(sign, x));
                let logs = self.log_softmax(&x, inner.axis)?;
                Array::zip(&mut self.graph, &out.shape, [&logs], |graph, [x]| {
                    graph.unary(Unary::Exp, x)
                })
            }
            other => return Err(Refusal::operation(other)),
        })
    }

    fn log_softmax(&mut self, x: &Array, dim: usize) -> Result<Array, Refusal> {
        let (top, shape) = (self.reduce(x, dim, Graph::max)?, &x.shape);
        let graph = &mut self.graph;
        let shifted = Array::zip(graph, shape, [x, &top], |graph, [x, top]| {
            let top = graph.with_slopes(top, &[]);
            graph.sub(x, top)
        });
        let total = Array::zip(graph, shape, [&shifted], |graph, [x]| {
            graph.unary(Unary::Exp, x)
        })
        .sum(graph, dim);
        Ok(Array::zip(
            graph,
            shape,
            [&shifted, &total],
            |graph, [x, total]| {
                let log_total = graph.unary(Unary::Log, total);
                graph.sub(x, log_total)
            },
        ))
    }
}
