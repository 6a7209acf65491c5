//! The families, and what the rest of the code needs to know of each.

use super::{LevelledSpline, Link, Parametric};
use crate::spline::{NaturalSpline, thin_plate_basis};

/// The form of the hazard over follow-up.
///
/// Every match on it lists each family, so the compiler names all that a new one must settle.
#[derive(Clone, Debug, PartialEq)]
pub enum Family {
    /// The log hazard is continuous and linear between knots, and keeps its last slope.
    ThinPlate {
        /// Interior knots.
        knots: Vec<f64>,
    },
    /// The hazard is constant between knots. Without knots it is the exponential distribution.
    Piecewise {
        /// Interior knots.
        knots: Vec<f64>,
    },
    /// The log hazard is a restricted cubic spline.
    Rcs {
        /// The spline, of time or of its logarithm.
        spline: NaturalSpline,
        /// Whether the spline is of log time.
        log_time: bool,
        /// Gauss–Legendre nodes between each pair of knots.
        nodes: usize,
    },
    /// A transform of survival is a restricted cubic spline of log time.
    RoystonParmar {
        /// The spline of log time.
        spline: NaturalSpline,
        /// Whether there is no hazard after the upper boundary (Andersson 2011). The coefficients must
        /// then give the spline no slope there.
        flat_tail: bool,
        /// The transform.
        link: Link,
    },
    /// The hazard is a sum of cubic splines with positive weights, and level after the last knot.
    MSpline(LevelledSpline),
    /// A standard distribution.
    Parametric(Parametric),
}

/// What a family's linear predictor is on the scale of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LevelScale {
    /// The log hazard.
    LogHazard,
    /// The log cumulative hazard, or another [`Link`].
    LogCumulativeHazard,
    /// Log time, so that a larger predictor means a longer life.
    LogTime,
}

impl Family {
    /// The functions of time on which the baseline and time-dependent effects are built.
    pub fn basis(&self, time: f64) -> Vec<f64> {
        match self {
            Self::ThinPlate { knots } => thin_plate_basis(knots, time),
            Self::Piecewise { knots } => {
                let piece = self.piece(time);
                (1..=knots.len()).map(|j| f64::from(j == piece)).collect()
            }
            Self::Rcs {
                spline,
                log_time: false,
                ..
            } => spline.basis(0, time),
            Self::Rcs { spline, .. } | Self::RoystonParmar { spline, .. } => {
                spline.basis(0, time.ln())
            }
            Self::MSpline(spline) => spline.values(time).split_off(1),
            Self::Parametric(_) => Vec::new(),
        }
    }

    /// The times at which the hazard changes form, the boundary knots included.
    pub fn knots(&self) -> Vec<f64> {
        match self {
            Self::ThinPlate { knots } | Self::Piecewise { knots } => knots.clone(),
            Self::Rcs {
                spline,
                log_time: false,
                ..
            } => spline.breaks(),
            Self::Rcs { spline, .. } | Self::RoystonParmar { spline, .. } => {
                spline.breaks().into_iter().map(f64::exp).collect()
            }
            Self::MSpline(spline) => [&spline.knots[..], &[spline.upper]].concat(),
            Self::Parametric(_) => Vec::new(),
        }
    }

    /// The time after which the hazard is zero, if there is one.
    pub fn cure_time(&self) -> Option<f64> {
        match self {
            Self::RoystonParmar {
                spline,
                flat_tail: true,
                ..
            } => Some(spline.upper.exp()),
            _ => None,
        }
    }

    /// The interior knots, on the scale of the family's spline.
    pub fn interior_knots(&mut self) -> Option<&mut Vec<f64>> {
        match self {
            Self::ThinPlate { knots } | Self::Piecewise { knots } => Some(knots),
            Self::Rcs { spline, .. } | Self::RoystonParmar { spline, .. } => {
                Some(&mut spline.knots)
            }
            Self::MSpline(spline) => Some(&mut spline.knots),
            Self::Parametric(_) => None,
        }
    }

