//! The elementwise functions, and what they mean for one number.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Exp,
    /// `(eᶻ − 1)/z`.
    Exprel,
    /// The derivative of `Exprel`.
    ExprelSlope,
    Log,
    Log1p,
    Sqrt,
    Recip,
    Abs,
    Erf,
    Sin,
    Cos,
    Tanh,
    Atan,
    Floor,
    /// Ties go to the even neighbour.
    Round,
}

/// Comparisons give 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Mul,
    /// A product that is zero wherever the first factor is, even if the second is not finite.
    MulOrZero,
    Div,
    Pow,
    Less,
    LessOrEqual,
    Equal,
}

impl Unary {
    pub(crate) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Exp => x.exp(),
            Self::Exprel if x == 0.0 => 1.0,
            Self::Exprel => x.exp_m1() / x,
            Self::ExprelSlope if x.abs() < 0.25 => {
                // With q = (eˣ − 1 − x)/x² = Σ xᵏ/(k + 2)!, the slope is 1 + xq − q.
                let q = (3..15)
                    .rev()
                    .fold(1.0, |sum, k| 1.0 + sum * x / f64::from(k))
                    / 2.0;
                1.0 + x * q - q
            }
            Self::ExprelSlope => (x.exp() - x.exp_m1() / x) / x,
            Self::Log => x.ln(),
            Self::Log1p => x.ln_1p(),
            Self::Sqrt => x.sqrt(),
            Self::Recip => x.recip(),
            Self::Abs => x.abs(),
            Self::Erf => libm::erf(x),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
            Self::Atan => x.atan(),
            Self::Floor => x.floor(),
            Self::Round => x.round_ties_even(),
        }
    }
}

impl Binary {
    #[inline]
    pub(crate) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::MulOrZero if a == 0.0 => 0.0,
            Self::Mul | Self::MulOrZero => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
        }
    }
}
