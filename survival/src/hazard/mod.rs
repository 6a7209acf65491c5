//! Hazard families, each written once as burn tensor code.
//!
//! A [`Family`] turns times into a [`Span`] (data, prepared once) and a [`Predictor`] into a
//! [`Curve`] (parameters). Their meeting, [`Curve::over`], serves the likelihood, external
//! evidence and prediction alike. Every tensor has one entry per row, or one entry for all rows.

mod parametric;
mod pieces;
mod royston_parmar;
#[cfg(test)]
mod tests;
mod waning;

use engine::special::{log_add_exp, softplus};
use engine::{Device, Tensor};

use crate::spline::{NaturalSpline, thin_plate_basis};
pub use parametric::Parametric;
use pieces::{Pieces, PiecesCurve, PiecesSpan};
use royston_parmar::{SplineCurve, SplineTimes};
pub use waning::Waning;

/// Stands for an infinite cumulative hazard, where a product or a difference would make that NaN.
pub const ENDLESS: f64 = 1e300;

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
    /// The log cumulative hazard is a restricted cubic spline of log time.
    RoystonParmar {
        /// The spline of log time.
        spline: NaturalSpline,
        /// Whether there is no hazard after the upper boundary (Andersson 2011). The coefficients must
        /// then give the spline no slope there.
        flat_tail: bool,
    },
    /// A standard distribution.
    Parametric(Parametric),
}

/// What a family's linear predictor is on the scale of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LevelScale {
    /// The log hazard.
    LogHazard,
    /// The log cumulative hazard.
    LogCumulativeHazard,
    /// Log time, so that a larger predictor means a longer life.
    LogTime,
}

/// What the covariates and parameters contribute to a hazard.
pub struct Predictor<'a> {
    /// The part of the linear predictor that is constant over follow-up.
    pub level: Tensor<1>,
    /// Σⱼ wⱼ cⱼ for weights w, where cⱼ is each row's coefficient of the family's basis function j.
    pub along: Along<'a>,
    /// The family's shape parameters, on the real line: see [`Family::shapes`].
    pub shapes: Vec<Tensor<1>>,
    /// The log odds of cure, in a mixture cure model.
    pub cure: Option<Tensor<1>>,
}

/// See [`Predictor::along`].
pub type Along<'a> = Box<dyn Fn(&[f64]) -> Tensor<1> + 'a>;

/// A hazard over a span of time.
#[derive(Clone, Debug)]
pub struct Point {
    /// The hazard's integral over the span.
    pub cumulative: Tensor<1>,
    /// The hazard at the span's end.
    pub hazard: Tensor<1>,
    /// Its logarithm, accurate where the hazard itself underflows.
    pub log_hazard: Tensor<1>,
}

impl Point {
    fn from_log_hazard(cumulative: Tensor<1>, log_hazard: Tensor<1>) -> Self {
        let hazard = log_hazard.clone().exp();
        Self {
            cumulative,
            hazard,
            log_hazard,
        }
    }

    /// Mixes in cured patients: S = π + (1 − π) Sᵤ.
    fn with_cure(self, log_odds: Tensor<1>) -> Self {
        let log_cured = -softplus(-log_odds.clone());
        let log_uncured = -softplus(log_odds) - self.cumulative;
        let cumulative = -log_add_exp(log_cured, log_uncured.clone());
        let log_share_uncured = log_uncured + cumulative.clone();
        Self {
            cumulative,
            hazard: self.hazard * log_share_uncured.clone().exp(),
            log_hazard: self.log_hazard + log_share_uncured,
        }
    }
}

/// Times of follow-up, prepared for one family on one device.
pub struct Span(Prepared);

enum Prepared {
    Pieces(PiecesSpan),
    Spline(SplineTimes),
    LogTime(Tensor<1>),
    /// Time zero has no logarithm: those rows are evaluated elsewhere and multiplied by 0.
    FromZero {
        span: Box<Span>,
        started: Tensor<1>,
    },
    Difference {
        from: Box<Span>,
        to: Box<Span>,
    },
}

/// A column on the device, with one entry if all rows are equal.
pub fn compact(values: &[f64], device: &Device) -> Tensor<1> {
    let uniform = values.iter().all(|value| *value == values[0]);
    engine::column(if uniform { &values[..1] } else { values }, device)
}

