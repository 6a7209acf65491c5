//! What a family of distributions must give, and what follows from its support.

use std::fmt::Debug;
use std::sync::Arc;

use burn_tensor::{Bool, Tensor};
use rand::rngs::ChaCha8Rng;

pub(super) type Vector = Tensor<1>;

/// Formulas for values inside the support. The value and the arguments have one length.
pub(crate) trait Family: Debug + Send + Sync {
    fn log_density(&self, x: Vector, arguments: &[Vector]) -> Vector;

    /// `ln P(X > x)` if `upper`, and otherwise `ln P(X ≤ x)`.
    fn log_tail(&self, x: Vector, arguments: &[Vector], upper: bool) -> Vector;

    /// Nothing, if the arguments are impossible.
    fn draw(&self, arguments: &[f64], rng: &mut ChaCha8Rng) -> Option<f64>;
}

/// A family with a fixed number of arguments.
#[derive(Debug)]
pub(super) struct Formulas<const N: usize> {
    pub(super) log_density: fn(Vector, [Vector; N]) -> Vector,
    pub(super) log_tail: fn(Vector, [Vector; N], bool) -> Vector,
    pub(super) draw: fn([f64; N], &mut ChaCha8Rng) -> Option<f64>,
}

impl<const N: usize> Family for Formulas<N> {
    fn log_density(&self, x: Vector, arguments: &[Vector]) -> Vector {
        (self.log_density)(x, std::array::from_fn(|i| arguments[i].clone()))
    }

    fn log_tail(&self, x: Vector, arguments: &[Vector], upper: bool) -> Vector {
        (self.log_tail)(x, std::array::from_fn(|i| arguments[i].clone()), upper)
    }

    fn draw(&self, arguments: &[f64], rng: &mut ChaCha8Rng) -> Option<f64> {
        (self.draw)(std::array::from_fn(|i| arguments[i]), rng)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    Unbounded,
    Number(f64),
    /// One of the arguments, by position.
    Argument(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Points {
    /// An interval with its ends.
    Closed,
    Open,
    Whole,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Support {
    pub(crate) ends: [End; 2],
    pub(crate) points: Points,
}

impl Support {
    pub(super) const REAL: Self = Self::new(End::Unbounded, End::Unbounded, Points::Closed);
    pub(super) const NOT_NEGATIVE: Self = Self::from_zero(End::Unbounded, Points::Closed);
    pub(super) const POSITIVE: Self = Self::from_zero(End::Unbounded, Points::Open);
    pub(super) const SHARE: Self = Self::from_zero(End::Number(1.0), Points::Closed);
    pub(super) const COUNT: Self = Self::from_zero(End::Unbounded, Points::Whole);

    pub(super) const fn new(lower: End, upper: End, points: Points) -> Self {
        Self {
            ends: [lower, upper],
            points,
        }
    }

    pub(super) const fn from_zero(upper: End, points: Points) -> Self {
        Self::new(End::Number(0.0), upper, points)
    }

    /// What a number should be, if it is outside. `known` gives the arguments that are numbers.
    pub(super) fn refuses(self, x: f64, known: impl Fn(usize) -> Option<f64>) -> Option<String> {
        let [lower, upper] = self.ends.map(|end| match end {
            End::Unbounded => None,
            End::Number(value) => Some(value),
            End::Argument(position) => known(position),
        });
        let (is_open, is_whole) = (self.points == Points::Open, self.points == Points::Whole);
        let holds = x.is_finite()
            && lower.is_none_or(|lower| x > lower || x == lower && !is_open)
            && upper.is_none_or(|upper| x <= upper)
            && (!is_whole || x.fract() == 0.0);
        let kind = if is_whole {
            "a whole number"
        } else {
            "a finite number"
        };
        (!holds).then(|| match (lower, upper) {
            (Some(lower), Some(upper)) => format!("{kind} from {lower} to {upper}"),
            (Some(lower), None) if is_open => format!("{kind} above {lower}"),
            (Some(lower), None) => format!("{kind} of {lower} or more"),
            (None, Some(upper)) => format!("{kind} of {upper} or less"),
            (None, None) => kind.to_owned(),
        })
    }
}

/// A family with its support, and so defined for every value.
#[derive(Clone, Debug)]
pub(crate) struct Law {
    pub(crate) family: Arc<dyn Family>,
    pub(crate) support: Support,
}

impl Law {
    fn ends(&self, like: &Vector, arguments: &[Vector]) -> [Option<Vector>; 2] {
        self.support.ends.map(|end| match end {
            End::Unbounded => None,
            End::Number(value) => Some(like.full_like(value)),
            End::Argument(position) => Some(arguments[position].clone()),
        })
    }

    /// A point inside, for the formulas to take where `x` is not: zero times NaN would spoil the gradient.
    fn harmless(&self, x: Vector, outside: Tensor<1, Bool>, ends: [Option<Vector>; 2]) -> Vector {
        let inside = match ends {
            [Some(lower), _] if self.support.points == Points::Whole => lower,
            [Some(lower), Some(upper)] => (lower + upper) * 0.5,
            [Some(lower), None] => lower + 1.0,
            [None, Some(upper)] => upper - 1.0,
            [None, None] => x.zeros_like(),
        };
        x.mask_where(outside, inside)
    }

    pub(super) fn log_density(&self, x: Vector, arguments: &[Vector]) -> Vector {
        let (ends, points) = (self.ends(&x, arguments), self.support.points);
        let below = ends[0].clone().map(|lower| match points {
            Points::Open => x.clone().lower_equal(lower),
            _ => x.clone().lower(lower),
        });
        let above = ends[1].clone().map(|upper| x.clone().greater(upper));
        let between = (points == Points::Whole).then(|| x.clone().floor().lower(x.clone()));
        match [below, above, between]
            .into_iter()
            .flatten()
            .reduce(Tensor::bool_or)
        {
            None => self.family.log_density(x, arguments),
            Some(outside) => (self.family)
                .log_density(self.harmless(x, outside.clone(), ends), arguments)
                .mask_fill(outside, f64::NEG_INFINITY),
        }
    }

    pub(super) fn log_tail(&self, x: Vector, arguments: &[Vector], upper: bool) -> Vector {
        let ends = self.ends(&x, arguments);
        let end = |at: usize, otherwise| ends[at].clone().unwrap_or_else(|| x.full_like(otherwise));
        let (lowest, highest) = (end(0, f64::NEG_INFINITY), end(1, f64::INFINITY));
        let above = x.clone().greater_equal(highest);
        let (below, x) = match self.support.points {
            Points::Whole => (x.clone().lower(lowest), x.floor()),
            _ => (x.clone().lower_equal(lowest), x),
        };
        let x = self.harmless(x, below.clone().bool_or(above.clone()), ends);
        let (none, all) = if upper {
            (above, below)
        } else {
            (below, above)
        };
        let inside = self.family.log_tail(x, arguments, upper);
        inside
            .mask_fill(none, f64::NEG_INFINITY)
            .mask_fill(all, 0.0)
    }
}
