//! Distributions cut off at one end or both, with or without a new normalising constant.

use std::f64::consts::LN_2;
use std::sync::{Arc, OnceLock};

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::law::{End, Family, Law, Points, Vector};
use super::{Argument, Distribution, Kind, checked, real};
use crate::Program;
use crate::special::log1m_exp;

/// Draws of the whole distribution that are tried before the tail is inverted.
const ATTEMPTS: usize = 100;

/// A law cut at its last argument.
#[derive(Debug)]
struct Truncated {
    whole: Law,
    /// Whether the values above the bound are the ones that remain.
    keeps_upper: bool,
    /// The remaining tail beyond a value, given that value and the arguments.
    tail: OnceLock<Option<Program>>,
}

impl Truncated {
    /// Where the kept tail begins, and the whole law's arguments. A bound is itself kept.
    fn split<'a>(&self, arguments: &'a [Vector]) -> (Vector, &'a [Vector]) {
        let (bound, inner) = arguments.split_last().expect("the bound is an argument");
        match self.keeps_upper && self.whole.support.points == Points::Whole {
            true => (bound.clone().ceil() - 1.0, inner),
            false => (bound.clone(), inner),
        }
    }

    /// The value beyond which lies a share `exp(log_share)` of what remains, by bisection.
    fn quantile(&self, arguments: &[f64], log_share: f64) -> Option<f64> {
        let compile = || {
            let tail = |_: &_, input: Vector| {
                let all = input.split(1, 0);
                self.log_tail(all[0].clone(), &all[1..], self.keeps_upper)
            };
            Program::compile(1 + arguments.len(), tail).ok()
        };
        let mut runner = self.tail.get_or_init(compile).as_ref()?.runner();
        let mut is_short = |x: f64| {
            let mut tail = [0.0];
            runner.run(&[&[x], arguments].concat(), &mut tail);
            tail[0] > log_share
        };
        let bound = *arguments.last()?;
        let step = if self.keeps_upper { 1.0 } else { -1.0 };
        let reach = (0..1000)
            .map(|power| bound + step * 2_f64.powi(power))
            .find(|&x| !is_short(x))?;
        let is_whole = self.whole.support.points == Points::Whole;
        let start = if is_whole && self.keeps_upper {
            bound - 1.0
        } else {
            bound + f64::from(is_whole)
        };
        let (_, far) = (0..200).fold((start, reach), |(near, far), _| {
            let middle = 0.5 * (near + far);
            if is_short(middle) {
                (middle, far)
            } else {
                (near, middle)
            }
        });
        Some(if is_whole { far.round() } else { far })
    }
}

impl Family for Truncated {
    fn log_density(&self, x: Vector, arguments: &[Vector]) -> Vector {
        let (edge, inner) = self.split(arguments);
        self.whole.log_density(x, inner) - self.whole.log_tail(edge, inner, self.keeps_upper)
    }

    fn log_tail(&self, x: Vector, arguments: &[Vector], upper: bool) -> Vector {
        let (edge, inner) = self.split(arguments);
        let tail = |x: &Vector, upper| self.whole.log_tail(x.clone(), inner, upper);
        let kept = tail(&edge, self.keeps_upper);
        let is_cut = match self.keeps_upper {
            true => x.clone().lower_equal(edge.clone()),
            false => x.clone().greater_equal(edge.clone()),
        };
        if upper == self.keeps_upper {
            return (tail(&x, upper) - kept).mask_fill(is_cut, 0.0);
        }
        // The chance between the edge and `x`, as a difference of whichever tails are the smaller.
        let is_small = kept.clone().lower_elem(-LN_2);
        let larger = tail(&x, upper).mask_where(is_small.clone(), kept.clone());
        let smaller = tail(&edge, upper).mask_where(is_small, tail(&x, !upper));
        let gap = (smaller - larger.clone()).mask_fill(is_cut.clone(), -1.0);
        (larger + log1m_exp(gap) - kept).mask_fill(is_cut, f64::NEG_INFINITY)
    }

    fn draw(&self, arguments: &[f64], rng: &mut ChaCha8Rng) -> Option<f64> {
        let (&bound, inner) = arguments.split_last()?;
        for _ in 0..ATTEMPTS {
            let x = self.whole.family.draw(inner, rng)?;
            if x == bound || (x > bound) == self.keeps_upper {
                return Some(x);
            }
        }
        self.quantile(arguments, -rng.sample::<f64, _>(rand_distr::Exp1))
    }
}

