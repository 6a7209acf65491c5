//! The maps between one vector's natural values `x` and its unconstrained coordinates `u`.

use std::f64::consts::LN_2;

use burn_tensor::{Tensor, activation};

use super::contrasts::{contrasts_of, from_contrasts, tensor_from_contrasts};
use crate::special::softplus;
use crate::{column, indices};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Constraint {
    Real,
    /// `x = bound + sign · exp(u)`.
    OneSided {
        bound: f64,
        sign: f64,
    },
    /// `x = lower + (upper − lower) / (1 + exp(−u))`.
    Interval {
        lower: f64,
        upper: f64,
    },
    /// `x = Hu`, where the columns of `H` are orthonormal Helmert contrasts.
    SumToZero,
    /// `x = softmax(Hu)`.
    Simplex,
    /// Each step up is `exp(u)`, and so is the first element if it must be positive.
    Ordered {
        is_positive: bool,
    },
    /// Each `tanh(u)` is a partial correlation, in the order of the strict lower triangle's rows.
    CorrelationFactor {
        size: usize,
    },
}

/// `ln √(1 − tanh² u)`.
fn log_sech(u: f64) -> f64 {
    LN_2 - u.abs() - (-2.0 * u.abs()).exp().ln_1p()
}

impl Constraint {
    /// The number of coordinates of `len` values.
    pub(super) fn dimension(self, len: usize) -> usize {
        match self {
            Self::SumToZero | Self::Simplex => len.saturating_sub(1),
            Self::CorrelationFactor { size } => (len - size) / 2,
            _ => len,
        }
    }

    pub(super) fn is_elementwise(self) -> bool {
        matches!(
            self,
            Self::Real | Self::OneSided { .. } | Self::Interval { .. }
        )
    }

    /// What is wrong with its bounds.
    pub(super) fn fault(self) -> Option<String> {
        match self {
            Self::Interval { lower, upper } if !(lower < upper && (upper - lower).is_finite()) => {
                Some(format!(
                    "the bounds {lower} and {upper} must be finite and in order"
                ))
            }
            Self::OneSided { bound, .. } if !bound.is_finite() => {
                Some(format!("the bound {bound} must be finite"))
            }
            _ => None,
        }
    }

    /// The coordinates of some values, unless they break the constraint.
    pub(super) fn free(self, x: &[f64]) -> Option<Vec<f64>> {
        let each = |map: &dyn Fn(f64) -> f64| x.iter().map(|&x| map(x)).collect::<Vec<_>>();
        let free = match self {
            Self::Real => x.to_vec(),
            Self::OneSided { bound, sign } => each(&|x| (sign * (x - bound)).ln()),
            Self::Interval { lower, upper } => each(&|x| ((x - lower) / (upper - x)).ln()),
            Self::SumToZero => contrasts_of(x),
            Self::Simplex => contrasts_of(&each(&f64::ln)),
            Self::Ordered { is_positive } => {
                let first = x.first().map(|&x| if is_positive { x.ln() } else { x });
                first
                    .into_iter()
                    .chain(x.windows(2).map(|pair| (pair[1] - pair[0]).ln()))
                    .collect()
            }
            Self::CorrelationFactor { size } => (0..size)
                .flat_map(|row| (0..row).map(move |at| &x[row * size..][at..=row]))
                .map(|rest| (rest[0] / linalg::dot(rest, rest).sqrt()).atanh())
                .collect(),
        };
        let mut again = Vec::new();
        self.constrain(&free, &mut again);
        let is_near = |(x, again): (&f64, f64)| (x - again).abs() <= 1e-6 * x.abs().max(1.0);
        (free.iter().all(|u| u.is_finite()) && x.iter().zip(again).all(is_near)).then_some(free)
    }

