//! A model resolved against its cohort: knots, levels, centring, and where each coefficient lives.
//!
//! A draw of the model is a flat vector of *slots*. The [`Design`] says what each slot means, so
//! that it and the draws are all that a prediction needs.

mod baseline;
mod builder;
mod checks;
mod clusters;
mod encode;
mod features;
mod moments;
mod naming;
mod priors;
mod tensors;
mod unknowns;
mod validate;

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use survival::hazard::Family;
use survival::spline::NaturalSpline;
use survival::time::TimeUnit;

use crate::external::ExternalSpec;
pub(crate) use builder::{Builder, Resolved};
pub(crate) use encode::{Encoded, Rows, representatives};
pub(crate) use tensors::{Coefficients, Covariates, Loaded};
pub(crate) use unknowns::{Unknowns, Variation};

/// Everything about a fitted model but its draws. It holds no patient rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    pub(crate) unit: TimeUnit,
    pub(crate) family: Family,
    /// Whether the hazard is an excess over background mortality.
    pub(crate) excess: bool,
    /// The functions of time that coefficients multiply, as combinations of the family's basis.
    pub(crate) time_basis: Vec<TimeFunction>,
    /// The median event time.
    pub(crate) typical_time: f64,
    /// The end of follow-up.
    pub(crate) last_time: f64,
    /// The levels of each factor, the reference first.
    pub(crate) levels: BTreeMap<String, Vec<String>>,
    pub(crate) hazard: Linear,
    pub(crate) shapes: Shapes,
    pub(crate) cure: Option<Linear>,
    pub(crate) gaps: Vec<Gap>,
    pub(crate) clusters: Vec<Cluster>,
    pub(crate) slots: usize,
    pub(crate) reported: Vec<Reported>,
    pub(crate) sources: Vec<ExternalSpec>,
    /// Each group of parameters with its prior, in words.
    pub(crate) priors: Vec<(String, String)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TimeFunction {
    pub weights: Vec<f64>,
    pub constant: f64,
}

/// A linear predictor.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Linear {
    pub features: Vec<Feature>,
    /// Indices into [`Design::clusters`].
    pub clusters: Vec<usize>,
}

/// A product of numeric functions, with one coefficient for each cell of some crossed factors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Feature {
    pub numeric: Vec<Numeric>,
    pub factors: Vec<Factor>,
    /// The first slot of the cells' constant effects.
    pub constant: Option<usize>,
    /// The first slot of the cells' coefficients for each function of time.
    pub varying: Vec<usize>,
}

/// A standardised function of one column: constant + Σ weight × basis(x).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Numeric {
    pub variable: String,
    pub terms: Vec<(Basis, f64)>,
    pub constant: f64,
}

/// A function of a column, in the column's own units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Basis {
    Linear,
    /// |x − knot|³ − |centre − knot|³
    Cubic {
        number: usize,
        knot: f64,
        centre: f64,
    },
    Natural {
        number: usize,
        spline: NaturalSpline,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Factor {
    pub variable: String,
    /// The levels that have a coefficient: all, or all but the reference.
    pub levels: Range<u32>,
}

/// The shape parameters of a parametric family.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shapes {
    pub by: Option<String>,
    /// For each shape parameter, its slots by level.
    pub slots: Vec<Range<usize>>,
}

/// The multinomial regression of a factor that has gaps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gap {
    pub variable: String,
    /// The log odds of each level after the reference.
    pub log_odds: Vec<Linear>,
}

/// Random or spatial effects.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cluster {
    pub variables: Vec<String>,
    pub labels: Vec<String>,
    pub first_slot: usize,
    pub sd_slot: usize,
    /// For a spatial term, its kind and a checksum of its neighbours.
    pub map: Option<String>,
}

/// A parameter on the user's scale, as a function of the slots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reported {
    pub name: String,
    pub weights: Vec<(usize, f64)>,
    /// Weights on the exponentials of slots.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exponential_weights: Vec<(usize, f64)>,
    /// Whether the sum is the parameter's logarithm.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub logarithm: bool,
}

impl Basis {
    pub fn at(&self, x: f64) -> f64 {
        match self {
            Self::Linear => x,
            Self::Cubic { knot, centre, .. } => {
                (x - knot).abs().powi(3) - (centre - knot).abs().powi(3)
            }
            Self::Natural { number, spline } => spline.taylor(*number, 0, x),
        }
    }
}

impl Numeric {
    pub fn at(&self, x: f64) -> f64 {
        self.terms
            .iter()
            .fold(self.constant, |sum, (basis, weight)| {
                sum + weight * basis.at(x)
            })
    }
}

impl Feature {
    pub fn cells(&self) -> usize {
        self.factors
            .iter()
            .fold(1, |cells, factor| cells.saturating_mul(factor.levels.len()))
    }

    pub fn variables(&self) -> impl Iterator<Item = &String> {
        let numeric = self.numeric.iter().map(|numeric| &numeric.variable);
        numeric.chain(self.factors.iter().map(|factor| &factor.variable))
    }
}

impl Cluster {
    pub fn slots(&self) -> Range<usize> {
        self.first_slot..self.first_slot + self.labels.len()
    }

    pub fn name(&self) -> String {
        self.variables.join(":")
    }
}

