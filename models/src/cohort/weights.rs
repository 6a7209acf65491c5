//! What a cohort's weights stand for.

use feedback::{Code, Diagnostic};

use super::Cohort;
use super::Covariate;
use crate::spec::Request;

/// A factor with more levels than this is no trial's arm.
const MOST_LEVELS: usize = 8;
/// Levels whose mean weights differ by more than this ratio were scaled apart.
const WIDE_SPREAD: f64 = 5.0;

impl Cohort {
    /// Whether the weights are of sampling or matching, so that each row is still one observation.
    pub fn is_sample(&self) -> bool {
        self.is_sample
    }

    /// Each row's weight in the likelihood. Sampling weights add up to Kish's effective size,
    /// (Σ w)² / Σ w², whatever their own scale.
    pub(crate) fn likelihood_weights(&self) -> Vec<f64> {
        let balance = |row: usize| self.balance.as_ref().map_or(1.0, |all| all[row]);
        let weight = |row: usize| self.frame.weight(row) * balance(row);
        let mut weights = linalg::rows::map(self.exit.len(), weight);
        if self.is_sample {
            let scale = weights.iter().sum::<f64>() / linalg::dot(&weights, &weights);
            weights.iter_mut().for_each(|weight| *weight *= scale);
        }
        weights
    }

    /// For each row, one over the mean weight of its level, if the column is a factor with few levels.
    fn over_level_means(&self, column: &str) -> Option<Vec<f64>> {
        let Ok(Covariate::Categorical { levels, codes }) = self.frame.get(column) else {
            return None;
        };
        let mut totals = vec![(0.0, 0.0); levels.len()];
        for (row, &code) in codes.iter().enumerate() {
            let total = totals.get_mut(code as usize)?;
            *total = (total.0 + 1.0, total.1 + self.frame.weight(row));
        }
        let of_row = |&code: &u32| totals[code as usize].0 / totals[code as usize].1;
        (levels.len() <= MOST_LEVELS).then(|| codes.iter().map(of_row).collect())
    }

    /// Puts each arm's sampling weights on one scale, and says what the weights are worth.
    ///
    /// Weights may be multiplied by any function of the model's covariates without biasing it. So where another
    /// factor's levels differ greatly in scale, the likelihood evens them out too, and averages do not.
    pub(crate) fn balance_weights<'r>(&mut self, request: &'r Request) {
        let data = self.data.clone();
        let Some(column) = data.weight.as_ref().filter(|_| self.is_sample) else {
            return;
        };
        let mut evened = data.arm.as_ref();
        if let Some(factors) = evened.and_then(|arm| self.over_level_means(arm)) {
            let weights = (factors.iter().enumerate()).map(|(row, by)| by * self.frame.weight(row));
            self.frame.set_weights(Some(weights.collect()));
        } else {
            let spread = |name: &'r String| {
                let factors = self.over_level_means(name)?;
                let [least, most] =
                    [f64::min, f64::max].map(|pick| factors.iter().copied().reduce(pick));
                Some((most? / least?, name, factors))
            };
            let has_gaps =
                (request.covariates.iter()).any(|name| request.may_be_missing.contains(name));
            let spreads = request.covariates.iter().filter_map(spread);
            let widest = (spreads.filter(|found| found.0 > WIDE_SPREAD && !has_gaps))
                .max_by(|a, b| a.0.total_cmp(&b.0));
            (evened, self.balance) = widest.map(|(_, name, factors)| (name, factors)).unzip();
        }
        let weights = self.likelihood_weights();
        let firsts = (0..weights.len()).filter(|&row| self.is_first(row));
        let size: f64 = firsts.map(|row| weights[row]).sum();
        let scaled =
            evened.map(|name| format!(", scaled to a mean of 1 in each level of {name:?}"));
        let words = format!(
            "With the sampling weights in {column:?}{}, the {} patients count as about {size:.0}. Intervals allow for the weights, and likelihoods are on that scale",
            scaled.unwrap_or_default(),
            self.patients()
        );
        self.diagnostics
            .push(Diagnostic::notice(Code::Weights, words));
    }
}