    /// Which piece (a, b] of the hazard holds a time. Rows of one piece are cheapest together.
    pub fn piece(&self, time: f64) -> usize {
        let count_below = |knots: &[f64], x: f64| knots.partition_point(|knot| *knot < x);
        match self {
            Self::ThinPlate { knots } | Self::Piecewise { knots } => count_below(knots, time),
            Self::Rcs {
                spline, log_time, ..
            } => count_below(&spline.breaks(), if *log_time { time.ln() } else { time }),
            Self::RoystonParmar { .. } | Self::MSpline(_) | Self::Parametric(_) => 0,
        }
    }

    /// Whether the hazard is built on log time, and so has no value at time zero.
    pub fn uses_log_time(&self) -> bool {
        match self {
            Self::ThinPlate { .. } | Self::Piecewise { .. } | Self::MSpline(_) => false,
            Self::Rcs { log_time, .. } => *log_time,
            Self::RoystonParmar { .. } => true,
            Self::Parametric(distribution) => distribution.uses_log_time(),
        }
    }

    /// Whether the knots are finite and in order, as they must be in a family read from a file.
    pub fn is_valid(&self) -> bool {
        let knots = self.knots();
        let nodes = if let Self::Rcs { nodes, .. } = self {
            *nodes
        } else {
            1
        };
        (1..=128).contains(&nodes)
            && knots.is_sorted_by(|a, b| a < b)
            && knots.iter().all(|knot| knot.is_finite() && *knot >= 0.0)
    }

    /// Whether some coefficients make the hazard negative.
    pub fn can_be_negative(&self) -> bool {
        match self {
            Self::RoystonParmar { .. } => true,
            Self::ThinPlate { .. }
            | Self::Piecewise { .. }
            | Self::Rcs { .. }
            | Self::MSpline(_)
            | Self::Parametric(_) => false,
        }
    }

    /// What the linear predictor is on the scale of.
    pub fn level_scale(&self) -> LevelScale {
        match self {
            Self::ThinPlate { .. }
            | Self::Piecewise { .. }
            | Self::Rcs { .. }
            | Self::MSpline(_) => LevelScale::LogHazard,
            Self::RoystonParmar { .. } => LevelScale::LogCumulativeHazard,
            Self::Parametric(distribution) => distribution.level_scale(),
        }
    }

    /// Roughly how many times as much one evaluation costs as a Weibull's.
    pub fn relative_cost(&self) -> usize {
        match self {
            Self::Parametric(distribution) => distribution.relative_cost(),
            Self::ThinPlate { .. }
            | Self::Piecewise { .. }
            | Self::Rcs { .. }
            | Self::MSpline(_) => 1,
            Self::RoystonParmar { link, .. } => link.relative_cost(),
        }
    }

    /// Whether a posterior penalises the coefficients of its functions of time.
    pub fn is_penalised(&self) -> bool {
        match self {
            Self::ThinPlate { .. } | Self::MSpline(_) => true,
            Self::Piecewise { .. }
            | Self::Rcs { .. }
            | Self::RoystonParmar { .. }
            | Self::Parametric(_) => false,
        }
    }

    /// Whether each function of the basis acts in one stretch of time. Otherwise the first is a line.
    pub fn is_local(&self) -> bool {
        match self {
            Self::Piecewise { .. } | Self::MSpline(_) => true,
            Self::ThinPlate { .. }
            | Self::Rcs { .. }
            | Self::RoystonParmar { .. }
            | Self::Parametric(_) => false,
        }
    }

    /// The name of each shape parameter, and whether it is positive and so given as a logarithm.
    pub fn shapes(&self) -> &'static [(&'static str, bool)] {
        match self {
            Self::Parametric(distribution) => distribution.shapes(),
            Self::ThinPlate { .. }
            | Self::Piecewise { .. }
            | Self::Rcs { .. }
            | Self::MSpline(_)
            | Self::RoystonParmar { .. } => &[],
        }
    }
}