fn compact_map(values: &[f64], device: &Device, map: impl Fn(f64) -> f64) -> Tensor<1> {
    compact(
        &values.iter().map(|&value| map(value)).collect::<Vec<_>>(),
        device,
    )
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
            Self::Parametric(_) => Vec::new(),
        }
    }

    /// The time after which the hazard is zero, if there is one.
    pub fn cure_time(&self) -> Option<f64> {
        match self {
            Self::RoystonParmar {
                spline,
                flat_tail: true,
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
            Self::RoystonParmar { .. } | Self::Parametric(_) => 0,
        }
    }

    /// Whether the hazard is built on log time, and so has no value at time zero.
    pub fn uses_log_time(&self) -> bool {
        match self {
            Self::ThinPlate { .. } | Self::Piecewise { .. } => false,
            Self::Rcs { log_time, .. } => *log_time,
            Self::RoystonParmar { .. } | Self::Parametric(_) => true,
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
            | Self::Parametric(_) => false,
        }
    }

    /// What the linear predictor is on the scale of.
    pub fn level_scale(&self) -> LevelScale {
        match self {
            Self::ThinPlate { .. } | Self::Piecewise { .. } | Self::Rcs { .. } => {
                LevelScale::LogHazard
            }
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
            | Self::RoystonParmar { .. } => 1,
        }
    }

    /// Whether the coefficients of the basis after its first function share a penalty.
    pub fn is_penalised(&self) -> bool {
        match self {
            Self::ThinPlate { .. } => true,
            Self::Piecewise { .. }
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
            | Self::RoystonParmar { .. } => &[],
        }
    }

    /// Prepares the spans from 0 to each of `times`, which is not empty.
    pub fn until(&self, times: &[f64], device: &Device) -> Span {
        if self.uses_log_time() && times.contains(&0.0) {
            let moved: Vec<f64> = times
                .iter()
                .map(|&t| if t > 0.0 { t } else { 1.0 })
                .collect();
            return Span(Prepared::FromZero {
                span: Box::new(self.until(&moved, device)),
                started: compact_map(times, device, |time| f64::from(time > 0.0)),
            });
        }
        Span(match self {
            Self::ThinPlate { .. } | Self::Piecewise { .. } | Self::Rcs { .. } => {
                let pieces = Pieces::of(self).unwrap_or_default();
                Prepared::Pieces(pieces.span(None, times, device))
            }
            Self::RoystonParmar { spline, flat_tail } => {
                Prepared::Spline(SplineTimes::new(spline, *flat_tail, times, device))
            }
            Self::Parametric(_) => Prepared::LogTime(compact_map(times, device, f64::ln)),
        })
    }

    /// Prepares the spans (from, to], for curves with or without `cure`.
    pub fn between(&self, from: &[f64], to: &[f64], cure: bool, device: &Device) -> Span {
        if from.iter().all(|time| *time == 0.0) {
            return self.until(to, device);
        }
        // Integrating from the start of the span avoids subtracting two large numbers.
        let direct = !(cure || self.uses_log_time() && from.contains(&0.0));
        Span(match Pieces::of(self).filter(|_| direct) {
            Some(pieces) => Prepared::Pieces(pieces.span(Some(from), to, device)),
            None => Prepared::Difference {
                from: Box::new(self.until(from, device)),
                to: Box::new(self.until(to, device)),
            },
        })
    }

    /// The hazard of the rows that `predictor` describes.
    pub fn curve<'a>(&self, predictor: Predictor<'a>) -> Curve<'a> {
        let Predictor {
            level,
            along,
            shapes,
            cure,
        } = predictor;
        let form = match self {
            Self::Parametric(distribution) => {
                Form::Parametric(*distribution, Box::new(level), shapes)
            }
            Self::RoystonParmar { spline, .. } => {
                Form::Spline(Box::new(SplineCurve::new(spline, level, along)))
            }
            Self::ThinPlate { .. } | Self::Piecewise { .. } | Self::Rcs { .. } => {
                let pieces = Pieces::of(self).unwrap_or_default();
                Form::Pieces(Box::new(PiecesCurve::new(pieces, level, along)))
            }
        };
        Curve {
            form,
            cure,
            is_bounded: false,
        }
    }
}

/// The hazard of some rows, as a function of time.
pub struct Curve<'a> {
    form: Form<'a>,
    cure: Option<Tensor<1>>,
    is_bounded: bool,
}

enum Form<'a> {
    Pieces(Box<PiecesCurve<'a>>),
    Spline(Box<SplineCurve<'a>>),
    Parametric(Parametric, Box<Tensor<1>>, Vec<Tensor<1>>),
}

impl Curve<'_> {
    /// Takes a cumulative hazard that overflows, or has no integral near time 0, for certain death.
    /// The result is for prediction: to a likelihood, such a curve is outside the support.
    #[must_use]
    pub fn bounded(mut self) -> Self {
        self.is_bounded = true;
        if let Form::Pieces(curve) = &mut self.form {
            curve.is_bounded = true;
        }
        self
    }

    /// −log of the share who are cured, in a mixture cure model.
    pub fn cumulative_of_cure(&self) -> Option<Tensor<1>> {
        (self.cure.clone()).map(|log_odds| softplus(-log_odds))
    }

    fn bound(&self, mut point: Point) -> Point {
        if self.is_bounded {
            point.cumulative = point.cumulative.clamp_max(ENDLESS);
        }
        point
    }

    /// Holds the cumulative hazard level wherever it would fall, so that survival never rises.
    /// The result is for prediction.
    #[must_use]
    pub fn never_rising(mut self) -> Self {
        if let Form::Spline(curve) = &mut self.form {
            curve.find_peaks();
        }
        self
    }

    /// The hazard over a span.
    ///
    /// # Panics
    /// If the span was prepared by another family.
    pub fn over(&mut self, span: &Span) -> Point {
        let point = match (&span.0, &mut self.form) {
            (Prepared::Difference { from, to }, _) => {
                let ends = [self.over(from), self.over(to)];
                let [before, mut point] = ends.map(|point| self.bound(point));
                point.cumulative = point.cumulative - before.cumulative;
                return point;
            }
            (Prepared::FromZero { span, started }, _) => {
                let point = self.over(span);
                let mut point = self.bound(point);
                point.cumulative = point.cumulative * started.clone();
                return point;
            }
            (Prepared::Pieces(span), Form::Pieces(curve)) => curve.over(span),
            (Prepared::Spline(times), Form::Spline(curve)) => curve.at(times),
            (Prepared::LogTime(log_time), Form::Parametric(distribution, level, shapes)) => {
                distribution.at(log_time.clone(), (**level).clone(), shapes)
            }
            _ => panic!("a span serves only the family that prepared it"),
        };
        match &self.cure {
            Some(log_odds) => self.bound(point).with_cure(log_odds.clone()),
            None => point,
        }
    }
}
