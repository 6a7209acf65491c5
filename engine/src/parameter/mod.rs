//! Named parameters, with their shapes and constraints.

mod constraint;
mod contrasts;

use burn_tensor::Tensor;

use crate::variable::Variable;
use crate::{Error, column};
pub(crate) use constraint::Constraint;

/// A named vector or matrix of unknowns, with a constraint.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    name: String,
    /// The length of one vector that meets the constraint.
    len: usize,
    /// How many such vectors a matrix has.
    rows: Option<usize>,
    constraint: Constraint,
    start: Option<Vec<f64>>,
    labels: Option<Vec<String>>,
}

impl Parameter {
    fn new(name: impl Into<String>, len: usize, constraint: Constraint) -> Self {
        Self {
            name: name.into(),
            len,
            rows: None,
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
        Self::above(name, len, 0.0)
    }

    /// `len` numbers above a bound.
    pub fn above(name: impl Into<String>, len: usize, bound: f64) -> Self {
        Self::new(name, len, Constraint::OneSided { bound, sign: 1.0 })
    }

    /// `len` numbers below a bound.
    pub fn below(name: impl Into<String>, len: usize, bound: f64) -> Self {
        Self::new(name, len, Constraint::OneSided { bound, sign: -1.0 })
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

    /// `len` rising numbers.
    pub fn ordered(name: impl Into<String>, len: usize) -> Self {
        Self::new(name, len, Constraint::Ordered { is_positive: false })
    }

    /// `len` rising positive numbers.
    pub fn positive_ordered(name: impl Into<String>, len: usize) -> Self {
        Self::new(name, len, Constraint::Ordered { is_positive: true })
    }

    /// The lower Cholesky factor of a correlation matrix of `size` rows.
    pub fn correlation_factor(name: impl Into<String>, size: usize) -> Self {
        Self::new(name, size * size, Constraint::CorrelationFactor { size })
    }

    /// A matrix of real numbers.
    pub fn matrix(name: impl Into<String>, rows: usize, columns: usize) -> Self {
        Self::real(name, columns).rows(rows)
    }

    /// A matrix of so many rows, each of which is a vector like this one. Values go row by row.
    #[must_use]
    pub fn rows(mut self, rows: usize) -> Self {
        self.rows = Some(rows);
        self
    }

    /// Sets where the search for the mode begins, on the natural scale.
    #[must_use]
    pub fn starting_at(mut self, values: Vec<f64>) -> Self {
        self.start = Some(values);
        self
    }

    /// Names each element. The default is `name[1]`, `name[2]` and so on, `name[1,2]` in a matrix,
    /// or `name` for just one.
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
        (self.labels.clone()).unwrap_or_else(|| self.variable().labels())
    }

    pub(crate) fn variable(&self) -> Variable {
        let shape = match (self.constraint, self.rows) {
            (Constraint::CorrelationFactor { size }, _) => vec![self.vectors() * size, size],
            (_, Some(rows)) => vec![rows, self.len],
            (_, None) => vec![self.len],
        };
        Variable::new(&self.name, &shape)
    }

    pub(crate) fn constraint(&self) -> Constraint {
        self.constraint
    }

    fn vectors(&self) -> usize {
        self.rows.unwrap_or(1)
    }

    /// The number of natural values.
    pub(crate) fn len(&self) -> usize {
        self.vectors() * self.len
    }

    /// The number of unconstrained coordinates.
    pub(crate) fn dimension(&self) -> usize {
        self.vectors() * self.constraint.dimension(self.len)
    }

    /// Checks the declaration, and returns the unconstrained starting point.
    pub(crate) fn initial(&self) -> Result<Vec<f64>, Error> {
        let fault = |problem: String| Error::Parameter {
            name: self.name.clone(),
            problem,
        };
        let len = self.len();
        if let Some(problem) = self.constraint.fault() {
            return Err(fault(problem));
        }
        for (given, what) in [
            (self.labels.as_ref().map(Vec::len), "labels"),
            (self.start.as_ref().map(Vec::len), "starting values"),
        ] {
            if let Some(given) = given.filter(|&given| given != len) {
                return Err(fault(format!("it has {len} elements but {given} {what}")));
            }
        }
        let Some(start) = &self.start else {
            return Ok(vec![0.0; self.dimension()]);
        };
        let free = start
            .chunks(self.len.max(1))
            .map(|vector| self.constraint.free(vector));
        (free.collect::<Option<Vec<_>>>())
            .map(|free| free.concat())
            .ok_or_else(|| {
                fault(format!(
                    "the starting values {start:?} break its constraint"
                ))
            })
    }

    /// Appends the natural values of the coordinates `free`, and returns the log-Jacobian.
    pub(crate) fn constrain(&self, free: &[f64], values: &mut Vec<f64>) -> f64 {
        let each = self.constraint.dimension(self.len);
        let vectors = if self.len == 0 { 0 } else { self.vectors() };
        (0..vectors)
            .map(|row| {
                self.constraint
                    .constrain(&free[row * each..][..each], values)
            })
            .sum()
    }

    /// The natural values where every coordinate is zero.
    pub(crate) fn central_values(&self) -> Vec<f64> {
        let mut values = Vec::new();
        self.constrain(&vec![0.0; self.dimension()], &mut values);
        values
    }

    /// The same map as tensor code, over the coordinates that begin at `input[start]`.
    pub(crate) fn constrain_tensor(
        &self,
        input: &Tensor<1>,
        start: usize,
    ) -> (Tensor<1>, Option<Tensor<1>>) {
        if self.dimension() == 0 {
            return (column(&self.central_values(), &input.device()), None);
        }
        let free = input.clone().narrow(0, start, self.dimension());
        if self.constraint.is_elementwise() || self.vectors() == 1 {
            return self.constraint.constrain_tensor(free);
        }
        let vectors = free
            .split(self.constraint.dimension(self.len), 0)
            .into_iter();
        let (values, terms): (Vec<_>, Vec<_>) = vectors
            .map(|free| self.constraint.constrain_tensor(free))
            .unzip();
        (
            Tensor::cat(values, 0),
            terms.into_iter().flatten().reduce(|a, b| a + b),
        )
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
