//! The parameters that the sampler moves, their priors, and how they fill the slots.

use std::collections::BTreeMap;
use std::ops::Range;

use engine::distributions::MarkovField;
use engine::linear::Sparse;
use engine::{GaussianPrior, Parameter, Tensor, Values};
use spatial::Field;

use super::correlation::Correlation;
use crate::design::{Coefficients, Reported};
use crate::formula::FieldKind;
use crate::spec::Distribution;

const FREE: &str = "coefficients";

#[derive(Default)]
pub(crate) struct Unknowns {
    pub slots: usize,
    pub free: Vec<Free>,
    pub groups: Vec<Group>,
    pub correlations: Vec<Correlation>,
    /// The user's priors on parameters as they are reported.
    pub named: Vec<(Reported, Distribution)>,
}

/// A coefficient with a prior of its own.
pub(crate) struct Free {
    pub slot: usize,
    pub name: String,
    pub prior: Distribution,
    pub start: f64,
}

/// Coefficients whose Gaussian prior has unknown scales.
pub(crate) struct Group {
    pub name: String,
    pub slots: Vec<usize>,
    pub variation: Variation,
    /// The standard deviation, then rho if there is one.
    pub scales: Vec<Scale>,
}

#[derive(Clone)]
pub(crate) enum Variation {
    /// Penalised or shrunken coefficients.
    Penalty,
    /// Random intercepts.
    Independent,
    Spatial(FieldKind, Field),
    /// A tensor smooth: for each scale, every coefficient's roughness.
    Tensor(Vec<Vec<f64>>),
}

impl Variation {
    /// Whether all patients share its coefficients.
    pub fn is_penalty(&self) -> bool {
        matches!(self, Self::Penalty | Self::Tensor(_))
    }
}

pub(crate) struct Scale {
    pub slot: usize,
    pub name: String,
    pub prior: Distribution,
    /// 1 for a proportion, otherwise infinite.
    pub limit: f64,
}

impl Scale {
    pub fn bounds(&self) -> (f64, f64) {
        let (lower, upper) = self.prior.support();
        (lower.max(0.0), upper.min(self.limit))
    }

    fn parameter(&self) -> Parameter {
        let (lower, upper) = self.bounds();
        let typical = match self.prior {
            Distribution::Gamma(shape, rate) if shape > 1.0 => shape / rate,
            _ => 0.5,
        };
        let start = vec![lower + ((upper - lower) / 2.0).min(typical)];
        match upper.is_finite() {
            true => Parameter::interval(&self.name, 1, lower, upper).starting_at(start),
            false => Parameter::positive(&self.name, 1).starting_at(start),
        }
    }
}

/// The weight of each of a field's structures, for numbers and for tensors alike.
fn field_weights<T>(kind: FieldKind, precision: T, rho: Option<(T, T)>) -> Vec<T>
where
    T: Clone + std::ops::Mul<Output = T> + std::ops::Div<Output = T>,
{
    match (kind, rho) {
        (FieldKind::Bym2, Some((rho, rest))) => vec![precision.clone() / rho, precision / rest],
        (FieldKind::Leroux, Some((rho, rest))) => vec![precision.clone() * rho, precision * rest],
        _ => vec![precision],
    }
}

impl Group {
    fn size(&self) -> usize {
        match &self.variation {
            Variation::Spatial(_, field) => field.coefficients(),
            _ => self.slots.len(),
        }
    }

    fn log_prior(&self, values: &Values) -> Tensor<1> {
        let (x, device) = (values.get(&self.name), values.device());
        let scales: Vec<_> = self
            .scales
            .iter()
            .map(|scale| values.get(&scale.name))
            .collect();
        let precision = scales[0].clone().square().recip();
        let conditional = match &self.variation {
            Variation::Spatial(kind, field) => {
                let rho = scales.get(1).map(|rho| (rho.clone(), -rho.clone() + 1.0));
                let weights = field_weights(*kind, precision, rho);
                MarkovField::new(field.structures(), field.spectrum()).log_density(&x, &weights)
            }
            Variation::Tensor(roughness) => {
                let along = |(along, sd): (&Vec<f64>, &Tensor<1>)| {
                    engine::column(along, device) * sd.clone().square().recip()
                };
                let precisions = roughness
                    .iter()
                    .zip(&scales)
                    .map(along)
                    .fold(precision.zeros_like(), |sum, term| sum + term);
                (precisions.clone().log() - precisions * x.square()).sum() * 0.5
            }
            Variation::Penalty | Variation::Independent => {
                x.square().sum() * precision * -0.5 - scales[0].clone().log() * self.size() as f64
            }
        };
        let priors = self
            .scales
            .iter()
            .zip(scales)
            .map(|(scale, value)| scale.prior.log_density(value));
        priors.fold(conditional, |sum, prior| sum + prior)
    }