    /// Appends the natural values of the coordinates `free`, and returns the log-Jacobian.
    pub(super) fn constrain(self, free: &[f64], values: &mut Vec<f64>) -> f64 {
        match self {
            Self::Real => {
                values.extend(free);
                0.0
            }
            Self::OneSided { bound, sign } => {
                values.extend(free.iter().map(|u| bound + sign * u.exp()));
                free.iter().sum()
            }
            Self::Interval { lower, upper } => {
                let width = upper - lower;
                values.extend(free.iter().map(|u| lower + width / (1.0 + (-u).exp())));
                let term = |u: &f64| width.ln() - u.abs() - 2.0 * (-u.abs()).exp().ln_1p();
                free.iter().map(term).sum()
            }
            Self::SumToZero => {
                values.extend(from_contrasts(free));
                0.0
            }
            Self::Simplex => {
                let logs = from_contrasts(free);
                let top = logs.iter().copied().fold(f64::MIN, f64::max);
                let log_total = top + logs.iter().map(|x| (x - top).exp()).sum::<f64>().ln();
                values.extend(logs.iter().map(|x| (x - log_total).exp()));
                let len = logs.len() as f64;
                0.5 * len.ln() - len * log_total
            }
            Self::Ordered { is_positive } => {
                let (mut x, mut log_jacobian) = (0.0, 0.0);
                for (at, u) in free.iter().enumerate() {
                    let is_step = at > 0 || is_positive;
                    x += if is_step { u.exp() } else { *u };
                    log_jacobian += if is_step { *u } else { 0.0 };
                    values.push(x);
                }
                log_jacobian
            }
            Self::CorrelationFactor { size } => {
                let (mut free, mut log_jacobian) = (free.iter(), 0.0);
                for row in 0..size {
                    let mut log_rest = 0.0_f64;
                    for &u in free.by_ref().take(row) {
                        values.push(u.tanh() * log_rest.exp());
                        log_jacobian += 2.0 * log_sech(u) + log_rest;
                        log_rest += log_sech(u);
                    }
                    values.push(log_rest.exp());
                    values.extend((row + 1..size).map(|_| 0.0));
                }
                log_jacobian
            }
        }
    }

    /// The same map as tensor code, of one or more coordinates.
    pub(super) fn constrain_tensor(self, free: Tensor<1>) -> (Tensor<1>, Option<Tensor<1>>) {
        let ([len], device) = (free.dims(), free.device());
        match self {
            Self::Real => (free, None),
            Self::OneSided { bound, sign } => (free.clone().exp() * sign + bound, Some(free.sum())),
            Self::Interval { lower, upper } => {
                let log_share = -softplus(-free.clone());
                let terms = log_share.clone() - softplus(free) + (upper - lower).ln();
                (log_share.exp() * (upper - lower) + lower, Some(terms.sum()))
            }
            Self::SumToZero => (tensor_from_contrasts(free), None),
            Self::Simplex => {
                let logs = activation::log_softmax(tensor_from_contrasts(free), 0);
                let constant = 0.5 * (len as f64 + 1.0).ln();
                (logs.clone().exp(), Some(logs.sum() + constant))
            }
            Self::Ordered { is_positive: true } => (free.clone().exp().cumsum(0), Some(free.sum())),
            Self::Ordered { .. } if len == 1 => (free, None),
            Self::Ordered { .. } => {
                let logs = free.clone().narrow(0, 1, len - 1);
                let steps = Tensor::cat(vec![free.narrow(0, 0, 1), logs.clone().exp()], 0);
                (steps.cumsum(0), Some(logs.sum()))
            }
            Self::CorrelationFactor { size } => {
                // Each entry takes its coordinate, or the zero after them all.
                let entries = || (0..size).flat_map(|row| (0..size).map(move |at| (row, at)));
                let place = |(row, at): (usize, usize)| if at < row { row * (row - 1) / 2 + at } else { len } as u32;
                let places = indices(&Vec::from_iter(entries().map(place)), &device);
                let spread = |values: Tensor<1>| {
                    let padded = Tensor::cat(vec![values, column(&[0.0], &device)], 0);
                    padded.select(0, places.clone()).reshape([size, size])
                };
                let log_sech = LN_2 - free.clone() - softplus(free.clone() * -2.0);
                let own = spread(log_sech.clone());
                let log_rest = own.clone().cumsum(1) - own;
                let factor = (spread(free.clone().tanh()) + Tensor::eye(size, &device))
                    * log_rest.clone().exp();
                let log_jacobian =
                    log_sech.sum() * 2.0 + (log_rest * spread(free.ones_like())).sum();
                (factor.reshape([size * size]), Some(log_jacobian))
            }
        }
    }
}
