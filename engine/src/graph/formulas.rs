//! Functions that are written in terms of the graph's own.

use super::{Binary, Graph, Id, Unary};

impl Graph {
    /// `1 − a`, which also negates a mask.
    pub(crate) fn complement(&mut self, a: Id) -> Id {
        let negative = self.scale(-1.0, a);
        self.shift(1.0, negative)
    }

    pub(crate) fn less(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Less, a, b)
    }

    pub(crate) fn not_equal(&mut self, a: Id, b: Id) -> Id {
        let equal = self.binary(Binary::Equal, a, b);
        self.complement(equal)
    }

    pub(crate) fn is_infinite(&mut self, a: Id) -> Id {
        let (size, infinity) = (self.unary(Unary::Abs, a), self.constant(f64::INFINITY));
        self.binary(Binary::Equal, size, infinity)
    }

    pub(crate) fn max(&mut self, a: Id, b: Id) -> Id {
        let mask = self.less(a, b);
        self.choose(mask, b, a)
    }

    pub(crate) fn min(&mut self, a: Id, b: Id) -> Id {
        let mask = self.less(b, a);
        self.choose(mask, b, a)
    }

    /// `b` where the mask holds or `b` is NaN, and `a` elsewhere.
    fn taking_nan(&mut self, mask: Id, a: Id, b: Id) -> Id {
        let is_number = self.binary(Binary::Equal, b, b);
        let chosen = self.choose(mask, b, a);
        self.choose(is_number, chosen, b)
    }

    /// The larger, or NaN if either is, as in burn's reductions.
    pub(crate) fn greatest(&mut self, a: Id, b: Id) -> Id {
        let mask = self.less(a, b);
        self.taking_nan(mask, a, b)
    }

    /// The smaller, or NaN if either is.
    pub(crate) fn least(&mut self, a: Id, b: Id) -> Id {
        let mask = self.less(b, a);
        self.taking_nan(mask, a, b)
    }

    /// What is left of `a` by a whole number of `b`, with the sign of `b`.
    pub(crate) fn remainder(&mut self, a: Id, b: Id) -> Id {
        let quotient = self.binary(Binary::Div, a, b);
        let whole = self.unary(Unary::Floor, quotient);
        let taken = self.mul(whole, b);
        let rest = self.sub(a, taken);
        // A product with a reciprocal can fall just short of a whole quotient.
        let is_short = self.binary(Binary::Equal, rest, b);
        let more = self.mul(is_short, b);
        self.sub(rest, more)
    }

    /// The quotient of two whole numbers, rounded towards zero.
    pub(crate) fn whole_quotient(&mut self, a: Id, b: Id) -> Id {
        let sign = self.sign(a);
        let half = self.scale(0.5, sign);
        let padded = self.add(a, half);
        let quotient = self.binary(Binary::Div, padded, b);
        self.trunc(quotient)
    }

    /// `x` where it is not negative, and `slope · x` elsewhere.
    pub(crate) fn leaky_relu(&mut self, x: Id, slope: Id) -> Id {
        let zero = self.constant(0.0);
        let (is_negative, scaled) = (self.less(x, zero), self.mul(slope, x));
        self.choose(is_negative, scaled, x)
    }

    /// `x Φ(x)`.
    pub(crate) fn gelu(&mut self, x: Id) -> Id {
        let scaled = self.scale(std::f64::consts::FRAC_1_SQRT_2, x);
        let erf = self.unary(Unary::Erf, scaled);
        let (twice, half) = (self.shift(1.0, erf), self.scale(0.5, x));
        self.mul(half, twice)
    }

    pub(crate) fn clamp(&mut self, x: Id, low: f64, high: f64) -> Id {
        let [low, high] = [low, high].map(|bound| self.constant(bound));
        let capped = self.min(x, high);
        self.max(capped, low)
    }

    pub(crate) fn sign(&mut self, a: Id) -> Id {
        let zero = self.constant(0.0);
        let (above, below) = (self.less(zero, a), self.less(a, zero));
        self.sub(above, below)
    }

    pub(crate) fn ceil(&mut self, a: Id) -> Id {
        let negative = self.scale(-1.0, a);
        let floor = self.unary(Unary::Floor, negative);
        self.scale(-1.0, floor)
    }

    pub(crate) fn trunc(&mut self, a: Id) -> Id {
        let (size, sign) = (self.unary(Unary::Abs, a), self.sign(a));
        let floor = self.unary(Unary::Floor, size);
        self.mul(sign, floor)
    }

    pub(crate) fn pow(&mut self, base: Id, exponent: Id) -> Id {
        let positive = |row| (f64::MIN_POSITIVE..f64::MAX).contains(&self.known_value(base, row));
        match self.as_constant(exponent) {
            Some(0.5) => self.unary(Unary::Sqrt, base),
            Some(power) if power.fract() == 0.0 && power.abs() <= 64.0 => {
                let magnitude = self.whole_power(base, power.abs() as u32);
                if power < 0.0 {
                    self.unary(Unary::Recip, magnitude)
                } else {
                    magnitude
                }
            }
            None if self.is_known(base) && (0..self.len(base)).all(positive) => {
                let log = self.unary(Unary::Log, base);
                let product = self.mul(exponent, log);
                self.unary(Unary::Exp, product)
            }
            _ => self.binary(Binary::Pow, base, exponent),
        }
    }

    fn whole_power(&mut self, base: Id, power: u32) -> Id {
        if power == 0 {
            return self.constant(1.0);
        }
        let root = self.whole_power(base, power / 2);
        let square = self.mul(root, root);
        if power % 2 == 1 {
            self.mul(square, base)
        } else {
            square
        }
    }

    pub(crate) fn expm1(&mut self, z: Id) -> Id {
        let (exp, exprel) = (self.unary(Unary::Exp, z), self.unary(Unary::Exprel, z));
        let (size, one) = (self.unary(Unary::Abs, z), self.constant(1.0));
        let near = self.mul(z, exprel);
        let far = self.shift(-1.0, exp);
        let is_near = self.less(size, one);
        let value = self.choose(is_near, near, far);
        self.with_slopes(value, &[(z, exp)])
    }

    /// `ln(eᵃ + eᵇ)`, and the shares of its two terms, which are its derivatives.
    fn mixture(&mut self, a: Id, b: Id) -> (Id, [Id; 2]) {
        let swap = self.less(a, b);
        let (high, low) = (self.choose(swap, b, a), self.choose(swap, a, b));
        let gap = self.sub(low, high);
        let ratio = self.unary(Unary::Exp, gap);
        // Two equal infinities have no gap.
        let (tied, one) = (self.binary(Binary::Equal, a, b), self.constant(1.0));
        let ratio = self.choose(tied, one, ratio);
        let (excess, total) = (self.unary(Unary::Log1p, ratio), self.shift(1.0, ratio));
        let major = self.unary(Unary::Recip, total);
        let minor = self.mul(ratio, major);
        let shares = [
            self.choose(swap, minor, major),
            self.choose(swap, major, minor),
        ];
        (self.add(high, excess), shares)
    }

    /// `ln(1 + eˣ)`, which needs fewer choices than a sum of any two terms.
    fn softplus(&mut self, x: Id) -> Id {
        let zero = self.constant(0.0);
        let one = self.constant(1.0);
        let size = self.unary(Unary::Abs, x);
        let (is_large, gap) = (self.less(zero, x), self.scale(-1.0, size));
        let (high, ratio) = (self.choose(is_large, x, zero), self.unary(Unary::Exp, gap));
        let (excess, total) = (self.unary(Unary::Log1p, ratio), self.shift(1.0, ratio));
        let (value, own) = (self.add(high, excess), self.choose(is_large, one, ratio));
        let slope = self.binary(Binary::Div, own, total);
        self.with_slopes(value, &[(x, slope)])
    }

    pub(crate) fn log_add_exp(&mut self, a: Id, b: Id) -> Id {
        if self.as_constant(a) == Some(0.0) {
            return self.softplus(b);
        }
        let (value, shares) = self.mixture(a, b);
        self.with_slopes(value, &[(a, shares[0]), (b, shares[1])])
    }

    pub(crate) fn sigmoid(&mut self, x: Id) -> Id {
        let zero = self.constant(0.0);
        let (_, [rest, value]) = self.mixture(zero, x);
        let slope = self.mul(value, rest);
        self.with_slopes(value, &[(x, slope)])
    }

    pub(crate) fn log_sigmoid(&mut self, x: Id) -> Id {
        let negative = self.scale(-1.0, x);
        let softplus = self.softplus(negative);
        self.scale(-1.0, softplus)
    }
}
