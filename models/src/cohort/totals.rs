//! Counts and quantiles that describe a cohort.

use std::collections::BTreeMap;

use rayon::prelude::*;
use survival::time::TimeUnit;
use tables::Result;

use super::{Cohort, Covariate};

/// The least and the greatest value of some columns.
pub type Ranges = BTreeMap<String, [f64; 2]>;

/// The patients who have one level of a covariate.
#[derive(Clone, Debug, PartialEq)]
pub struct LevelTotal {
    /// The level; `None` for those without one.
    pub level: Option<String>,
    /// Their number.
    pub patients: f64,
    /// Their events.
    pub events: f64,
}

impl Cohort {
    /// The deaths that the life table expects while the patients are under observation, and those
    /// observed, with the weights that the likelihood has. `None` without a life table.
    pub fn expected_and_observed_deaths(&self) -> Result<Option<[f64; 2]>> {
        let Some(expected) = self.expected()? else {
            return Ok(None);
        };
        let of_row = |row: usize| {
            let [from, until] = [self.entry_of(row), self.exit[row]]
                .map(|time| self.unit.convert(time, TimeUnit::Years));
            let path = expected.table().path(expected.people()[row], from, until);
            path.flatten()
                .map(|cell| cell.rate * (cell.end - cell.start))
                .sum::<f64>()
        };
        let weights = self.likelihood_weights();
        let terms =
            |row: usize| [of_row(row), self.event[row].into()].map(|term| weights[row] * term);
        Ok(Some(linalg::rows::sums(weights.len(), terms)))
    }

    /// Where numeric columns lie, rounded outwards so that no patient's own value is disclosed.
    pub fn ranges(&self, columns: &[String]) -> Ranges {
        let range = |name: &String| {
            let values = self.frame.numbers(name).ok()?.iter().copied();
            let [least, most] = [values.clone().reduce(f64::min)?, values.reduce(f64::max)?];
            let step = 10_f64.powf(((most - least) / 4.0).log10().floor());
            let tidy = |value: f64| format!("{:.12e}", value * step).parse().ok();
            let ends = [tidy((least / step).floor())?, tidy((most / step).ceil())?];
            (least < most).then(|| (name.clone(), ends))
        };
        columns.iter().filter_map(range).collect()
    }

    /// The totals of each level that occurs, then of the patients without a level, if any.
    pub fn level_totals(&self, covariate: &Covariate) -> Vec<LevelTotal> {
        let (levels, codes) = covariate.to_categorical();
        let empty = |level| LevelTotal {
            level,
            patients: 0.0,
            events: 0.0,
        };
        let mut totals: Vec<_> = levels
            .iter()
            .cloned()
            .map(Some)
            .chain([None])
            .map(empty)
            .collect();
        for (row, &code) in codes.iter().enumerate() {
            let total = &mut totals[(code as usize).min(levels.len())];
            total.patients += self.weight_of(row) * f64::from(self.is_first(row));
            total.events += self.weight_of(row) * f64::from(self.event[row]);
        }
        totals.retain(|total| total.patients + total.events > 0.0);
        totals
    }

    /// Weighted quantiles of a numeric covariate, rounded to about a hundredth of its range.
    pub fn quantiles<const N: usize>(
        &self,
        covariate: &Covariate,
        shares: [f64; N],
    ) -> Option<[f64; N]> {
        let Covariate::Numeric(values) = covariate else {
            return None;
        };
        let known = values
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.is_nan());
        let mut sorted: Vec<(f64, f64)> = known
            .map(|(row, &value)| (value, self.weight_of(row)))
            .collect();
        sorted.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        for (_, weight) in &mut sorted {
            total += *weight;
            *weight = total;
        }
        let range = sorted.last()?.0 - sorted[0].0;
        let decimals = (2.0 - range.log10().floor()).clamp(0.0, 15.0) as usize;
        Some(shares.map(|share| {
            let place = sorted.partition_point(|entry| entry.1 < share * total);
            let value = sorted[place.min(sorted.len() - 1)].0;
            format!("{value:.decimals$}").parse().unwrap_or(value)
        }))
    }
}
