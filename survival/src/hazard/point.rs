//! A hazard's values over a span, and what cure or a ratio makes of them.

use engine::Tensor;
use engine::special::{expm1, log_add_exp, softplus};

/// A hazard over a span of time.
#[derive(Clone, Debug)]
pub struct Point {
    /// The hazard's integral over the span.
    pub cumulative: Tensor<1>,
    /// The hazard at the span's end.
    pub hazard: Tensor<1>,
    /// Its logarithm, accurate where the hazard itself underflows.
    pub log_hazard: Tensor<1>,
    /// log h − H, where that is known without either.
    pub(super) log_density: Option<Tensor<1>>,
}

impl Point {
    pub(super) fn new(cumulative: Tensor<1>, hazard: Tensor<1>, log_hazard: Tensor<1>) -> Self {
        Self {
            cumulative,
            hazard,
            log_hazard,
            log_density: None,
        }
    }

    /// The log-likelihood of an event at the span's end. A distribution's own density spares its tail.
    pub fn log_density(&self) -> Tensor<1> {
        (self.log_density.clone())
            .unwrap_or_else(|| self.log_hazard.clone() - self.cumulative.clone())
    }

    pub(super) fn from_log_hazard(cumulative: Tensor<1>, log_hazard: Tensor<1>) -> Self {
        Self::new(cumulative, log_hazard.clone().exp(), log_hazard)
    }

    pub(super) fn times(self, log_ratio: Tensor<1>) -> Self {
        let ratio = log_ratio.clone().exp();
        Self::new(
            self.cumulative * ratio.clone(),
            self.hazard * ratio,
            self.log_hazard + log_ratio,
        )
    }

    /// Bounds the cumulative hazard at θ = −log π: H = θ (1 − Sᵤ).
    pub(super) fn with_bound(self, log_odds: Tensor<1>) -> Self {
        let bound = softplus(-log_odds);
        let log_hazard = self.log_hazard + bound.clone().log() - self.cumulative.clone();
        let hazard = self.hazard * (-self.cumulative.clone()).exp() * bound.clone();
        Self::new(-expm1(-self.cumulative) * bound, hazard, log_hazard)
    }

    /// Mixes in cured patients: S = π + (1 − π) Sᵤ.
    pub(super) fn with_cure(self, log_odds: Tensor<1>) -> Self {
        let log_cured = -softplus(-log_odds.clone());
        let log_uncured = -softplus(log_odds) - self.cumulative;
        let cumulative = -log_add_exp(log_cured, log_uncured.clone());
        let log_share_uncured = log_uncured + cumulative.clone();
        Self::new(
            cumulative,
            self.hazard * log_share_uncured.clone().exp(),
            self.log_hazard + log_share_uncured,
        )
    }
}
