//! Hazard families, each written once as burn tensor code.
//!
//! A [`Family`] turns times into a [`Span`] (data, prepared once) and a [`Predictor`] into a
//! [`Curve`] (parameters). Their meeting, [`Curve::over`], serves the likelihood, external
//! evidence and prediction alike. Every tensor has one entry per row, or one entry for all rows.

mod m_spline;
mod parametric;
mod pieces;
mod royston_parmar;
#[cfg(test)]
mod tests;
mod waning;

use engine::special::{expm1, log_add_exp, softplus};
use engine::{Device, Tensor};

use crate::spline::{NaturalSpline, thin_plate_basis};
pub use m_spline::LevelledSpline;
use m_spline::{MSplineCurve, MSplineTimes};
pub use parametric::Parametric;
use pieces::{Pieces, PiecesCurve, PiecesSpan};
pub use royston_parmar::Link;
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

/// What the covariates and parameters contribute to a hazard.
pub struct Predictor<'a> {
    /// The part of the linear predictor that is constant over follow-up.
    pub level: Tensor<1>,
    /// Σⱼ wⱼ cⱼ for weights w, where cⱼ is each row's coefficient of the family's basis function j.
    pub along: Along<'a>,
    /// The family's shape parameters, on the real line: see [`Family::shapes`].
    pub shapes: Vec<Tensor<1>>,
    /// The log odds of cure, in a cure model.
    pub cure: Option<Tensor<1>>,
    /// Whether survival is then π^(1 − Sᵤ), and not the mixture π + (1 − π) Sᵤ.
    pub non_mixture: bool,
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
    /// log h − H, where that is known without either.
    log_density: Option<Tensor<1>>,
}

impl Point {
    fn new(cumulative: Tensor<1>, hazard: Tensor<1>, log_hazard: Tensor<1>) -> Self {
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

    fn from_log_hazard(cumulative: Tensor<1>, log_hazard: Tensor<1>) -> Self {
        Self::new(cumulative, log_hazard.clone().exp(), log_hazard)
    }

    fn times(self, log_ratio: Tensor<1>) -> Self {
        let ratio = log_ratio.clone().exp();
        Self::new(
            self.cumulative * ratio.clone(),
            self.hazard * ratio,
            self.log_hazard + log_ratio,
        )
    }

    /// Bounds the cumulative hazard at θ = −log π: H = θ (1 − Sᵤ).
    fn with_bound(self, log_odds: Tensor<1>) -> Self {
        let bound = softplus(-log_odds);
        let log_hazard = self.log_hazard + bound.clone().log() - self.cumulative.clone();
        let hazard = self.hazard * (-self.cumulative.clone()).exp() * bound.clone();
        Self::new(-expm1(-self.cumulative) * bound, hazard, log_hazard)
    }

    /// Mixes in cured patients: S = π + (1 − π) Sᵤ.
    fn with_cure(self, log_odds: Tensor<1>) -> Self {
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

/// Times of follow-up, prepared for one family on one device.
pub struct Span(Prepared);

enum Prepared {
    Pieces(PiecesSpan),
    Spline(SplineTimes),
    MSpline(MSplineTimes),
    /// The times, on the scale of a distribution.
    Times(Tensor<1>),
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

    /// Whether the coefficient of a function of time, counted from 0, shares a penalty with others.
    pub fn is_penalised(&self, function: usize) -> bool {
        match self {
            Self::ThinPlate { .. } => function > 0,
            Self::MSpline(_) => true,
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
            Self::RoystonParmar {
                spline, flat_tail, ..
            } => Prepared::Spline(SplineTimes::new(spline, *flat_tail, times, device)),
            Self::MSpline(spline) => Prepared::MSpline(MSplineTimes::new(spline, times, device)),
            Self::Parametric(_) if self.uses_log_time() => {
                Prepared::Times(compact_map(times, device, f64::ln))
            }
            Self::Parametric(_) => Prepared::Times(compact(times, device)),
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
            non_mixture,
        } = predictor;
        let form = match self {
            Self::Parametric(distribution) => {
                Form::Parametric(*distribution, Box::new(level), shapes)
            }
            Self::RoystonParmar { spline, link, .. } => {
                Form::Spline(Box::new(SplineCurve::new(spline, *link, level, along)))
            }
            Self::MSpline(spline) => {
                Form::MSpline(Box::new(MSplineCurve::new(spline, level, &along)))
            }
            Self::ThinPlate { .. } | Self::Piecewise { .. } | Self::Rcs { .. } => {
                let pieces = Pieces::of(self).unwrap_or_default();
                Form::Pieces(Box::new(PiecesCurve::new(pieces, level, along)))
            }
        };
        Curve {
            form,
            cure,
            non_mixture,
            log_ratio: None,
            is_bounded: false,
        }
    }
}

/// The hazard of some rows, as a function of time.
pub struct Curve<'a> {
    form: Form<'a>,
    cure: Option<Tensor<1>>,
    non_mixture: bool,
    log_ratio: Option<Tensor<1>>,
    is_bounded: bool,
}

enum Form<'a> {
    Pieces(Box<PiecesCurve<'a>>),
    Spline(Box<SplineCurve<'a>>),
    MSpline(Box<MSplineCurve>),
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

    /// Multiplies the whole hazard by a ratio, if its logarithm is given.
    #[must_use]
    pub fn times(self, log_ratio: Option<Tensor<1>>) -> Self {
        Self { log_ratio, ..self }
    }

    /// −log of the share who are cured, in a model with log odds of cure.
    pub fn cumulative_of_cure(&self) -> Option<Tensor<1>> {
        let own = softplus(-self.cure.clone()?);
        Some((self.log_ratio.iter()).fold(own, |own, log_ratio| own * log_ratio.clone().exp()))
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
                point.log_density = (point.log_density).map(|own| own + before.cumulative.clone());
                point.cumulative = point.cumulative - before.cumulative;
                return point;
            }
            (Prepared::FromZero { span, started }, _) => {
                let point = self.over(span);
                let mut point = self.bound(point);
                (point.cumulative, point.log_density) = (point.cumulative * started.clone(), None);
                return point;
            }
            (Prepared::Pieces(span), Form::Pieces(curve)) => curve.over(span),
            (Prepared::Spline(times), Form::Spline(curve)) => curve.at(times),
            (Prepared::MSpline(times), Form::MSpline(curve)) => curve.at(times),
            (Prepared::Times(times), Form::Parametric(distribution, level, shapes)) => {
                distribution.at(times.clone(), (**level).clone(), shapes)
            }
            _ => panic!("a span serves only the family that prepared it"),
        };
        let point = match self.cure.clone() {
            Some(log_odds) if self.non_mixture => self.bound(point).with_bound(log_odds),
            Some(log_odds) => self.bound(point).with_cure(log_odds),
            None => point,
        };
        self.log_ratio.iter().cloned().fold(point, Point::times)
    }
}
