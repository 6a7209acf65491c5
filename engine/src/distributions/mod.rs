//! Distributions as tensor code, with Stan's parametrisations and every normalising constant.
//!
//! An [`Argument`] has one element, or one for each value. Like burn, these functions panic on
//! shapes that do not fit, and also on impossible plain numbers. A [`Posterior`](crate::Posterior)
//! or a [`Script`](crate::Script) returns such a panic as an error.

mod argument;
mod categories;
mod continuous;
mod discrete;
mod field;
mod joint;
mod law;
mod mixture;
mod truncation;

use std::sync::Arc;

use burn_tensor::{Device, Tensor};

pub use argument::Argument;
use argument::{broadcast, device_of};
pub use categories::{categorical, categorical_logit, ordered_logistic};
pub use continuous::*;
pub use discrete::*;
pub use field::MarkovField;
pub(crate) use joint::Kind as JointKind;
pub use joint::{Joint, dirichlet, lkj, multi_normal, multi_normal_factor};
pub(crate) use law::Points;
use law::{Family, Law, Support, Vector};
pub use mixture::mixture;

/// A distribution of one number, for each element of its arguments.
#[derive(Clone, Debug)]
#[must_use]
pub struct Distribution {
    name: &'static str,
    pub(crate) law: Law,
    pub(crate) arguments: Vec<Argument>,
    pub(crate) kind: Kind,
}

/// What a script or a truncation must know of a family.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Normal,
    LogNormal,
    Improper,
    Other,
}

/// An argument, with its name and the values that it may take.
type Named = (&'static str, Support, Argument);

impl Distribution {
    fn new(
        name: &'static str,
        arguments: impl IntoIterator<Item = Named>,
        support: Support,
        family: impl Family + 'static,
    ) -> Self {
        Self {
            name,
            law: Law {
                family: Arc::new(family),
                support,
            },
            arguments: arguments
                .into_iter()
                .map(|named| checked(name, named))
                .collect(),
            kind: Kind::Other,
        }
    }

    fn of_kind(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// The value and the arguments, at one length.
    pub(crate) fn tensors(&self, x: &Argument, device: &Device) -> (Vector, Vec<Vector>) {
        let all = [x].into_iter().chain(&self.arguments);
        let mut all = broadcast(
            self.name,
            all.map(|argument| argument.vector(device)).collect(),
        );
        (all.remove(0), all)
    }

    fn at(&self, x: impl Into<Argument>) -> (Vector, Vec<Vector>) {
        let x = x.into();
        self.tensors(&x, &device_of([&x].into_iter().chain(&self.arguments)))
    }

    /// The log of the density, or of the chance of a whole number. Outside the support it is −∞.
    pub fn log_density(&self, x: impl Into<Argument>) -> Tensor<1> {
        let (x, arguments) = self.at(x);
        self.law.log_density(x, &arguments)
    }

    /// `ln P(X ≤ x)`.
    pub fn log_cdf(&self, x: impl Into<Argument>) -> Tensor<1> {
        let (x, arguments) = self.at(x);
        self.law.log_tail(x, &arguments, false)
    }

    /// `ln P(X > x)`.
    pub fn log_survival(&self, x: impl Into<Argument>) -> Tensor<1> {
        let (x, arguments) = self.at(x);
        self.law.log_tail(x, &arguments, true)
    }

    /// Panics on the first of some plain numbers that this distribution cannot give.
    pub(crate) fn require_possible(&self, label: &str, values: &Argument) {
        for (row, &value) in values.numbers().unwrap_or_default().iter().enumerate() {
            let known = |position: usize| {
                let argument = &self.arguments[position];
                (argument.number()).or_else(|| argument.numbers()?.get(row).copied())
            };
            if let Some(wanted) = self.law.support.refuses(value, known) {
                panic!(
                    "element {} of `{label}` is {value}, but its distribution needs {wanted}",
                    row + 1
                );
            }
        }
    }
}

fn checked(family: &str, (name, support, argument): Named) -> Argument {
    for (row, &value) in argument.numbers().unwrap_or_default().iter().enumerate() {
        if let Some(wanted) = support.refuses(value, |_| None) {
            let place = if argument.len() > 1 {
                format!(" in element {}", row + 1)
            } else {
                String::new()
            };
            panic!("the {name} of `{family}` is {value}{place}: it must be {wanted}");
        }
    }
    argument
}

fn real(name: &'static str, argument: impl Into<Argument>) -> Named {
    (name, Support::REAL, argument.into())
}

fn positive(name: &'static str, argument: impl Into<Argument>) -> Named {
    (name, Support::POSITIVE, argument.into())
}

fn chance(name: &'static str, argument: impl Into<Argument>) -> Named {
    (name, Support::SHARE, argument.into())
}

/// Panics unless each row of plain numbers sums to one.
fn require_whole(family: &str, shares: &Argument) {
    let rows = shares
        .numbers()
        .unwrap_or_default()
        .chunks(shares.dims()[1].max(1));
    for (row, total) in rows.map(|row| row.iter().sum::<f64>()).enumerate() {
        assert!(
            (total - 1.0).abs() < 1e-6,
            "the shares of `{family}` sum to {total} in row {}: they must sum to 1",
            row + 1
        );
    }
}

fn logit(chance: Vector) -> Vector {
    chance.clone().log() - (-chance).log1p()
}

/// `power · ln x`, which is zero where both are.
fn times_log(power: Vector, x: Vector) -> Vector {
    let both_zero = power
        .clone()
        .equal_elem(0.0)
        .bool_and(x.clone().equal_elem(0.0));
    power * x.mask_fill(both_zero, 1.0).log()
}

/// `power · ln(1 − x)`, which is zero where the power is and `x` is 1.
fn times_log1m(power: Vector, x: Vector) -> Vector {
    let both_zero = power
        .clone()
        .equal_elem(0.0)
        .bool_and(x.clone().equal_elem(1.0));
    power * (-x.mask_fill(both_zero, 0.0)).log1p()
}
