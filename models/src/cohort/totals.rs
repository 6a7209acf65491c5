//! Counts and quantiles that describe a cohort's covariates.

use super::{Cohort, Covariate};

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
            total.patients += self.weight_of(row);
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
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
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
