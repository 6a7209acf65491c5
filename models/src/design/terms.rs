//! The parts of a design.

use std::ops::Range;

use survival::spline::NaturalSpline;

pub use crate::formula::Transform;

/// A function of follow-up time.
#[derive(Clone, Debug, PartialEq)]
pub struct TimeFunction {
    /// The weights on the family's basis.
    pub weights: Vec<f64>,
    /// What is added to their sum.
    pub constant: f64,
}

/// A linear predictor.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    /// The fixed terms.
    pub features: Vec<Feature>,
    /// Indices into [`Design::clusters`].
    pub clusters: Vec<usize>,
}

/// A product of numeric functions, with one coefficient for each cell of some crossed factors.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Feature {
    /// The functions that are multiplied.
    pub numeric: Vec<Numeric>,
    /// The factors that are crossed.
    pub factors: Vec<Factor>,
    /// The first slot of the cells' constant effects.
    pub constant: Option<usize>,
    /// The first slot of the cells' coefficients for each function of time.
    pub varying: Vec<usize>,
    /// The place of the first of those functions in [`Design::time_basis`](super::Design::time_basis).
    pub first_function: usize,
}

/// A standardised function of one column: constant + Σ weight × basis(x).
#[derive(Clone, Debug, PartialEq)]
pub struct Numeric {
    /// The column.
    pub variable: String,
    /// What is done to the column first.
    pub transform: Option<Transform>,
    /// Each basis function with its weight.
    pub terms: Vec<(Basis, f64)>,
    /// What is added to their sum.
    pub constant: f64,
}

/// A function of a column, in the column's own units.
#[derive(Clone, Debug, PartialEq)]
pub enum Basis {
    /// x itself.
    Linear,
    /// |x − knot|³ − |centre − knot|³
    Cubic {
        /// Its number in the names of coefficients.
        number: usize,
        /// The knot.
        knot: f64,
        /// Where it is zero.
        centre: f64,
    },
    /// A function of a restricted cubic spline.
    Natural {
        /// Its number in the names of coefficients.
        number: usize,
        /// The spline.
        spline: NaturalSpline,
    },
    /// 1 within an interval, and 0 elsewhere.
    Interval {
        /// Its place among the intervals.
        number: usize,
        /// Its lower end, which it holds.
        from: f64,
        /// Its upper end, if it has one.
        to: Option<f64>,
    },
}

/// A categorical part of a feature.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    /// The column.
    pub variable: String,
    /// The levels that have a coefficient: all, or all but the reference.
    pub levels: Range<u32>,
}

/// The shape parameters of a parametric family.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shapes {
    /// The factor whose levels each have their own.
    pub by: Option<String>,
    /// For each shape parameter, its slots by level.
    pub slots: Vec<Range<usize>>,
}

/// The multinomial regression of a factor that has gaps.
#[derive(Clone, Debug, PartialEq)]
pub struct MissingFactor {
    /// The column.
    pub variable: String,
    /// The log odds of each level after the reference.
    pub log_odds: Vec<Linear>,
}

/// Random or spatial effects.
#[derive(Clone, Debug, PartialEq)]
pub struct Cluster {
    /// The columns whose combinations are the clusters.
    pub variables: Vec<String>,
    /// The clusters' names.
    pub labels: Vec<String>,
    /// The slot of the first cluster's effect.
    pub first_slot: usize,
    /// The slot of their standard deviation.
    pub sd_slot: usize,
    /// For a spatial term, its kind and a checksum of its neighbours.
    pub map: Option<String>,
    /// Each cluster's further effects.
    pub slopes: Vec<Slope>,
}

/// A coefficient that differs between clusters.
#[derive(Clone, Debug, PartialEq)]
pub struct Slope {
    /// What it multiplies: a feature of one cell, with no slots of its own.
    pub feature: Feature,
    /// The function of time that it multiplies too, if any.
    pub function: Option<usize>,
    /// The slot of the first cluster's coefficient.
    pub first_slot: usize,
    /// The slot of the standard deviation of its own part, which is independent of all others.
    pub sd_slot: usize,
    /// The slots of its loadings on the own parts of the intercept and of each earlier slope.
    pub loadings: Vec<usize>,
}