    fn hint(&self) -> GaussianPrior {
        let independent = || GaussianPrior::independent(&self.name, &self.scales[0].name);
        match &self.variation {
            Variation::Penalty => independent(),
            Variation::Independent => {
                independent().with_levels((0..self.size()).map(|i| (i, i, 1.0)).collect())
            }
            Variation::Tensor(roughness) => {
                // The coefficients that share a set of scales make one structure.
                let mut parts = BTreeMap::<Vec<usize>, Vec<_>>::new();
                for at in 0..self.size() {
                    let scales =
                        Vec::from_iter((0..roughness.len()).filter(|&m| roughness[m][at] > 0.0));
                    let entry = (at, at, roughness[scales[0]][at]);
                    parts.entry(scales).or_default().push(entry);
                }
                let (sets, structures): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
                GaussianPrior::structured(
                    &self.name,
                    self.scales.iter().map(|scale| scale.name.clone()).collect(),
                    structures,
                    move |sds| {
                        let weight = |set: &Vec<usize>| set.iter().map(|&m| sds[m].powi(-2)).sum();
                        sets.iter().map(weight).collect()
                    },
                )
            }
            &Variation::Spatial(kind, ref field) => GaussianPrior::structured(
                &self.name,
                self.scales.iter().map(|scale| scale.name.clone()).collect(),
                field.structures().to_vec(),
                move |scales| {
                    field_weights(
                        kind,
                        scales[0].powi(-2),
                        scales.get(1).map(|&rho| (rho, 1.0 - rho)),
                    )
                },
            )
            .with_levels(field.basis().to_vec()),
        }
    }
}

impl Unknowns {
    pub fn allocate(&mut self, count: usize) -> Range<usize> {
        self.slots += count;
        self.slots - count..self.slots
    }

    pub fn add_free(&mut self, name: String, prior: Distribution, start: f64) -> usize {
        let slot = self.allocate(1).start;
        self.free.push(Free {
            slot,
            name,
            prior,
            start,
        });
        slot
    }

    pub fn parameters(&self) -> Vec<Parameter> {
        let free = Parameter::real(FREE, self.free.len())
            .labelled(self.free.iter().map(|free| free.name.clone()).collect())
            .starting_at(self.free.iter().map(|free| free.start).collect());
        let groups = self.groups.iter().flat_map(|group| {
            let scales = group.scales.iter().map(Scale::parameter);
            std::iter::once(Parameter::real(&group.name, group.size())).chain(scales)
        });
        std::iter::once(free).chain(groups).collect()
    }

    /// The sampler's coordinate of a slot whose coefficient has a prior of its own.
    pub fn free_coordinate(&self, slot: usize) -> Option<usize> {
        self.free.iter().position(|free| free.slot == slot)
    }

    /// What [`coefficients`](Self::coefficients) gives, for numbers in the order of their declaration.
    pub fn slots_of(&self, values: &[f64]) -> Vec<f64> {
        let mut slots = vec![0.0; self.slots];
        let (leading, mut rest) = values.split_at(self.free.len());
        for (free, &value) in self.free.iter().zip(leading) {
            slots[free.slot] = value;
        }
        for group in &self.groups {
            let (effects, later) = rest.split_at(group.size());
            if let Variation::Spatial(_, field) = &group.variation {
                for &(level, coefficient, weight) in field.basis() {
                    slots[group.slots[level]] += weight * effects[coefficient];
                }
            } else {
                for (&slot, &effect) in group.slots.iter().zip(effects) {
                    slots[slot] = effect;
                }
            }
            for (scale, &value) in group.scales.iter().zip(later) {
                slots[scale.slot] = value;
            }
            rest = &later[group.scales.len()..];
        }
        self.correlations
            .iter()
            .for_each(|correlation| correlation.complete(&mut slots));
        slots
    }

    pub fn hints(&self) -> Vec<GaussianPrior> {
        self.groups.iter().map(Group::hint).collect()
    }

    /// Splits the parameters, joined in the order of their declaration, by name.
    pub fn values(&self, joined: &Tensor<1>) -> Values {
        let mut next = 0;
        let named = self.parameters().into_iter().map(|parameter| {
            let size = parameter.labels().len();
            next += size;
            (
                parameter.name().to_owned(),
                joined.clone().narrow(0, next - size, size),
            )
        });
        Values::new(named, &joined.device())
    }

    pub fn coefficients(&self, values: &Values) -> Coefficients {
        let mut pieces = vec![(
            values.get(FREE),
            self.free.iter().map(|free| free.slot).collect(),
        )];
        for group in &self.groups {
            let effects = match (&group.variation, values.get(&group.name)) {
                (Variation::Spatial(_, field), x) => {
                    Sparse::new(field.basis(), values.device()).times(&x, group.slots.len())
                }
                (_, x) => x,
            };
            pieces.push((effects, group.slots.clone()));
            pieces.extend(
                group
                    .scales
                    .iter()
                    .map(|scale| (values.get(&scale.name), vec![scale.slot])),
            );
        }
        for correlation in &self.correlations {
            pieces.extend(correlation.pieces(&Coefficients::scattered(pieces.clone(), self.slots)));
        }
        Coefficients::scattered(pieces, self.slots)
    }

    /// The log prior, up to a constant.
    pub fn log_prior(&self, values: &Values, coefficients: &Coefficients) -> Tensor<1> {
        let mut total = engine::column(&[0.0], values.device());
        let mut next = 0;
        for run in self.free.chunk_by(|a, b| a.prior == b.prior) {
            total = total
                + run[0]
                    .prior
                    .log_density(values.get(FREE).narrow(0, next, run.len()))
                    .sum();
            next += run.len();
        }
        for group in &self.groups {
            total = total + group.log_prior(values);
        }
        for (parameter, prior) in &self.named {
            let slot = |slot: usize| coefficients.get(slot..slot + 1);
            let plain = parameter
                .weights
                .iter()
                .map(|&(at, weight)| slot(at) * weight);
            let curved = parameter
                .exponential_weights
                .iter()
                .map(|&(at, weight)| slot(at).exp() * weight);
            let linear = plain
                .chain(curved)
                .fold(total.zeros_like(), |sum, term| sum + term);
            total = total
                + match parameter.logarithm {
                    true => prior.log_density(linear.clone().exp()) + linear,
                    false => prior.log_density(linear),
                };
        }
        total
    }
}
