//! The statements of a script.

use std::fmt;

use burn_tensor::{Device, Int, Tensor};

use super::hierarchy::{Forms, Hierarchy};
use super::results::Observation;
use super::statement::Statement;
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
    pub(super) forms: &'a Forms,
    pub(super) device: Device,
    pub(super) parameters: Vec<Parameter>,
    pub(super) reported: Vec<Reported>,
    pub(super) hierarchies: Vec<Hierarchy>,
    /// The vectors that have a scale for each element.
    pub(super) local_scales: Vec<(String, Tensor<1>)>,
    pub(super) observations: Vec<(Statement, Observation)>,
    /// The terms of the declared values' prior density.
    pub(super) priors: Vec<(Statement, Tensor<1>)>,
    /// The statement that was last begun, and whether it has yet to end.
    pub(super) latest: Option<Statement>,
    pub(super) is_within: bool,
    /// Whether the statements solved a differential equation.
    pub(super) takes_steps: bool,
    /// The part of the prior that comes from the map to the reported values.
    pub(super) log_jacobian: Tensor<1>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(source: Source<'a>, forms: &'a Forms, device: &Device) -> Self {
        Self {
            source,
            forms,
            device: device.clone(),
            parameters: Vec::new(),
            reported: Vec::new(),
            hierarchies: Vec::new(),
            local_scales: Vec::new(),
            observations: Vec::new(),
            priors: Vec::new(),
            latest: None,
            is_within: false,
            takes_steps: false,
            log_jacobian: column(&[0.0], device),
        }
    }

    /// Runs the body of a statement. One that is part of another keeps that one's name.
    #[track_caller]
    pub(super) fn statement<T>(
        &mut self,
        verb: &str,
        name: Option<&str>,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let is_nested = std::mem::replace(&mut self.is_within, true);
        if !is_nested {
            self.latest = Some(Statement::new(verb, name));
        }
        let result = body(self);
        self.is_within = is_nested;
        result
    }

    fn current(&self) -> Statement {
        self.latest.clone().expect("a statement has begun")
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
    #[track_caller]
    pub fn parameter(&mut self, parameter: Parameter) -> Tensor<1> {
        let name = parameter.name().to_owned();
        self.statement("parameter", Some(&name), |scope| {
            scope.declare(parameter, |_, value| value)
        })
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
        let value = self.report(parameter.variable(), parameter.labels(), value);
        self.parameters.push(parameter);
        value
    }

    fn report(&mut self, variable: Variable, labels: Vec<String>, value: Tensor<1>) -> Tensor<1> {
        let value = self.current().values(value);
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
        value
    }

    /// Declares `len` unknowns with a prior, whose support bounds them. A bound may be a tensor.
    ///
    /// A `normal` or `log_normal` prior whose sd is unknown is a hierarchy: the sampler is told of
    /// it, and removes its funnel.
    #[track_caller]
    pub fn sample(&mut self, name: &str, len: usize, prior: Distribution) -> Tensor<1> {
        self.statement("sample", Some(name), |scope| {
            scope.sample_elements(name, len, &prior)
        })
    }

    fn sample_elements(&mut self, name: &str, len: usize, prior: &Distribution) -> Tensor<1> {
        assert!(
            prior.law.support.points != Points::Whole,
            "`{name}` has a prior on whole numbers, which have no gradient: sum it out with `mixture`"
        );
        if matches!(prior.kind, Kind::Normal | Kind::LogNormal)
            && prior.arguments[1].numbers().is_none()
        {
            return self.normal_hierarchy(name, len, prior);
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
    #[track_caller]
    pub fn sample_vector(&mut self, name: &str, len: usize, prior: Joint) -> Tensor<1> {
        self.statement("sample_vector", Some(name), |scope| {
            scope.sample_joint(name, None, len, &prior)
        })
    }

    /// Declares a matrix whose rows each have a joint prior, or under `lkj` a correlation's factor.
    #[track_caller]
    pub fn sample_matrix(
        &mut self,
        name: &str,
        [rows, columns]: [usize; 2],
        prior: Joint,
    ) -> Tensor<2> {
        self.statement("sample_matrix", Some(name), |scope| {
            scope.sample_joint(name, Some(rows), columns, &prior)
        })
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
    #[track_caller]
    pub fn add<const D: usize>(&mut self, terms: Tensor<D>) {
        self.statement("add", None, |scope| {
            let (statement, len) = (scope.current(), terms.shape().num_elements());
            let terms = statement.terms(terms.reshape([len]));
            scope.priors.push((statement, terms));
        });
    }

    /// States that each value is an independent draw from a distribution.
    #[track_caller]
    pub fn observe(&mut self, name: &str, values: impl Into<Argument>, distribution: Distribution) {
        self.observation("observe", Some(name), |is_checked| {
            let values = values.into();
            if is_checked {
                distribution.require_possible(name, &values);
            }
            Observation::Elements(name.to_owned(), values, distribution)
        });
    }

    /// States that each row, or one vector, is an independent draw from a joint distribution.
    #[track_caller]
    pub fn observe_rows(&mut self, name: &str, rows: impl Into<Argument>, distribution: Joint) {
        self.observation("observe_rows", Some(name), |is_checked| {
            let rows = rows.into();
            if is_checked {
                distribution.require_possible(name, &rows);
            }
            Observation::Rows(name.to_owned(), rows, distribution)
        });
    }

    /// Adds the log-likelihoods of observations that are stated no other way, such as censored ones.
    #[track_caller]
    pub fn likelihood(&mut self, pointwise: Tensor<1>) {
        self.observation("likelihood", None, |_| Observation::Terms(pointwise));
    }

    /// `make` is told whether this is the run in which the data are checked.
    #[track_caller]
    fn observation(
        &mut self,
        verb: &str,
        name: Option<&str>,
        make: impl FnOnce(bool) -> Observation,
    ) {
        self.statement(verb, name, |scope| {
            let observation = make(matches!(scope.source, Source::Central));
            scope.observations.push((scope.current(), observation));
        });
    }

    /// The pointwise log-likelihoods of each observation.
    pub(super) fn likelihoods(&self) -> impl Iterator<Item = (Statement, Tensor<1>)> {
        self.observations.iter().map(|(statement, observation)| {
            let terms = statement.within(|| observation.log_likelihood(&self.device));
            (statement.clone(), statement.terms(terms))
        })
    }

    /// Reports a quantity beside the parameters, with the same diagnostics.
    #[track_caller]
    pub fn derive<const D: usize>(&mut self, name: &str, quantity: &Tensor<D>) {
        self.statement("derive", Some(name), |scope| {
            let variable = Variable::new(name, &quantity.dims());
            let (labels, flat) = (
                variable.labels(),
                quantity.clone().reshape([variable.len()]),
            );
            scope.report(variable, labels, flat);
        });
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scope").finish_non_exhaustive()
    }
}
