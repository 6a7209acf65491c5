//! Named parameters, and the maps between their natural scales and unconstrained coordinates.

use burn_tensor::{Tensor, activation};

use crate::special::softplus;
use crate::{Error, column};

/// A named vector of unknowns, with a constraint.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    name: String,
    len: usize,
    constraint: Constraint,
    start: Option<Vec<f64>>,
    labels: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Constraint {
    Real,
    /// `x = exp(u)`.
    Positive,
    /// `x = lower + (upper − lower) / (1 + exp(−u))`.
    Interval {
        lower: f64,
        upper: f64,
    },
    /// `x = Hu`, where the columns of `H` are orthonormal Helmert contrasts.
    SumToZero,
    /// `x = softmax(Hu)`.
    Simplex,
}

impl Parameter {
    fn new(name: impl Into<String>, len: usize, constraint: Constraint) -> Self {
        Self {
            name: name.into(),
            len,
            constraint,
            start: None,
            labels: None,
        }
    }

    /// `len` real numbers.
    pub fn real(name: impl Into<String>, len: usize) -> Self {
        Self::new(name, len, Constraint::Real)
    }

    /// `len` positive numbers.
    pub fn positive(name: impl Into<String>, len: usize) -> Self {
        Self::new(name, len, Constraint::Positive)
    }

    /// `len` numbers between two finite bounds.
    pub fn interval(name: impl Into<String>, len: usize, lower: f64, upper: f64) -> Self {
        Self::new(name, len, Constraint::Interval { lower, upper })
    }

    /// `len` positive numbers that sum to one.
    pub fn simplex(name: impl Into<String>, len: usize) -> Self {
        Self::new(name, len, Constraint::Simplex)
    }

    /// `len` real numbers that sum to zero.
    pub fn sum_to_zero(name: impl Into<String>, len: usize) -> Self {
        Self::new(name, len, Constraint::SumToZero)
    }

    /// Sets where the search for the mode begins, on the natural scale.
    #[must_use]
    pub fn starting_at(mut self, values: Vec<f64>) -> Self {
        self.start = Some(values);
        self
    }

    /// Names each element. The default is `name[1]`, `name[2]` and so on, or `name` for just one.
    #[must_use]
    pub fn labelled(mut self, labels: Vec<String>) -> Self {
        self.labels = Some(labels);
        self
    }

    /// The name that [`Values::get`](crate::Values::get) takes.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name of each element.
    pub fn labels(&self) -> Vec<String> {
        match &self.labels {
            Some(labels) => labels.clone(),
            None if self.len == 1 => vec![self.name.clone()],
            None => (1..=self.len)
                .map(|i| format!("{}[{i}]", self.name))
                .collect(),
        }
    }

    pub(crate) fn constraint(&self) -> Constraint {
        self.constraint
    }

    /// The number of unconstrained coordinates.
    pub(crate) fn dimension(&self) -> usize {
        match self.constraint {
            Constraint::SumToZero | Constraint::Simplex => self.len.saturating_sub(1),
            _ => self.len,
        }
    }

    /// Checks the declaration, and returns the unconstrained starting point.
    pub(crate) fn initial(&self) -> Result<Vec<f64>, Error> {
        let fail = |problem: String| {
            Err(Error::Parameter {
                name: self.name.clone(),
                problem,
            })
        };
        let len = self.len;
        if let Constraint::Interval { lower, upper } = self.constraint
            && !(lower < upper && (upper - lower).is_finite())
        {
            return fail(format!(
                "the bounds {lower} and {upper} must be finite and in order"
            ));
        }
        if let Some(labels) = self.labels.as_ref().filter(|labels| labels.len() != len) {
            return fail(format!("it has {len} elements but {} labels", labels.len()));
        }
        let Some(start) = &self.start else {
            return Ok(vec![0.0; self.dimension()]);
        };
        if start.len() != len {
            return fail(format!(
                "it has {len} elements but {} starting values",
                start.len()
            ));
        }
        let total: f64 = start.iter().sum();
        let each = |map: &dyn Fn(f64) -> f64| start.iter().map(|&x| map(x)).collect::<Vec<_>>();
        let (free, excess) = match self.constraint {
            Constraint::Real => (start.clone(), 0.0),
            Constraint::Positive => (each(&f64::ln), 0.0),
            Constraint::Interval { lower, upper } => {
                (each(&|x| ((x - lower) / (upper - x)).ln()), 0.0)
            }
            Constraint::SumToZero => (contrasts_of(start), total),
            Constraint::Simplex => (contrasts_of(&each(&f64::ln)), total - 1.0),
        };
        if excess.abs() < 1e-6 && free.iter().all(|u| u.is_finite()) {
            Ok(free)
        } else {
            fail(format!(
                "the starting values {start:?} break its constraint"
            ))
        }
    }

