//! Families whose log hazard is a polynomial between knots: piecewise, thin-plate and rcs.
//!
//! The variable u is time or log time. Within a piece the log hazard is Σ pₘ vᵐ with
//! v = u − origin, and the cumulative hazard is the integral of exp(log h), times eᵘ on log time.

use engine::special::exprel;
use engine::{Device, Tensor};

use super::{Along, ENDLESS, Family, Point, compact, compact_map};
use crate::quadrature::Rule;

/// One polynomial piece, over lower < v ≤ upper.
#[derive(Clone)]
struct Piece {
    origin: f64,
    lower: f64,
    upper: f64,
    /// For each power of v, its coefficient as weights on the family's basis.
    powers: Vec<Vec<f64>>,
}

#[derive(Clone, Default)]
pub(super) struct Pieces {
    pieces: Vec<Piece>,
    log_time: bool,
    nodes: usize,
}

/// The parts of the pieces that rows pass through.
pub(super) struct PiecesSpan {
    /// Every row passes through the whole of this many pieces.
    whole: usize,
    parts: Vec<Part>,
}

struct Part {
    piece: usize,
    /// Where rows enter the piece; `None` at its lower end.
    from: Option<Tensor<1>>,
    to: Tensor<1>,
    /// `to`, if every row passes from the start of a straight piece to that one point.
    shared_end: Option<f64>,
    /// 1 for the rows that end in the piece, if any do.
    ending: Option<Tensor<1>>,
}

impl Pieces {
    pub(super) fn of(family: &Family) -> Option<Self> {
        let intervals =
            |knots: &[f64], powers: &dyn Fn(usize, f64) -> Vec<Vec<f64>>, first: f64| {
                let origins = std::iter::once(first).chain(knots.iter().copied());
                let piece = |(index, origin): (usize, f64)| Piece {
                    origin,
                    lower: 0.0,
                    upper: knots.get(index).map_or(f64::INFINITY, |end| end - origin),
                    powers: powers(index, origin),
                };
                origins.enumerate().map(piece).collect::<Vec<_>>()
            };
        let on_time = |pieces| Self {
            pieces,
            log_time: false,
            nodes: 0,
        };
        match family {
            Family::Piecewise { knots } => {
                let level =
                    |index, _| vec![(1..=knots.len()).map(|j| f64::from(j == index)).collect()];
                Some(on_time(intervals(knots, &level, 0.0)))
            }
            Family::ThinPlate { knots } => {
                let line = |index, origin| {
                    let slope = (0..=knots.len()).map(|j| if j <= index { 1.0 } else { -1.0 });
                    vec![family.basis(origin), slope.collect()]
                };
                Some(on_time(intervals(knots, &line, 0.0)))
            }
            Family::Rcs {
                spline,
                log_time,
                nodes,
            } => {
                let breaks = spline.breaks();
                let polynomial = |index: usize, origin| {
                    let terms = if index == 0 || index == breaks.len() {
                        2
                    } else {
                        4
                    };
                    (0..terms)
                        .map(|order| spline.basis(order, origin))
                        .collect()
                };
                let first = if *log_time { breaks[0] } else { 0.0 };
                let mut pieces = intervals(&breaks, &polynomial, first);
                if *log_time {
                    pieces[0].lower = f64::NEG_INFINITY;
                }
                Some(Self {
                    pieces,
                    log_time: *log_time,
                    nodes: *nodes,
                })
            }
            Family::RoystonParmar { .. } | Family::MSpline(_) | Family::Parametric(_) => None,
        }
    }