/// A parameter on the user's scale, as a function of the slots.
#[derive(Clone, Debug, PartialEq)]
pub struct Reported {
    /// Its name in the summary.
    pub name: String,
    /// Weights on slots.
    pub weights: Vec<(usize, f64)>,
    /// Weights on the exponentials of slots.
    pub exponential_weights: Vec<(usize, f64)>,
    /// Whether the sum is the parameter's logarithm.
    pub logarithm: bool,
}

impl Basis {
    pub(crate) fn at(&self, x: f64) -> f64 {
        match self {
            Self::Linear => x,
            Self::Cubic { knot, centre, .. } => {
                (x - knot).abs().powi(3) - (centre - knot).abs().powi(3)
            }
            Self::Natural { number, spline } => spline.taylor(*number, 0, x),
            Self::Interval { from, to, .. } => f64::from(*from <= x && to.is_none_or(|to| x < to)),
        }
    }
}

impl Numeric {
    pub(crate) fn at_each(&self, column: impl Iterator<Item = f64>) -> Vec<f64> {
        let column = Vec::from_iter(column.map(|x| self.transform.map_or(x, |own| own.apply(x))));
        let mut sums = vec![self.constant; column.len()];
        for (basis, weight) in &self.terms {
            let rows = sums.iter_mut().zip(&column);
            match basis {
                Basis::Natural { number, spline } => {
                    let function = spline.function(*number);
                    rows.for_each(|(sum, &x)| *sum += weight * function(x));
                }
                _ => rows.for_each(|(sum, &x)| *sum += weight * basis.at(x)),
            }
        }
        sums
    }
}

impl Feature {
    pub(crate) fn cells(&self) -> usize {
        self.factors
            .iter()
            .fold(1, |cells, factor| cells.saturating_mul(factor.levels.len()))
    }

    pub(crate) fn variables(&self) -> impl Iterator<Item = &String> {
        let numeric = self.numeric.iter().map(|numeric| &numeric.variable);
        numeric.chain(self.factors.iter().map(|factor| &factor.variable))
    }
}

impl Cluster {
    /// The slot of the cluster that holds, or is, the one with this label.
    pub(crate) fn slot_holding(&self, label: &str) -> Option<usize> {
        let holds = |outer: &String| {
            label
                .strip_prefix(outer)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
        };
        let candidates = self
            .labels
            .iter()
            .enumerate()
            .filter(|(_, outer)| holds(outer));
        candidates
            .max_by_key(|(_, outer)| outer.len())
            .map(|(at, _)| self.first_slot + at)
    }

    pub(crate) fn slots(&self) -> Range<usize> {
        self.first_slot..self.first_slot + self.labels.len()
    }

    /// How many effects each cluster has.
    pub(crate) fn components(&self) -> usize {
        1 + self.slopes.len()
    }

    /// A new cluster's effects in one draw, from a standard normal for each.
    pub(crate) fn new_effects(&self, draw: &[f64], normals: impl Iterator<Item = f64>) -> Vec<f64> {
        let sds =
            std::iter::once(self.sd_slot).chain(self.slopes.iter().map(|slope| slope.sd_slot));
        let parts: Vec<f64> = sds
            .zip(normals)
            .map(|(sd, normal)| draw[sd] * normal)
            .collect();
        let slope = |(slope, own_part): (&Slope, &f64)| {
            own_part
                + (slope.loadings.iter().zip(&parts))
                    .map(|(&loading, part)| draw[loading] * part)
                    .sum::<f64>()
        };
        std::iter::once(parts[0])
            .chain(self.slopes.iter().zip(&parts[1..]).map(slope))
            .collect()
    }

    pub(crate) fn name(&self) -> String {
        self.variables.join(":")
    }
}

impl Reported {
    pub(super) fn of_slot(name: String, slot: usize) -> Self {
        Self {
            name,
            weights: vec![(slot, 1.0)],
            exponential_weights: Vec::new(),
            logarithm: false,
        }
    }

    /// The value, or its logarithm if the parameter is positive by construction.
    pub(crate) fn linear(&self, slots: &[f64]) -> f64 {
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

    pub(crate) fn link(&self, linear: f64) -> f64 {
        if self.logarithm { linear.exp() } else { linear }
    }
}