/// A law whose formulas ignore the bound that is its last argument.
#[derive(Debug)]
struct Bounded(Law);

impl Family for Bounded {
    fn log_density(&self, x: Vector, arguments: &[Vector]) -> Vector {
        self.0.log_density(x, &arguments[..arguments.len() - 1])
    }

    fn log_tail(&self, x: Vector, arguments: &[Vector], upper: bool) -> Vector {
        self.0.log_tail(x, &arguments[..arguments.len() - 1], upper)
    }

    fn draw(&self, arguments: &[f64], rng: &mut ChaCha8Rng) -> Option<f64> {
        self.0.family.draw(&arguments[..arguments.len() - 1], rng)
    }
}

impl Distribution {
    /// Stan's `<lower=...>`: smaller values are ruled out, and the density of the others is unchanged.
    ///
    /// Its posterior differs from that of [`above`](Self::above) if an argument or the bound is unknown.
    pub fn lower(self, bound: impl Into<Argument>) -> Self {
        self.cut(bound.into(), true, |whole| Arc::new(Bounded(whole)))
    }

    /// Stan's `<upper=...>`, as [`lower`](Self::lower) is for the other end.
    pub fn upper(self, bound: impl Into<Argument>) -> Self {
        self.cut(bound.into(), false, |whole| Arc::new(Bounded(whole)))
    }

    /// The same, given that the value is `lower` or more, as in Stan's `T[lower, ]`: the density is
    /// divided by the chance of that. `normal(0, 1).above(0)` is half-normal.
    pub fn above(self, lower: impl Into<Argument>) -> Self {
        self.truncated(lower.into(), true)
    }

    /// The same, given that the value is `upper` or less.
    pub fn below(self, upper: impl Into<Argument>) -> Self {
        self.truncated(upper.into(), false)
    }

    /// Both [`above`](Self::above) and [`below`](Self::below).
    pub fn between(self, lower: impl Into<Argument>, upper: impl Into<Argument>) -> Self {
        self.above(lower).below(upper)
    }

    fn truncated(self, bound: Argument, keeps_upper: bool) -> Self {
        let tail = OnceLock::new();
        self.cut(bound, keeps_upper, |whole| {
            Arc::new(Truncated {
                whole,
                keeps_upper,
                tail,
            })
        })
    }

    /// Ends the support at a bound, within which the `family` is made from the whole law.
    fn cut(
        mut self,
        bound: Argument,
        keeps_upper: bool,
        family: impl FnOnce(Law) -> Arc<dyn Family>,
    ) -> Self {
        let (whole, side) = (self.law.clone(), usize::from(!keeps_upper));
        let is_idle = |end: f64| {
            bound.number().is_some_and(|bound| {
                if keeps_upper {
                    bound <= end
                } else {
                    bound >= end
                }
            })
        };
        let unbounded = if keeps_upper {
            f64::NEG_INFINITY
        } else {
            f64::INFINITY
        };
        if is_idle(
            self.end(side)
                .and_then(|end| end.number())
                .unwrap_or(unbounded),
        ) {
            return self;
        }
        self.law.support.ends[side] = End::Argument(self.arguments.len());
        if self.law.support.points == Points::Open && keeps_upper {
            self.law.support.points = Points::Closed;
        }
        self.arguments
            .push(checked(self.name, real("bound", bound)));
        if self.kind != Kind::Improper {
            self.law.family = family(whole);
            self.kind = Kind::Other;
        }
        self.with_ends_in_order()
    }

    /// The lower end of the support, or the upper if `side` is 1.
    pub(crate) fn end(&self, side: usize) -> Option<Argument> {
        match self.law.support.ends[side] {
            End::Unbounded => None,
            End::Number(value) => Some(value.into()),
            End::Argument(position) => Some(self.arguments[position].clone()),
        }
    }

    pub(super) fn with_ends_in_order(self) -> Self {
        if let [Some(lower), Some(upper)] = [0, 1].map(|side| self.end(side)?.number()) {
            let is_point = lower == upper && self.law.support.points == Points::Whole;
            assert!(
                lower < upper || is_point,
                "`{}` runs from {lower} to {upper}: its ends must be in order",
                self.name
            );
        }
        self
    }
}
