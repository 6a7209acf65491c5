//! The survival and hazard of a group of people, averaged over their covariates.

use std::collections::BTreeMap;

use engine::{Device, Int, Tensor};
use survival::hazard::Span;

use crate::cohort::{Background, Frame};
use crate::design::{
    Coefficients, Covariates, Design, Encoded, Rows, add_at, forbid_negative, representatives,
};
use crate::error::{Result, refuse};

/// The most pairs of covariate pattern and time that each gradient may evaluate.
const MOST_POINTS: usize = 2_000_000;

pub(crate) struct Mixture {
    pub times: Vec<f64>,
    data: Encoded,
    /// One row for each covariate pattern, and at each time its share times its background survival.
    patterns: BTreeMap<u32, Vec<f64>>,
}

pub(super) struct LoadedMixture {
    covariates: Covariates,
    span: Span,
    log_weights: Tensor<1>,
    /// Each point's time, unless there is only one pattern.
    time_of: Option<Tensor<1, Int>>,
    times: usize,
}

pub(super) struct Average {
    pub log_survival: Tensor<1>,
    /// Σ w S h / Σ w S
    pub hazard: Tensor<1>,
    /// −∞ if any hazard is negative, and otherwise 0.
    pub guard: Tensor<1>,
}

impl Mixture {
    pub fn new(
        design: &Design,
        people: &Frame,
        background: Option<&Background>,
        times: Vec<f64>,
    ) -> Result<Self> {
        let data = Encoded::outcome(design, people, &[])?;
        if let Some(label) = data.new_clusters.iter().flatten().next() {
            return Err(refuse(
                "external",
                format!("the data have no cluster \"{label}\""),
                "name one that they have, or none",
            ));
        }
        let expected = background
            .map(|table| table.expected(people, design.unit))
            .transpose()?;
        let weight = |row: usize| people.weight(row);
        let total: f64 = (0..people.rows()).map(weight).sum();
        let mut ascending = times.clone();
        ascending.sort_by(f64::total_cmp);
        let places: Vec<usize> = times
            .iter()
            .map(|time| ascending.partition_point(|t| t < time))
            .collect();
        let (mut patterns, mut cumulative) = (BTreeMap::new(), vec![0.0; times.len()]);
        for (row, first) in representatives(people.rows(), data.describer())
            .into_iter()
            .enumerate()
        {
            if let Some(expected) = &expected {
                expected.cumulative_hazard(row, &ascending, &mut cumulative)?;
            }
            let weights = patterns
                .entry(first)
                .or_insert_with(|| vec![0.0; times.len()]);
            weights
                .iter_mut()
                .zip(&places)
                .for_each(|(sum, &at)| *sum += weight(row) / total * (-cumulative[at]).exp());
            if patterns.len() * times.len() > MOST_POINTS {
                let problem = format!(
                    "averaging over the cohort takes more than the limit of {MOST_POINTS} evaluations"
                );
                return Err(refuse(
                    "external",
                    problem,
                    "set more covariates in `for`, or state a `mix`",
                ));
            }
        }
        Ok(Self {
            times,
            data,
            patterns,
        })
    }

    pub(super) fn load(&self, design: &Design, device: &Device) -> LoadedMixture {
        let count = self.times.len();
        let rows: Vec<u32> = self
            .patterns
            .keys()
            .flat_map(|&row| std::iter::repeat_n(row, count))
            .collect();
        let log_weights: Vec<f64> = self
            .patterns
            .values()
            .flatten()
            .map(|weight| weight.ln())
            .collect();
        let time_of: Vec<u32> = (0..rows.len())
            .map(|point| (point % count) as u32)
            .collect();
        LoadedMixture {
            covariates: Covariates::new(design, Rows::new(&self.data, &rows), device),
            span: design
                .family
                .until(&self.times.repeat(self.patterns.len()), device),
            log_weights: engine::column(&log_weights, device),
            time_of: (self.patterns.len() > 1).then(|| engine::indices(&time_of, device)),
            times: count,
        }
    }
}

impl LoadedMixture {
    pub fn average(&self, design: &Design, coefficients: &Coefficients) -> Average {
        let point = self
            .covariates
            .curve(design, coefficients, None)
            .over(&self.span);
        let log_survival = self.log_weights.clone() - point.cumulative;
        let guard = forbid_negative(point.hazard.clone()).sum();
        let Some(time_of) = &self.time_of else {
            return Average {
                log_survival,
                hazard: point.hazard.expand([self.times]),
                guard,
            };
        };
        let by_time = |values| {
            add_at(
                Tensor::zeros([self.times], &guard.device()),
                time_of.clone(),
                values,
            )
        };
        let alive = log_survival.exp();
        let survival = by_time(alive.clone());
        Average {
            hazard: by_time(alive * point.hazard) / survival.clone(),
            log_survival: survival.log(),
            guard,
        }
    }
}
