//! The Royston–Parmar family: a link of survival is s(log t), so h = (dH/ds) s′ / t.
//!
//! The spline's own basis is nearly collinear, which single precision cannot bear, so the tensors
//! hold its orthonormal form.

use std::f64::consts::TAU;

use engine::special::{log_normal_tail, softplus};
use engine::{Device, Tensor};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Along, Point, compact, compact_map};
use crate::spline::{NaturalSpline, unit_vector};
use linalg::dot;

/// What a `royston-parmar` baseline is a spline for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Link {
    /// The log cumulative hazard. Without knots this is the Weibull distribution.
    #[default]
    Hazard,
    /// The log odds of having died. Without knots, the log-logistic.
    Odds,
    /// The normal quantile of the share who have died. Without knots, the log-normal.
    Normal,
}

impl Link {
    pub(super) fn relative_cost(self) -> usize {
        match self {
            Self::Hazard | Self::Odds => 1,
            Self::Normal => 4,
        }
    }

    /// The cumulative hazard H at a value s of the spline, and log dH/ds.
    fn inverse(self, value: Tensor<1>) -> (Tensor<1>, Tensor<1>) {
        match self {
            Self::Hazard => (value.clone().exp(), value),
            Self::Odds => {
                let cumulative = softplus(value.clone());
                (cumulative.clone(), value - cumulative)
            }
            Self::Normal => {
                let cumulative = -log_normal_tail(value.clone());
                (
                    cumulative.clone(),
                    cumulative - value.square() * 0.5 - TAU.ln() / 2.0,
                )
            }
        }
    }
}

/// The orthonormal basis and its slope at some times.
pub(super) struct SplineTimes {
    log_time: Tensor<1>,
    values: Vec<Tensor<1>>,
    slopes: Vec<Tensor<1>>,
}

impl SplineTimes {
    pub(super) fn new(
        spline: &NaturalSpline,
        flat_tail: bool,
        times: &[f64],
        device: &Device,
    ) -> Self {
        let functions = spline.orthonormal();
        let basis = |order: usize| {
            let mut columns = vec![Vec::with_capacity(times.len()); functions.len()];
            for time in times {
                // Rounding would leave a flat tail a slope of either sign.
                let plain = match (flat_tail && time.ln() >= spline.upper - 1e-9, order) {
                    (false, _) => spline.basis(order, time.ln()),
                    (true, 0) => spline.basis(0, spline.upper),
                    (true, _) => vec![0.0; spline.size()],
                };
                for (column, (weights, mean)) in columns.iter_mut().zip(&functions) {
                    column.push(dot(weights, &plain) - if order == 0 { *mean } else { 0.0 });
                }
            }
            columns
                .iter()
                .map(|column| compact(column, device))
                .collect()
        };
        Self {
            log_time: compact_map(times, device, f64::ln),
            values: basis(0),
            slopes: basis(1),
        }
    }
}

pub(super) struct SplineCurve<'a> {
    spline: NaturalSpline,
    link: Link,
    level: Tensor<1>,
    along: Along<'a>,
    coefficients: Vec<Tensor<1>>,
    /// The mean of the spline between its boundary knots.
    mean: Tensor<1>,
    turns: Option<Turns>,
}

/// Where a spline may turn, each as a log time and a height. The anchor is among both kinds.
struct Turns {
    /// Candidates for the local maxima after the anchor, and for the minima before it.
    peaks: Vec<[Tensor<1>; 2]>,
    troughs: Vec<[Tensor<1>; 2]>,
}

impl<'a> SplineCurve<'a> {
    pub(super) fn new(
        spline: &NaturalSpline,
        link: Link,
        level: Tensor<1>,
        along: Along<'a>,
    ) -> Self {
        // Each orthonormal function's coefficient is along one column of the inverse of their
        // triangular matrix of weights.
        let functions = spline.orthonormal();
        let solve = |mut column: Vec<f64>| {
            for (j, (weights, _)) in functions.iter().enumerate() {
                column[j] = (column[j] - dot(&weights[..j], &column)) / weights[j];
            }
            along(&column)
        };
        let size = functions.len();
        let coefficients = (0..size).map(|j| solve(unit_vector(size, j))).collect();
        let mean = solve(functions.iter().map(|(_, mean)| *mean).collect());
        Self {
            spline: spline.clone(),
            link,
            level,
            along,
            coefficients,
            mean,
            turns: None,
        }
    }