    pub(super) fn span(&self, from: Option<&[f64]>, to: &[f64], device: &Device) -> PiecesSpan {
        let scaled = |times: &[f64]| {
            linalg::rows::map(times.len(), |row| {
                if self.log_time {
                    times[row].ln()
                } else {
                    times[row]
                }
            })
        };
        let holder = |u: f64| self.pieces[1..].partition_point(|piece| piece.origin < u);
        let (from, to) = (from.map(scaled), scaled(to));
        let extreme = |times: &[f64], pick: fn(f64, f64) -> f64| {
            times.iter().copied().reduce(pick).map_or(0, holder)
        };
        let first = extreme(from.as_ref().unwrap_or(&to), f64::min);
        let (first_end, last) = (extreme(&to, f64::min), extreme(&to, f64::max));
        let part = |index: usize| {
            let piece = &self.pieces[index];
            let inside = |u: f64| (u - piece.origin).clamp(piece.lower, piece.upper);
            let ends_here = |u: f64| holder(u) == index;
            let entering = from
                .as_ref()
                .filter(|from| from.iter().any(|&u| inside(u) > piece.lower));
            Part {
                piece: index,
                from: entering.map(|from| compact_map(from, device, inside)),
                to: compact_map(&to, device, inside),
                shared_end: (from.is_none()
                    && to.len() == 1
                    && piece.powers.len() == 2
                    && !self.log_time)
                    .then(|| inside(to[0])),
                ending: (index >= first_end && to.iter().any(|&u| ends_here(u))).then(|| {
                    match first_end == last {
                        true => compact(&[1.0], device),
                        false => compact_map(&to, device, |u| ends_here(u).into()),
                    }
                }),
            }
        };
        PiecesSpan {
            whole: if from.is_some() { 0 } else { first },
            parts: (first..=last).map(part).collect(),
        }
    }
}

/// The hazard of some rows. The constant factor exp(level) is applied last, so that without
/// time-dependent effects whole pieces are integrated once for all rows.
pub(super) struct PiecesCurve<'a> {
    pieces: Pieces,
    level: Tensor<1>,
    along: Along<'a>,
    polynomials: Vec<Polynomial>,
    /// The integral over the first k + 1 whole pieces.
    totals: Vec<Tensor<1>>,
    walked: Option<Walk>,
    pub(super) is_bounded: bool,
}

/// How far all rows have come along a straight piece.
struct Walk {
    piece: usize,
    end: f64,
    hazard: Tensor<1>,
    integral: Tensor<1>,
}

#[derive(Clone)]
struct Polynomial {
    powers: Vec<Tensor<1>>,
    /// exp(p₀), the hazard at the origin.
    start: Tensor<1>,
}

impl Polynomial {
    fn log_hazard(&self, v: &Tensor<1>) -> Tensor<1> {
        let mut powers = self.powers.iter().rev().cloned();
        let highest = powers.next().unwrap_or_else(|| v.zeros_like());
        powers.fold(highest, |sum, power| sum * v.clone() + power)
    }

    fn hazard(&self, v: &Tensor<1>) -> Tensor<1> {
        match &self.powers[..] {
            [_] => self.start.clone(),
            // The same exponential as in the piece's integral.
            [_, slope] => self.start.clone() * (slope.clone() * v.clone()).exp(),
            _ => self.log_hazard(v).exp(),
        }
    }
}

impl<'a> PiecesCurve<'a> {
    pub(super) fn new(pieces: Pieces, level: Tensor<1>, along: Along<'a>) -> Self {
        Self {
            pieces,
            level,
            along,
            polynomials: Vec::new(),
            totals: Vec::new(),
            walked: None,
            is_bounded: false,
        }
    }

    fn constant(&self, value: f64) -> Tensor<1> {
        engine::column(&[value], &self.level.device())
    }

    fn polynomial(&mut self, index: usize) -> Polynomial {
        while self.polynomials.len() <= index {
            let next = self.polynomials.len();
            let weights = &self.pieces.pieces[next].powers;
            let powers: Vec<_> = weights
                .iter()
                .map(|weights| (self.along)(weights))
                .collect();
            let start = match self.polynomials.last() {
                // A continuous hazard starts where the line before it ends.
                Some(before) if before.powers.len() == 2 => {
                    before.hazard(&self.constant(self.pieces.pieces[next - 1].upper))
                }
                _ => powers[0].clone().exp(),
            };
            self.polynomials.push(Polynomial { powers, start });
        }
        self.polynomials[index].clone()
    }

