//! A model resolved against its cohort: knots, levels, centring, and where each coefficient lives.
//!
//! A draw of the model is a flat vector of *slots*. The [`Design`] says what each slot means, so
//! that it and the draws are all that a prediction needs.

mod clock;
mod draws;
mod resolve;
mod tensors;
mod terms;
mod validate;
mod whitening;

use std::collections::BTreeMap;

use survival::hazard::Family;
use survival::normal_limit;
use survival::time::TimeUnit;

use crate::spec::ExternalSpec;

pub(crate) use clock::Clock;
pub use draws::Draws;
pub(crate) use resolve::Resolved;
pub(crate) use tensors::coefficients::Coefficients;
pub(crate) use tensors::encode::{Encoded, Rows, representatives};
pub(crate) use tensors::operations::{add_at, forbid_negative};
pub(crate) use tensors::unknowns::{Unknowns, Variation};
pub(crate) use tensors::{Covariates, Loaded};
pub use terms::{
    Basis, Cluster, Factor, Feature, Linear, MissingFactor, Numeric, Reported, Shapes, Slope,
    TimeFunction, Transform,
};
pub(crate) use whitening::whitening;

const MULTIPLIER: &str = "multiplier";

/// Everything about a fitted model but its draws. It holds no patient rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    /// The unit of every time.
    pub unit: TimeUnit,
    /// The form of the hazard over follow-up.
    pub family: Family,
    /// Whether the hazard is an excess over background mortality.
    pub excess: bool,
    /// The functions of time that coefficients multiply, as combinations of the family's basis.
    pub time_basis: Vec<TimeFunction>,
    /// The median event time.
    pub typical_time: f64,
    /// The end of follow-up.
    pub last_time: f64,
    /// The levels of each factor, the reference first.
    pub levels: BTreeMap<String, Vec<String>>,
    /// The hazard's linear predictor.
    pub hazard: Linear,
    /// The shape parameters.
    pub shapes: Shapes,
    /// The log odds of cure.
    pub cure: Option<Linear>,
    /// Whether cure bounds the cumulative hazard, and is not a mixture.
    pub non_mixture: bool,
    /// The regressions of factors with missing values.
    pub gaps: Vec<MissingFactor>,
    /// The random and spatial terms.
    pub clusters: Vec<Cluster>,
    /// The length of one draw.
    pub slots: usize,
    /// The parameters on the user's scale.
    pub reported: Vec<Reported>,
    /// The external evidence, in the model's unit and with any file's counts read into `rows`.
    pub sources: Vec<ExternalSpec>,
    /// Each group of parameters with its prior, in words. Empty under maximum likelihood.
    pub priors: Vec<(String, String)>,
}

impl Design {
    /// The end of follow-up, or of any external evidence after it.
    pub fn end_of_evidence(&self) -> f64 {
        let counted = self.sources.iter().flat_map(|source| &source.rows);
        let believed = self.sources.iter().flat_map(|source| source.times.clone());
        (counted.map(|row| row.stop).chain(believed)).fold(self.last_time, f64::max)
    }

    /// The baseline's knots, boundary knots included, in the model's unit.
    pub fn knots(&self) -> Vec<f64> {
        self.family.knots()
    }

    /// The slot of the logarithm of the life table's multiplier, if that is estimated.
    pub fn multiplier(&self) -> Option<usize> {
        let mut positive = self.reported.iter().filter(|parameter| parameter.logarithm);
        Some(
            positive
                .find(|parameter| parameter.name == MULTIPLIER)?
                .weights
                .first()?
                .0,
        )
    }

    /// What multiplies the life table in one draw.
    pub(crate) fn multiplier_in(&self, draw: &[f64]) -> f64 {
        self.multiplier().map_or(1.0, |slot| draw[slot].exp())
    }

    pub(crate) fn clock(&self) -> Clock {
        Clock::new(self.typical_time, self.last_time)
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
            [-1.0, 1.0].map(|side| parameter.link(linear + side * normal_limit(0.95) * error));
        (
            if parameter.logarithm {
                error * linear.exp()
            } else {
                error
            },
            limits,
        )
    }

    /// `data`, then each external source.
    pub fn source_names(&self) -> Vec<String> {
        let external = self.sources.iter().map(|source| source.name.clone());
        std::iter::once("data".to_owned()).chain(external).collect()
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
        self.hazard_clusters().map(Cluster::name).collect()
    }

    /// The random and spatial terms of the hazard.
    pub(crate) fn hazard_clusters(&self) -> impl Iterator<Item = &Cluster> {
        (self.hazard.clusters.iter()).map(|&index| &self.clusters[index])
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

    /// The slots of the regressions of factors with gaps.
    pub(crate) fn slots_of_gaps(&self) -> Vec<usize> {
        let features =
            (self.gaps.iter().flat_map(|gap| &gap.log_odds)).flat_map(|linear| &linear.features);
        let slots =
            |feature: &Feature| feature.constant.map(|first| first..first + feature.cells());
        features.filter_map(slots).flatten().collect()
    }

    /// The ends of each band after the first, if the hazard knows a number only by its bands.
    pub fn bands(&self, column: &str) -> Vec<(f64, Option<f64>)> {
        let numbers = (self
            .outcome_predictors()
            .flat_map(|linear| &linear.features))
        .flat_map(|feature| &feature.numeric);
        let bases = numbers
            .filter(|number| number.variable == column && number.transform.is_none())
            .flat_map(|number| &number.terms);
        let ends = |(basis, _): &(Basis, f64)| match *basis {
            Basis::Interval { from, to, .. } => Some((from, to)),
            _ => None,
        };
        let mut bands: Vec<_> = bases.map(ends).collect::<Option<_>>().unwrap_or_default();
        bands.sort_by(|a, b| a.0.total_cmp(&b.0));
        bands.dedup();
        bands
    }

    /// The patients' mean of a column that has a linear term.
    pub fn mean_of(&self, column: &str) -> Option<f64> {
        let features = self.predictors().flat_map(|linear| &linear.features);
        let mut terms = (features.flat_map(|feature| &feature.numeric))
            .filter(|numeric| numeric.variable == column && numeric.transform.is_none());
        terms.find_map(|numeric| match numeric.terms[..] {
            [(Basis::Linear, weight)] if numeric.constant != 0.0 => {
                Some(-numeric.constant / weight)
            }
            _ => None,
        })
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
