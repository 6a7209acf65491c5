//! Standard distributions of survival time.

use std::f64::consts::TAU;

use engine::Tensor;
use engine::special::{
    exprel, generalised_gamma_log_density, generalised_gamma_log_tail, log_gamma, log_gamma_tail,
    log_normal_tail, softplus,
};

use super::{LevelScale, Point};

/// Nobody survives a rise of the log hazard by this much.
const LARGEST_RISE: f64 = 600.0;

/// A standard distribution, with linear predictor η.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parametric {
    /// Proportional hazards: H = exp(η) (t / reference)^shape.
    Weibull {
        /// The time at which η is the log cumulative hazard.
        reference: f64,
    },
    /// Proportional hazards: h = exp(η + shape t / unit). Under a negative shape some never die.
    Gompertz {
        /// The time over which the log hazard changes by the shape.
        unit: f64,
    },
    /// Accelerated failure time: a gamma distribution with scale exp(η).
    Gamma,
    /// Accelerated failure time: S = 1 / (1 + (t / exp(η))^shape).
    LogLogistic,
    /// Accelerated failure time: log T is normal with mean η and standard deviation sigma.
    LogNormal,
    /// Accelerated failure time: log T = η + sigma W, with W of Prentice's family with shape Q.
    GeneralisedGamma,
}

impl Parametric {
    pub(super) fn relative_cost(self) -> usize {
        match self {
            Self::Weibull { .. } | Self::Gompertz { .. } | Self::LogLogistic => 1,
            Self::LogNormal => 4,
            Self::Gamma | Self::GeneralisedGamma => 40,
        }
    }

    pub(super) fn uses_log_time(self) -> bool {
        !matches!(self, Self::Gompertz { .. })
    }

    pub(super) fn level_scale(self) -> LevelScale {
        match self {
            Self::Weibull { .. } => LevelScale::LogCumulativeHazard,
            Self::Gompertz { .. } => LevelScale::LogHazard,
            Self::Gamma | Self::LogLogistic | Self::LogNormal | Self::GeneralisedGamma => {
                LevelScale::LogTime
            }
        }
    }

    pub(super) fn shapes(self) -> &'static [(&'static str, bool)] {
        match self {
            Self::Weibull { .. } | Self::Gamma | Self::LogLogistic => &[("shape", true)],
            Self::Gompertz { .. } => &[("shape", false)],
            Self::LogNormal => &[("sigma", true)],
            Self::GeneralisedGamma => &[("sigma", true), ("Q", false)],
        }
    }

    /// `times` are logarithms if the distribution [uses those](Self::uses_log_time).
    pub(super) fn at(self, times: Tensor<1>, level: Tensor<1>, shapes: &[Tensor<1>]) -> Point {
        let (log_time, log_shape) = (times.clone(), shapes[0].clone());
        let shape = log_shape.clone().exp();
        let relative = log_time.clone() - level.clone();
        // The log survival and the log density of log T.
        let (log_survival, log_density) = match self {
            Self::Weibull { reference } => {
                let log_cumulative = level + shape * (log_time.clone() - reference.ln());
                let log_hazard = log_cumulative.clone() + log_shape - log_time;
                return Point::from_log_hazard(log_cumulative.exp(), log_hazard);
            }
            Self::Gompertz { unit } => {
                let rise = shapes[0].clone() * unit.recip() * times.clone();
                let cumulative =
                    exprel(rise.clone().clamp_max(LARGEST_RISE)) * times * level.clone().exp();
                return Point::from_log_hazard(cumulative, level + rise);
            }
            Self::Gamma => {
                let scaled = relative.clone().exp();
                let kernel = shape.clone() * relative - scaled.clone();
                (
                    log_gamma_tail(shape.clone(), scaled),
                    kernel - log_gamma(shape),
                )
            }
            Self::LogLogistic => {
                let w = relative * shape;
                let log_survival = -softplus(w.clone());
                (log_survival.clone(), w + log_survival * 2.0 + log_shape)
            }
            Self::LogNormal => {
                let w = relative / shape;
                (
                    log_normal_tail(w.clone()),
                    w.square() * -0.5 - log_shape - TAU.ln() / 2.0,
                )
            }
            Self::GeneralisedGamma => {
                let (w, q) = (relative / shape, shapes[1].clone());
                let log_density = generalised_gamma_log_density(w.clone(), q.clone());
                (generalised_gamma_log_tail(w, q), log_density - log_shape)
            }
        };
        let log_density = log_density - log_time;
        Point {
            log_density: Some(log_density.clone()),
            ..Point::from_log_hazard(-log_survival.clone(), log_density - log_survival)
        }
    }
}
