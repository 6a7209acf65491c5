//! Circular and hyperbolic functions in terms of the graph's own, so that devices have them too.

use std::f64::consts::PI;

use super::{Binary, Graph, Id, Unary};

impl Graph {
    pub(crate) fn tan(&mut self, x: Id) -> Id {
        let (sine, cosine) = (self.unary(Unary::Sin, x), self.unary(Unary::Cos, x));
        self.binary(Binary::Div, sine, cosine)
    }

    pub(crate) fn cosh(&mut self, x: Id) -> Id {
        let negative = self.scale(-1.0, x);
        let (up, down) = (self.unary(Unary::Exp, x), self.unary(Unary::Exp, negative));
        let sum = self.add(up, down);
        self.scale(0.5, sum)
    }

    pub(crate) fn sinh(&mut self, x: Id) -> Id {
        let negative = self.scale(-1.0, x);
        let (up, down) = (self.expm1(x), self.expm1(negative));
        let gap = self.sub(up, down);
        self.scale(0.5, gap)
    }

    /// `1/√(1 − x²)`.
    fn arcsine_slope(&mut self, x: Id) -> Id {
        let (less, more) = (self.complement(x), self.shift(1.0, x));
        let product = self.mul(less, more);
        let root = self.unary(Unary::Sqrt, product);
        self.unary(Unary::Recip, root)
    }

    pub(crate) fn asin(&mut self, x: Id) -> Id {
        let slope = self.arcsine_slope(x);
        let tangent = self.mul(x, slope);
        let value = self.unary(Unary::Atan, tangent);
        self.with_slopes(value, &[(x, slope)])
    }

    /// `2 atan √((1 − x)/(1 + x))`.
    pub(crate) fn acos(&mut self, x: Id) -> Id {
        let (less, more) = (self.complement(x), self.shift(1.0, x));
        let ratio = self.binary(Binary::Div, less, more);
        let root = self.unary(Unary::Sqrt, ratio);
        let (half, slope) = (self.unary(Unary::Atan, root), self.arcsine_slope(x));
        let (value, slope) = (self.scale(2.0, half), self.scale(-1.0, slope));
        self.with_slopes(value, &[(x, slope)])
    }

    /// `±ln(1 + |x| + x²/(1 + √(1 + x²)))`.
    pub(crate) fn asinh(&mut self, x: Id) -> Id {
        let (one, size, sign) = (self.constant(1.0), self.unary(Unary::Abs, x), self.sign(x));
        let root = self.hypot(one, x);
        let denominator = self.shift(1.0, root);
        let ratio = self.binary(Binary::Div, size, denominator);
        let factor = self.shift(1.0, ratio);
        let excess = self.mul(size, factor);
        let log = self.unary(Unary::Log1p, excess);
        let (value, slope) = (self.mul(sign, log), self.unary(Unary::Recip, root));
        self.with_slopes(value, &[(x, slope)])
    }

    /// `ln(x + √(x − 1) √(x + 1))`.
    pub(crate) fn acosh(&mut self, x: Id) -> Id {
        let (less, more) = (self.shift(-1.0, x), self.shift(1.0, x));
        let roots = [less, more].map(|factor| self.unary(Unary::Sqrt, factor));
        let root = self.mul(roots[0], roots[1]);
        let excess = self.add(less, root);
        let value = self.unary(Unary::Log1p, excess);
        let slope = self.unary(Unary::Recip, root);
        self.with_slopes(value, &[(x, slope)])
    }

    pub(crate) fn atanh(&mut self, x: Id) -> Id {
        let negative = self.scale(-1.0, x);
        let up = self.unary(Unary::Log1p, x);
        let down = self.unary(Unary::Log1p, negative);
        let gap = self.sub(up, down);
        self.scale(0.5, gap)
    }

    /// `√(a² + b²)`, with no square that could overflow.
    pub(crate) fn hypot(&mut self, a: Id, b: Id) -> Id {
        let [first, second] = [a, b].map(|x| self.unary(Unary::Abs, x));
        let (high, low) = (self.greatest(first, second), self.min(first, second));
        let (tied, one) = (self.binary(Binary::Equal, high, low), self.constant(1.0));
        let ratio = self.binary(Binary::Div, low, high);
        let ratio = self.choose(tied, one, ratio);
        let square = self.mul(ratio, ratio);
        let sum = self.shift(1.0, square);
        let root = self.unary(Unary::Sqrt, sum);
        let value = self.mul(high, root);
        let inverse = self.unary(Unary::Recip, value);
        let slopes = [a, b].map(|x| (x, self.binary(Binary::MulOrZero, x, inverse)));
        self.with_slopes(value, &slopes)
    }

    pub(crate) fn atan2(&mut self, y: Id, x: Id) -> Id {
        let inverse = self.unary(Unary::Recip, x);
        let tangent = self.binary(Binary::MulOrZero, y, inverse);
        let angle = self.unary(Unary::Atan, tangent);
        let [zero, up, down] = [0.0, PI, -PI].map(|value| self.constant(value));
        // The inverse has the sign of a zero too.
        let (is_left, is_below) = (self.less(inverse, zero), self.less(y, zero));
        let turn = self.choose(is_below, down, up);
        let turn = self.choose(is_left, turn, zero);
        let (value, radius) = (self.add(angle, turn), self.hypot(x, y));
        let (weight, negative) = (self.unary(Unary::Recip, radius), self.scale(-1.0, y));
        let weight = self.mul(weight, weight);
        let slopes = [(y, self.mul(x, weight)), (x, self.mul(negative, weight))];
        self.with_slopes(value, &slopes)
    }
}