    /// A cubic Σ pₘ vᵐ peaks at v = p₁ / (√(p₂² − 3 p₁ p₃) − p₂), and the root's other sign gives its
    /// trough. Where it has none, this is some other point of the curve, which does no harm.
    fn turn(&self, [from, to]: [f64; 2], sign: f64) -> [Tensor<1>; 2] {
        let [p0, p1, p2, p3] =
            [0, 1, 2, 3].map(|order| (self.along)(&self.spline.basis(order, from)));
        let root = (p2.clone().square() - p1.clone() * p3.clone() * 3.0)
            .clamp_min(1e-300)
            .sqrt();
        let v = p1.clone() / (root * sign - p2.clone());
        let v = v.clone().mask_fill(v.is_nan(), 0.0).clamp(0.0, to - from);
        let height = ((p3 * v.clone() + p2) * v.clone() + p1) * v.clone() + p0;
        [v + from, height]
    }

    /// Makes the spline its running maximum after an `anchor`, and its running minimum back from it.
    /// A maximum from time 0 would carry the noise of the first days through all of follow-up.
    pub(super) fn hold_about(&mut self, anchor: f64) {
        let anchor = anchor.clamp(self.spline.lower, self.spline.upper);
        let (earlier, later) = (self.spline.breaks().into_iter()).partition(|knot| *knot < anchor);
        let turns = |breaks: [Vec<f64>; 2], sign: f64| {
            let breaks = [&breaks[0][..], &[anchor], &breaks[1]].concat();
            let place = engine::column(&[anchor], &self.level.device());
            let pieces = breaks
                .windows(2)
                .map(|ends| self.turn([ends[0], ends[1]], sign));
            Vec::from_iter(pieces.chain([[place, (self.along)(&self.spline.basis(0, anchor))]]))
        };
        self.turns = Some(Turns {
            peaks: turns([Vec::new(), later], 1.0),
            troughs: turns([earlier, Vec::new()], -1.0),
        });
    }

    pub(super) fn at(&self, times: &SplineTimes) -> Point {
        let combine = |basis: &[Tensor<1>]| {
            let terms = basis.iter().zip(&self.coefficients);
            let zero = engine::column(&[0.0], &self.level.device());
            terms.fold(zero, |sum, (b, c)| sum + b.clone() * c.clone())
        };
        let mut value = combine(&times.values) + self.mean.clone();
        let mut slope = combine(&times.slopes);
        if let Some(turns) = &self.turns {
            // How far the curve has turned back, since the candidates that lie between it and the anchor.
            let retreat = |candidates: &[[Tensor<1>; 2]], side: f64| {
                let most = candidates
                    .iter()
                    .fold(value.zeros_like(), |most, [place, height]| {
                        let is_beyond =
                            ((times.log_time.clone() - place.clone()) * side).lower_elem(0.0);
                        most.max_pair(
                            ((height.clone() - value.clone()) * side).mask_fill(is_beyond, 0.0),
                        )
                    });
                most * side
            };
            let shift = retreat(&turns.peaks, 1.0) + retreat(&turns.troughs, -1.0);
            // The margin keeps rounding at a candidate that is no turn from zeroing the hazard.
            let held = shift.clone().abs().greater_elem(1e-10);
            slope = (slope + shift.zeros_like())
                .clamp_min(0.0)
                .mask_fill(held, 0.0);
            value = value + shift;
        }
        let (cumulative, log_rise) = self.link.inverse(value + self.level.clone());
        Point::new(
            cumulative,
            log_rise.clone().exp() * slope.clone() * (-times.log_time.clone()).exp(),
            log_rise + slope.log() - times.log_time.clone(),
        )
    }
}
