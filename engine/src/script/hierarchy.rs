//! Gaussian priors of unknown scale, whose density and hint come from one statement.
//!
//! The engine samples deviations from the mean, uncorrelated, and the hint gives their scales.
//! Where no hint suits, it samples standard normal variates: the non-centred form.

use std::collections::{HashMap, HashSet};

use burn_tensor::Tensor;
use linalg::Entry;

use super::Scope;
use super::centring::Centring;
use crate::Parameter;
use crate::distributions::{Argument, Distribution, Joint, Kind, MarkovField, normal};
use crate::linear::diagonal;

/// How the hierarchies that have no hint are sampled, by name.
#[derive(Clone, Default)]
pub(super) struct Forms {
    /// Those that are standard normal variates, though they share a scale.
    pub(super) standardised: HashSet<String>,
    pub(super) centrings: HashMap<String, Centring>,
}

/// A declared parameter whose precision is `Σ structures[k] / scales[k]²`.
pub(super) struct Hierarchy {
    pub(super) name: String,
    pub(super) scales: Tensor<1>,
    pub(super) structures: Structures,
}

pub(super) enum Structures {
    /// Each scale serves one position in every run of so many elements.
    Interleaved(usize),
    Sparse(Vec<Vec<Entry>>),
}

impl Scope<'_> {
    /// Adds the density of a matrix's rows whose columns have their own `scales`, and returns it as
    /// those deviations. One row, like any that no hint suits, is declared in standard units.
    fn deviations(&mut self, name: &str, declared: Tensor<2>, scales: Tensor<1>) -> Tensor<2> {
        let [rows, columns] = declared.dims();
        let across = scales.clone().reshape([1, columns]);
        let log_scales = scales.clone().log() * rows as f64;
        let is_standard = self.forms.standardised.contains(name) || rows == 1;
        if rows > 1 {
            let structures = Structures::Interleaved(columns);
            self.hierarchies.push(Hierarchy {
                name: name.to_owned(),
                scales,
                structures,
            });
        }
        let standard = if is_standard {
            declared.clone()
        } else {
            declared.clone() / across.clone()
        };
        self.add(normal(0, 1).log_density(standard));
        if is_standard {
            self.count_as_jacobian(log_scales);
            return declared * across;
        }
        self.add(-log_scales);
        declared
    }

    /// The same for a vector with a scale for each element.
    fn local_deviations(
        &mut self,
        name: &str,
        declared: Tensor<1>,
        scales: Tensor<1>,
    ) -> Tensor<1> {
        self.local_scales.push((name.to_owned(), scales.clone()));
        let Some(centring) = self.forms.centrings.get(name) else {
            return self
                .deviations(name, declared.unsqueeze(), scales)
                .squeeze_dim(0);
        };
        let (deviations, log_widths) = centring.effects(declared, scales.clone());
        self.add(normal(0, scales).log_density(&deviations) + log_widths.clone());
        self.count_as_jacobian(log_widths);
        deviations
    }

    pub(super) fn normal_hierarchy(
        &mut self,
        name: &str,
        len: usize,
        prior: &Distribution,
    ) -> Tensor<1> {
        self.declare(Parameter::real(name, len), |scope, declared| {
            let (declared, arguments) = prior.tensors(&Argument::from(declared), &scope.device);
            let ([len], scales) = (declared.dims(), prior.arguments[1].vector(&scope.device));
            let deviations = match scales.dims() == [1] {
                true => scope
                    .deviations(name, declared.reshape([len, 1]), scales)
                    .reshape([len]),
                false => scope.local_deviations(name, declared, scales),
            };
            let value = arguments[0].clone() + deviations;
            if prior.kind == Kind::Normal {
                return value;
            }
            scope.count_as_jacobian(value.clone());
            value.exp()
        })
    }

    pub(super) fn correlated_hierarchy(
        &mut self,
        parameter: Parameter,
        dims: [usize; 2],
        prior: &Joint,
    ) -> Tensor<1> {
        let name = parameter.name().to_owned();
        self.declare(parameter, |scope, declared| {
            let matrices = prior.matrices(dims, &scope.device);
            let mean = matrices[0].clone();
            let factor = prior.lower_triangle(matrices[1].clone());
            let scales = diagonal(factor.clone());
            let deviations = scope.deviations(&name, declared.reshape(dims), scales.clone());
            let standard = deviations / scales.unsqueeze();
            (mean + standard.matmul(factor.transpose())).reshape([dims[0] * dims[1]])
        })
    }

    /// Declares the `len` coefficients of a Markov field, whose structures have weights `1/scales²`.
    #[track_caller]
    pub fn sample_field(
        &mut self,
        name: &str,
        len: usize,
        field: MarkovField,
        scales: &[Tensor<1>],
    ) -> Tensor<1> {
        let prior = |scope: &mut Self, value: Tensor<1>| {
            let weights = Vec::from_iter(scales.iter().map(|scale| scale.clone().square().recip()));
            scope.add(field.log_density(&value, &weights));
            scope.hierarchies.push(Hierarchy {
                name: name.to_owned(),
                scales: Tensor::cat(scales.to_vec(), 0),
                structures: Structures::Sparse(field.structures.to_vec()),
            });
            value
        };
        self.statement("sample_field", Some(name), |scope| {
            scope.declare(Parameter::real(name, len), prior)
        })
    }
}
