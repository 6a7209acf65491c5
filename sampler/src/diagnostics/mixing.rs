//! R-hat and effective sample size of chains that are already split (Vehtari and others, 2021).

use linalg::{dot, mean, variance};
use statrs::distribution::{ChiSquared, ContinuousCDF};

/// Chains of one length, each less its mean.
pub(super) struct Centred {
    values: Vec<f64>,
    length: usize,
    /// The mean of the chains' variances.
    within: f64,
    /// The estimate of the variance that allows for differences between chains.
    pooled: f64,
}

impl Centred {
    /// `values` holds at least two chains of `length`, one after another.
    pub(super) fn new(mut values: Vec<f64>, length: usize) -> Self {
        let means: Vec<f64> = values.chunks(length).map(mean).collect();
        for (chain, mean) in values.chunks_mut(length).zip(&means) {
            chain.iter_mut().for_each(|value| *value -= mean);
        }
        let squares = dot(&values, &values);
        Self {
            within: squares / (values.len() - means.len()) as f64,
            pooled: squares / values.len() as f64 + variance(&means),
            values,
            length,
        }
    }

    pub(super) fn rhat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    /// The chance that chains which have mixed differ this much in their means.
    ///
    /// The spread of the means is χ², scaled by the autocorrelation time. That is measured within
    /// the chains alone, so that their disagreement cannot excuse itself.
    pub(super) fn chance_of_disagreement(mut self) -> f64 {
        let count = self.values.len() as f64;
        let freedom = count / self.length as f64 - 1.0;
        let between = self.pooled - dot(&self.values, &self.values) / count;
        self.pooled = self.within;
        let size_of_each = self.effective_size() / (freedom + 1.0);
        let statistic = freedom * between * size_of_each / self.within;
        match ChiSquared::new(freedom) {
            Ok(distribution) if statistic.is_finite() => distribution.sf(statistic),
            _ => 0.0,
        }
    }

    fn autocorrelation(&self, lag: usize) -> f64 {
        let products: f64 = self
            .values
            .chunks(self.length)
            .map(|chain| dot(chain, &chain[lag..]))
            .sum();
        1.0 - (self.within - products / self.values.len() as f64) / self.pooled
    }

    /// Geyer's initial monotone sequence. Lags are summed directly, as few are ever needed.
    pub(super) fn effective_size(&self) -> f64 {
        if self.length < 3 || !self.pooled.is_normal() {
            return f64::NAN;
        }
        let (mut even, mut odd) = (1.0, self.autocorrelation(1));
        let (mut lag, mut sum, mut smallest_pair) = (0, 0.0, f64::INFINITY);
        while lag + 5 < self.length && even + odd > 0.0 {
            smallest_pair = smallest_pair.min(even + odd);
            sum += smallest_pair;
            lag += 2;
            (even, odd) = (self.autocorrelation(lag), self.autocorrelation(lag + 1));
        }
        let last = if even + odd >= 0.0 {
            even
        } else {
            even.max(0.0)
        };
        let time = if lag == 0 {
            2.0
        } else {
            2.0 * sum - 1.0 + last
        };
        let count = self.values.len() as f64;
        count / time.max(1.0 / count.log10())
    }
}
