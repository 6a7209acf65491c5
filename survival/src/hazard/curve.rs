//! Prepared times, the hazard of some rows, and their meeting.

use engine::special::softplus;
use engine::{Device, Tensor};

use super::m_spline::{MSplineCurve, MSplineTimes};
use super::pieces::{Pieces, PiecesCurve, PiecesSpan};
use super::royston_parmar::{SplineCurve, SplineTimes};
use super::{ENDLESS, Family, Parametric, Point, compact, compact_map};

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

impl Family {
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
        let cumulative = softplus(-self.cure.clone()?);
        Some(
            (self.log_ratio.iter()).fold(cumulative, |product, log_ratio| {
                product * log_ratio.clone().exp()
            }),
        )
    }

    fn bound(&self, mut point: Point) -> Point {
        if self.is_bounded {
            point.cumulative = point.cumulative.clamp_max(ENDLESS);
        }
        point
    }

    /// Holds the cumulative hazard level wherever it would fall, so that survival never rises. The curve
    /// is followed both ways from an `anchor`, a time at which it is well known. The result is for prediction.
    #[must_use]
    pub fn never_rising(mut self, anchor: f64) -> Self {
        if let Form::Spline(curve) = &mut self.form {
            curve.hold_about(anchor.ln());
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
                point.log_density =
                    (point.log_density).map(|log_density| log_density + before.cumulative.clone());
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