    /// Appends the natural values of the coordinates `free`, and returns the log-Jacobian.
    pub(crate) fn constrain(&self, free: &[f64], values: &mut Vec<f64>) -> f64 {
        match self.constraint {
            _ if self.len == 0 => 0.0,
            Constraint::Real => {
                values.extend(free);
                0.0
            }
            Constraint::Positive => {
                values.extend(free.iter().map(|u| u.exp()));
                free.iter().sum()
            }
            Constraint::Interval { lower, upper } => {
                let width = upper - lower;
                values.extend(free.iter().map(|u| lower + width / (1.0 + (-u).exp())));
                let term = |u: &f64| width.ln() - u.abs() - 2.0 * (-u.abs()).exp().ln_1p();
                free.iter().map(term).sum()
            }
            Constraint::SumToZero => {
                values.extend(from_contrasts(free));
                0.0
            }
            Constraint::Simplex => {
                let logs = from_contrasts(free);
                let top = logs.iter().copied().fold(f64::MIN, f64::max);
                let log_total = top + logs.iter().map(|x| (x - top).exp()).sum::<f64>().ln();
                values.extend(logs.iter().map(|x| (x - log_total).exp()));
                let len = self.len as f64;
                0.5 * len.ln() - len * log_total
            }
        }
    }

    /// The same map as tensor code, over the coordinates that begin at `input[start]`.
    pub(crate) fn constrain_tensor(
        &self,
        input: &Tensor<1>,
        start: usize,
    ) -> (Tensor<1>, Option<Tensor<1>>) {
        if self.dimension() == 0 {
            let only = f64::from(self.constraint == Constraint::Simplex);
            return (column(&vec![only; self.len], &input.device()), None);
        }
        let free = input.clone().narrow(0, start, self.dimension());
        match self.constraint {
            Constraint::Real => (free, None),
            Constraint::Positive => (free.clone().exp(), Some(free.sum())),
            Constraint::Interval { lower, upper } => {
                let log_share = -softplus(-free.clone());
                let terms = log_share.clone() - softplus(free) + (upper - lower).ln();
                (log_share.exp() * (upper - lower) + lower, Some(terms.sum()))
            }
            Constraint::SumToZero => (tensor_from_contrasts(free), None),
            Constraint::Simplex => {
                let logs = activation::log_softmax(tensor_from_contrasts(free), 0);
                let constant = 0.5 * (self.len as f64).ln();
                (logs.clone().exp(), Some(logs.sum() + constant))
            }
        }
    }
}

/// The natural values of consecutive parameters, and their log-Jacobian.
pub(crate) fn constrain_all(parameters: &[Parameter], mut position: &[f64]) -> (Vec<f64>, f64) {
    let mut values = Vec::with_capacity(position.len() + parameters.len());
    let mut log_jacobian = 0.0;
    for parameter in parameters {
        let (free, rest) = position.split_at(parameter.dimension());
        log_jacobian += parameter.constrain(free, &mut values);
        position = rest;
    }
    (values, log_jacobian)
}

/// Contrast `i` of `count` sets element `i` against the `m = count − i` after it. It has `m·w` at
/// `i` and `−w` after, where `w = 1/√(m(m + 1))`. Yields each `(m, w)`.
fn helmert(count: usize) -> impl Iterator<Item = (f64, f64)> {
    (1..=count)
        .rev()
        .map(|m| m as f64)
        .map(|m| (m, (m * (m + 1.0)).sqrt().recip()))
}

fn from_contrasts(free: &[f64]) -> Vec<f64> {
    let mut before = 0.0;
    let mut values = Vec::with_capacity(free.len() + 1);
    for (u, (m, w)) in free.iter().zip(helmert(free.len())) {
        values.push(m * w * u - before);
        before += w * u;
    }
    values.push(-before);
    values
}

fn contrasts_of(values: &[f64]) -> Vec<f64> {
    let mut after: f64 = values.iter().sum();
    let contrast = |(x, (m, w)): (&f64, (f64, f64))| {
        after -= x;
        w * (m * x - after)
    };
    values
        .iter()
        .zip(helmert(values.len().saturating_sub(1)))
        .map(contrast)
        .collect()
}

fn tensor_from_contrasts(free: Tensor<1>) -> Tensor<1> {
    let device = free.device();
    let (own, shared): (Vec<f64>, Vec<f64>) =
        helmert(free.dims()[0]).map(|(m, w)| (m * w, w)).unzip();
    let zero = Tensor::zeros([1], &device);
    let before = (free.clone() * column(&shared, &device)).cumsum(0);
    Tensor::cat(vec![free * column(&own, &device), zero.clone()], 0)
        - Tensor::cat(vec![zero, before], 0)
}
