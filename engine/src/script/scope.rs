//! The statements of a script.

use std::collections::HashSet;
use std::fmt;

use burn_tensor::{Device, Int, Tensor};

use super::hierarchy::Hierarchy;
use super::results::Observation;
use crate::distributions::{Argument, Distribution, Joint, JointKind, Kind, Points};
use crate::variable::Variable;
use crate::{Parameter, Values, column, indices};

/// Where a run's parameters come from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    /// The middle of each one's support.
    Central,
    /// The values that the engine samples. Any that are not there are central.
    Declared(&'a Values),
    /// The values that the script reports, such as draws.
    Reported(&'a Values),
}

pub(super) struct Reported {
    pub(super) variable: Variable,
    pub(super) labels: Vec<String>,
    pub(super) value: Tensor<1>,
}

/// What the statements of a [`Script`](crate::Script) write to.
///
/// A statement panics if it is wrong, and the script returns that as an error.
pub struct Scope<'a> {
    source: Source<'a>,
    pub(super) standardised: &'a HashSet<String>,
    pub(super) device: Device,
    pub(super) parameters: Vec<Parameter>,
    pub(super) reported: Vec<Reported>,
    pub(super) hierarchies: Vec<Hierarchy>,
    pub(super) observations: Vec<Observation>,
    /// The prior density of the declared values.
    pub(super) log_prior: Tensor<1>,
    /// The part of it that comes from the map to the reported values.
    pub(super) log_jacobian: Tensor<1>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(
        source: Source<'a>,
        standardised: &'a HashSet<String>,
        device: &Device,
    ) -> Self {
        Self {
            source,
            standardised,
            device: device.clone(),
            parameters: Vec::new(),
            reported: Vec::new(),
            hierarchies: Vec::new(),
            observations: Vec::new(),
            log_prior: column(&[0.0], device),
            log_jacobian: column(&[0.0], device),
        }
    }

    /// The device that holds the values, for making constants.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Numbers as a vector.
    pub fn data(&self, values: impl Into<Argument>) -> Tensor<1> {
        values.into().vector(&self.device)
    }

    /// Rows of numbers as a matrix.
    pub fn matrix(&self, rows: impl Into<Argument>) -> Tensor<2> {
        rows.into().matrix(&self.device)
    }

    /// Positions from 0, for `select`.
    pub fn indices(&self, positions: &[u32]) -> Tensor<1, Int> {
        indices(positions, &self.device)
    }

    /// Declares a parameter with a flat prior, to which [`add`](Self::add) can add another.
    pub fn parameter(&mut self, parameter: Parameter) -> Tensor<1> {
        self.declare(parameter, |_, value| value)
    }

    /// Declares a parameter, and reports what `natural` makes of its declared values.
    pub(super) fn declare(
        &mut self,
        parameter: Parameter,
        natural: impl FnOnce(&mut Self, Tensor<1>) -> Tensor<1>,
    ) -> Tensor<1> {
        if let Err(error) = parameter.initial() {
            panic!("{error}");
        }
        let value = match self.source {
            Source::Reported(values) => values.get(parameter.name()),
            Source::Declared(values) if values.has(parameter.name()) => {
                natural(self, values.get(parameter.name()))
            }
            _ => natural(self, column(&parameter.central_values(), &self.device)),
        };
        let (found, len) = (value.dims()[0], parameter.len());
        assert!(
            found == len,
            "`{}` has {len} elements, but its prior has {found}: give each argument that length, or 1",
            parameter.name()
        );
        self.report(parameter.variable(), parameter.labels(), &value);
        self.parameters.push(parameter);
        value
    }

    fn report(&mut self, variable: Variable, labels: Vec<String>, value: &Tensor<1>) {
        let is_new = self
            .reported
            .iter()
            .all(|known| known.variable.name != variable.name);
        assert!(
            is_new,
            "`{}` is declared twice: give each its own name",
            variable.name
        );
        self.reported.push(Reported {
            variable,
            labels,
            value: value.clone(),
        });
    }

    /// Declares `len` unknowns with a prior, whose support bounds them. A bound may be a tensor.
    ///
    /// A `normal` or `log_normal` prior whose sd is unknown is a hierarchy: the sampler is told of
    /// it, and removes its funnel.
    pub fn sample(&mut self, name: &str, len: usize, prior: Distribution) -> Tensor<1> {
        assert!(
            prior.law.support.points != Points::Whole,
            "`{name}` has a prior on whole numbers, which have no gradient: sum it out with `mixture`"
        );
        if matches!(prior.kind, Kind::Normal | Kind::LogNormal)
            && prior.arguments[1].numbers().is_none()
        {
            return self.normal_hierarchy(name, len, &prior);
        }
        let ends = [0, 1].map(|side| prior.end(side));
        let fixed = ends
            .each_ref()
            .map(|end| end.as_ref().map(Argument::number));
        let (parameter, is_fixed) = match fixed {
            [None, None] => (Parameter::real(name, len), true),
            [Some(Some(lower)), None] => (Parameter::above(name, len, lower), true),
            [None, Some(Some(upper))] => (Parameter::below(name, len, upper), true),
            [Some(Some(lower)), Some(Some(upper))] => {
                (Parameter::interval(name, len, lower, upper), true)
            }
            [Some(_), Some(_)] => (Parameter::interval(name, len, 0.0, 1.0), false),
            _ => (Parameter::positive(name, len), false),
        };
        self.declare(parameter, |scope, declared| {
            let value = if is_fixed {
                declared
            } else {
                scope.within(declared, &ends)
            };
            let (x, arguments) = prior.tensors(&Argument::from(&value), &scope.device);
            scope.add(prior.law.family.log_density(x.clone(), &arguments));
            x
        })
    }

    /// A value between moving `ends`, from its share of the way or its distance from the only one.
    fn within(&mut self, declared: Tensor<1>, ends: &[Option<Argument>; 2]) -> Tensor<1> {
        match ends
            .each_ref()
            .map(|end| end.as_ref().map(|end| end.vector(&self.device)))
        {
            [Some(lower), Some(upper)] => {
                let width = upper - lower.clone();
                let log_width = width.clone().log().expand(declared.dims());
                self.add(log_width.clone());
                self.count_as_jacobian(log_width);
                lower + width * declared
            }
            [Some(lower), None] => lower + declared,
            [None, Some(upper)] => upper - declared,
            [None, None] => declared,
        }
    }

    pub(super) fn count_as_jacobian<const D: usize>(&mut self, terms: Tensor<D>) {
        self.log_jacobian = self.log_jacobian.clone() + terms.sum();
    }

    /// Declares one vector with a joint prior: a simplex under `dirichlet`, or a Gaussian process.
    pub fn sample_vector(&mut self, name: &str, len: usize, prior: Joint) -> Tensor<1> {
        self.sample_joint(name, None, len, &prior)
    }

    /// Declares a matrix whose rows each have a joint prior, or under `lkj` a correlation's factor.
    pub fn sample_matrix(
        &mut self,
        name: &str,
        [rows, columns]: [usize; 2],
        prior: Joint,
    ) -> Tensor<2> {
        self.sample_joint(name, Some(rows), columns, &prior)
            .reshape([rows, columns])
    }

    fn sample_joint(
        &mut self,
        name: &str,
        rows: Option<usize>,
        len: usize,
        prior: &Joint,
    ) -> Tensor<1> {
        let repeated = |vector: Parameter| rows.into_iter().fold(vector, Parameter::rows);
        let dims = [rows.unwrap_or(1), len];
        let parameter = match prior.kind {
            JointKind::Dirichlet => repeated(Parameter::simplex(name, len)),
            JointKind::Normal { .. } => {
                return self.correlated_hierarchy(
                    repeated(Parameter::real(name, len)),
                    dims,
                    prior,
                );
            }
            JointKind::Lkj => {
                assert!(
                    dims[0] == len,
                    "`{name}` has an `lkj` prior: declare it as a square matrix"
                );
                Parameter::correlation_factor(name, len)
            }
        };
        self.declare(parameter, |scope, value| {
            scope.add(prior.log_density(value.clone().reshape(dims)));
            value
        })
    }

    /// Adds every element to the log of the prior.
    pub fn add<const D: usize>(&mut self, terms: Tensor<D>) {
        self.log_prior = self.log_prior.clone() + terms.sum();
    }

    /// States that each value is an independent draw from a distribution.
    pub fn observe(&mut self, name: &str, values: impl Into<Argument>, distribution: Distribution) {
        let values = values.into();
        if matches!(self.source, Source::Central) {
            distribution.require_possible(name, &values);
        }
        self.observations
            .push(Observation::Elements(name.to_owned(), values, distribution));
    }

    /// States that each row, or one vector, is an independent draw from a joint distribution.
    pub fn observe_rows(&mut self, name: &str, rows: impl Into<Argument>, distribution: Joint) {
        let rows = rows.into();
        if matches!(self.source, Source::Central) {
            distribution.require_possible(name, &rows);
        }
        self.observations
            .push(Observation::Rows(name.to_owned(), rows, distribution));
    }

    /// Adds the log-likelihoods of observations that are stated no other way, such as censored ones.
    pub fn likelihood(&mut self, pointwise: Tensor<1>) {
        self.observations.push(Observation::Terms(pointwise));
    }

    /// Reports a quantity beside the parameters, with the same diagnostics.
    pub fn derive<const D: usize>(&mut self, name: &str, quantity: &Tensor<D>) {
        let variable = Variable::new(name, &quantity.dims());
        let labels = variable.labels();
        let flat = quantity.clone().reshape([variable.len()]);
        self.report(variable, labels, &flat);
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scope").finish_non_exhaustive()
    }
}