    fn integral(&mut self, index: usize, from: Option<Tensor<1>>, to: Tensor<1>) -> Tensor<1> {
        let Piece { origin, lower, .. } = self.pieces.pieces[index];
        let mut integrand = self.polynomial(index);
        if self.pieces.log_time {
            // dt = exp(origin + v) dv
            integrand.start = integrand.start * origin.exp();
            integrand.powers[0] = integrand.powers[0].clone() + origin;
            integrand.powers[1] = integrand.powers[1].clone() + 1.0;
        }
        let width = from.clone().map_or(to.clone(), |from| to.clone() - from);
        match (&integrand.powers[..], from) {
            ([_], _) => integrand.start * width,
            // The integral from −∞ diverges unless the slope is positive: the logarithm is NaN.
            ([_, slope], None) if lower.is_infinite() => {
                let slope = match self.is_bounded {
                    true => slope.clone().clamp_min(ENDLESS.recip()),
                    false => slope.clone(),
                };
                integrand.hazard(&to) * (-slope.log()).exp()
            }
            ([_, slope], from) => {
                let start = from.map_or(integrand.start.clone(), |from| integrand.hazard(&from));
                start * (exprel(slope.clone() * width.clone()) * width)
            }
            (_, from) => {
                let rule = Rule::legendre(self.pieces.nodes);
                let values = rule.points().map(|(node, weight)| {
                    let step = width.clone() * node;
                    let v = from.clone().map_or(step.clone(), |from| from + step);
                    integrand.hazard(&v) * weight
                });
                self.sum(values) * width
            }
        }
    }

    fn sum(&self, parts: impl IntoIterator<Item = Tensor<1>>) -> Tensor<1> {
        let sum = parts.into_iter().reduce(|sum, part| sum + part);
        sum.unwrap_or_else(|| self.constant(0.0))
    }

    fn whole_pieces(&mut self, count: usize) -> Option<Tensor<1>> {
        while self.totals.len() < count {
            let index = self.totals.len();
            let end = self.constant(self.pieces.pieces[index].upper);
            let integral = self.integral(index, None, end);
            let before = self.totals.last().cloned();
            self.totals
                .push(self.sum(before.into_iter().chain([integral])));
        }
        count.checked_sub(1).map(|last| self.totals[last].clone())
    }

    /// The integral and the hazard at `end`, going on from the last point that was asked for.
    /// Equal steps share their exponential, which halves the cost of a curve at many times.
    fn walk(&mut self, piece: usize, end: f64) -> (Tensor<1>, Tensor<1>) {
        let Polynomial { powers, start } = self.polynomial(piece);
        let (step, hazard, integral) = match self.walked.take() {
            Some(last) if last.piece == piece && last.end < end => {
                // Dropping the last 12 bits makes steps equal that differ only by rounding.
                let step = f64::from_bits(((end - last.end).to_bits() + 0x800) & !0xfff);
                (step, last.hazard, last.integral)
            }
            _ => (end, start, self.constant(0.0)),
        };
        let rise = powers[1].clone() * step;
        let integral = integral + hazard.clone() * (exprel(rise.clone()) * step);
        let hazard = hazard * rise.exp();
        self.walked = Some(Walk {
            piece,
            end,
            hazard: hazard.clone(),
            integral: integral.clone(),
        });
        (integral, hazard)
    }

    pub(super) fn over(&mut self, span: &PiecesSpan) -> Point {
        let mut integrals = Vec::from_iter(self.whole_pieces(span.whole));
        let (mut hazards, mut log_hazards) = (Vec::new(), Vec::new());
        for part in &span.parts {
            let polynomial = self.polynomial(part.piece);
            let (integral, hazard) = match part.shared_end {
                Some(end) => self.walk(part.piece, end),
                None => (
                    self.integral(part.piece, part.from.clone(), part.to.clone()),
                    polynomial.hazard(&part.to),
                ),
            };
            integrals.push(integral);
            if let Some(rows) = &part.ending {
                hazards.push(hazard * rows.clone());
                log_hazards.push(polynomial.log_hazard(&part.to) * rows.clone());
            }
        }
        let factor = self.level.clone().exp();
        Point::new(
            self.sum(integrals) * factor.clone(),
            self.sum(hazards) * factor,
            self.sum(log_hazards) + self.level.clone(),
        )
    }
}