impl Reported {
    fn of_slot(name: String, slot: usize) -> Self {
        Self {
            name,
            weights: vec![(slot, 1.0)],
            exponential_weights: Vec::new(),
            logarithm: false,
        }
    }

    /// The value, or its logarithm if the parameter is positive by construction.
    pub fn linear(&self, slots: &[f64]) -> f64 {
        let plain = self
            .weights
            .iter()
            .map(|&(slot, weight)| weight * slots[slot]);
        let curved = self
            .exponential_weights
            .iter()
            .map(|&(slot, weight)| weight * slots[slot].exp());
        plain.chain(curved).sum()
    }

    pub fn link(&self, linear: f64) -> f64 {
        if self.logarithm { linear.exp() } else { linear }
    }
}

impl Design {
    /// The unit of the model's times.
    pub fn unit(&self) -> TimeUnit {
        self.unit
    }

    /// The baseline's knots, boundary knots included, in the model's unit.
    pub fn knots(&self) -> Vec<f64> {
        self.family.knots()
    }

    /// Whether the hazard is an excess over background mortality.
    pub fn is_excess(&self) -> bool {
        self.excess
    }

    /// The end of follow-up in the data.
    pub fn last_time(&self) -> f64 {
        self.last_time
    }

    /// The length of one draw.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// The names of the parameters on the user's scale.
    pub fn names(&self) -> Vec<String> {
        self.reported
            .iter()
            .map(|parameter| parameter.name.clone())
            .collect()
    }

    /// One draw of the parameter that is at `index` in [`names`](Self::names).
    pub fn parameter(&self, index: usize, draw: &[f64]) -> f64 {
        self.reported[index].link(self.reported[index].linear(draw))
    }

    /// A parameter's standard error and 95% limits by the delta method, from an estimate of the slots
    /// and its covariance, row by row.
    pub fn delta_method(
        &self,
        index: usize,
        estimate: &[f64],
        covariance: &[f64],
    ) -> (f64, [f64; 2]) {
        const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;
        let parameter = &self.reported[index];
        let curved = parameter
            .exponential_weights
            .iter()
            .map(|&(slot, weight)| (slot, weight * estimate[slot].exp()));
        let slopes: Vec<(usize, f64)> = parameter.weights.iter().copied().chain(curved).collect();
        let pairs = slopes.iter().flat_map(|a| {
            slopes
                .iter()
                .map(move |b| a.1 * b.1 * covariance[a.0 * self.slots + b.0])
        });
        let (linear, error) = (parameter.linear(estimate), pairs.sum::<f64>().sqrt());
        let limits =
            [-1.0, 1.0].map(|side| parameter.link(linear + side * NORMAL_QUANTILE * error));
        (
            if parameter.logarithm {
                error * linear.exp()
            } else {
                error
            },
            limits,
        )
    }

    /// Each group of parameters with its prior, in words. Empty under maximum likelihood.
    pub fn priors(&self) -> &[(String, String)] {
        &self.priors
    }

    /// The external evidence, in the model's unit and with any file's counts read into `rows`.
    pub fn sources(&self) -> &[ExternalSpec] {
        &self.sources
    }

    /// The levels of a factor (the reference first) or of a random or spatial term.
    pub fn levels(&self, column: &str) -> Option<&[String]> {
        let cluster = || {
            self.clusters
                .iter()
                .find(|cluster| cluster.name() == column)
        };
        self.levels
            .get(column)
            .or_else(|| Some(&cluster()?.labels))
            .map(Vec::as_slice)
    }

    /// The columns whose levels have random or spatial effects on the hazard.
    pub fn cluster_columns(&self) -> Vec<String> {
        self.hazard
            .clusters
            .iter()
            .map(|&index| self.clusters[index].name())
            .collect()
    }

    /// The columns on which a patient's hazard depends.
    pub fn covariates(&self) -> Vec<String> {
        let mut names = self.variables_of(self.outcome_predictors());
        names.extend(self.shapes.by.clone().filter(|by| !names.contains(by)));
        names
    }

    /// The columns that the model uses as numbers.
    pub fn numeric_columns(&self) -> Vec<String> {
        let features = self.predictors().flat_map(|linear| &linear.features);
        features
            .flat_map(|feature| &feature.numeric)
            .map(|numeric| numeric.variable.clone())
            .collect()
    }

    pub(crate) fn outcome_predictors(&self) -> impl Iterator<Item = &Linear> + Clone {
        std::iter::once(&self.hazard).chain(&self.cure)
    }

    pub(crate) fn predictors(&self) -> impl Iterator<Item = &Linear> + Clone {
        self.outcome_predictors()
            .chain(self.gaps.iter().flat_map(|gap| &gap.log_odds))
    }

    pub(crate) fn variables_of<'a>(
        &'a self,
        predictors: impl Iterator<Item = &'a Linear>,
    ) -> Vec<String> {
        let mut names = Vec::new();
        for predictor in predictors {
            let grouped = predictor
                .clusters
                .iter()
                .flat_map(|&index| &self.clusters[index].variables);
            for name in predictor
                .features
                .iter()
                .flat_map(Feature::variables)
                .chain(grouped)
            {
                if !names.contains(name) {
                    names.push(name.clone());
                }
            }
        }
        names
    }
}
