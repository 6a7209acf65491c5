//! Distributions of a vector, and of a correlation matrix.

use std::f64::consts::LN_2;

use burn_tensor::{Device, Tensor};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Gamma, StandardNormal};

use super::{Argument, checked, device_of, positive, real, times_log};
use crate::column;
use crate::linear::{cholesky, diagonal, solve_lower};
use crate::special::{LN_ROOT_TWO_PI, log_beta, log_gamma};

/// A distribution of each row of a matrix, or of one vector.
#[derive(Clone, Debug)]
#[must_use]
pub struct Joint {
    pub(crate) kind: Kind,
    arguments: Vec<Argument>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Dirichlet,
    Normal { is_factored: bool },
    Lkj,
}

/// Shares that sum to one, with one vector of concentrations or a row of them for each.
pub fn dirichlet(concentrations: impl Into<Argument>) -> Joint {
    let arguments = vec![checked(
        "dirichlet",
        positive("concentration", concentrations),
    )];
    Joint {
        kind: Kind::Dirichlet,
        arguments,
    }
}

/// Multivariate normal. The mean is a number, a vector, or a row for each value.
pub fn multi_normal(mean: impl Into<Argument>, covariance: impl Into<Argument>) -> Joint {
    let arguments = [real("mean", mean), real("covariance", covariance)];
    Joint {
        kind: Kind::Normal { is_factored: false },
        arguments: arguments
            .map(|named| checked("multi_normal", named))
            .to_vec(),
    }
}

/// The same, by the lower [Cholesky factor](cholesky) of its covariance.
pub fn multi_normal_factor(mean: impl Into<Argument>, factor: impl Into<Argument>) -> Joint {
    Joint {
        kind: Kind::Normal { is_factored: true },
        ..multi_normal(mean, factor)
    }
}

/// The Cholesky factor of a correlation matrix `R` whose density is in proportion to `|R|^(shape − 1)`.
///
/// Its value is the whole factor, and it has one log-density (Lewandowski, Kurowicka and Joe 2009).
pub fn lkj(shape: impl Into<Argument>) -> Joint {
    Joint {
        kind: Kind::Lkj,
        arguments: vec![checked("lkj", positive("shape", shape))],
    }
}

impl Joint {
    /// The arguments for a value of the given shape: one that covers it, then any Cholesky factor.
    pub(crate) fn matrices(&self, dims: [usize; 2], device: &Device) -> Vec<Tensor<2>> {
        let (first, own) = (self.arguments[0].matrix(device), self.arguments[0].dims());
        assert!(
            [0, 1]
                .iter()
                .all(|&axis| [1, dims[axis]].contains(&own[axis])),
            "a joint distribution's first argument has shape {own:?} and its value {dims:?}: give a number, one row or every row"
        );
        let mut matrices = vec![first.expand(dims)];
        if let Kind::Normal { is_factored } = self.kind {
            let given = self.arguments[1].matrix(device);
            let own = self.arguments[1].dims();
            let size = dims[1];
            assert!(
                own == [size; 2],
                "`multi_normal` has values of {size} elements, but a matrix of shape {own:?}: make it {size} by {size}"
            );
            matrices.push(if is_factored { given } else { cholesky(given) });
        }
        matrices
    }

    /// A factor without what lies above its diagonal, which only a given one can have.
    pub(crate) fn lower_triangle(&self, factor: Tensor<2>) -> Tensor<2> {
        match self.kind {
            Kind::Normal { is_factored: true } => factor.tril(0),
            _ => factor,
        }
    }

    /// Panics on the first of some plain numbers that this distribution cannot give.
    pub(crate) fn require_possible(&self, label: &str, rows: &Argument) {
        match self.kind {
            Kind::Dirichlet => {
                super::beta(1, 1).require_possible(label, rows);
                super::require_whole(label, rows);
            }
            _ => super::normal(0, 1).require_possible(label, rows),
        }
    }

    /// The log-density of each row.
    pub fn log_density(&self, x: impl Into<Argument>) -> Tensor<1> {
        let x = x.into();
        let device = device_of([&x].into_iter().chain(&self.arguments));
        let ([rows, size], x) = (x.dims(), x.matrix(&device));
        let matrices = self.matrices([rows, size], &device);
        let by_row = |terms: Tensor<1>| terms.reshape([rows, size]).sum_dim(1).reshape([rows]);
        match self.kind {
            Kind::Dirichlet => {
                let [x, alpha] =
                    [x, matrices[0].clone()].map(|matrix| matrix.reshape([rows * size]));
                let terms = times_log(alpha.clone() - 1.0, x) - log_gamma(alpha.clone());
                by_row(terms) + log_gamma(by_row(alpha))
            }
            Kind::Normal { .. } => {
                let standard =
                    solve_lower(matrices[1].clone(), (x - matrices[0].clone()).transpose());
                let constant =
                    diagonal(matrices[1].clone()).log().sum() + size as f64 * LN_ROOT_TWO_PI;
                (standard.clone() * standard).sum_dim(0).reshape([rows]) * -0.5 - constant
            }
            Kind::Lkj => {
                assert!(
                    rows == size,
                    "`lkj` needs a square factor, and has one of {rows} by {size}"
                );
                lkj_log_density(diagonal(x), self.arguments[0].vector(&device))
            }
        }
    }
}

fn lkj_log_density(diagonal: Tensor<1>, shape: Tensor<1>) -> Tensor<1> {
    let ([size], device) = (diagonal.dims(), diagonal.device());
    if size < 2 {
        return shape.zeros_like();
    }
    // Of the partial correlations, `count` are beta variates on (−1, 1) with both shapes `each`.
    let count = column(&Vec::from_iter((1..size).rev().map(|k| k as f64)), &device);
    let each = shape + (count.clone() - 1.0) * 0.5;
    let powers = each.clone() * 2.0 - 2.0;
    let constant = count * ((powers.clone() + 1.0) * LN_2 + log_beta(each.clone(), each));
    (powers * diagonal.narrow(0, 1, size - 1).log() - constant).sum()
}

impl Kind {
    /// A value, given the [matrices](Joint::matrices) row by row and end to end.
    pub(crate) fn draw(
        self,
        [rows, size]: [usize; 2],
        arguments: &[f64],
        rng: &mut ChaCha8Rng,
    ) -> Vec<f64> {
        let (first, factor) = arguments.split_at(rows * size);
        let row = |arguments: &[f64]| match self {
            Self::Dirichlet => {
                let draw = |&shape: &f64| {
                    Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| rng.sample(gamma))
                };
                let amounts: Vec<f64> = arguments.iter().map(draw).collect();
                let total: f64 = amounts.iter().sum();
                amounts.iter().map(|amount| amount / total).collect()
            }
            Self::Normal { .. } => {
                let standard: Vec<f64> = (0..size).map(|_| rng.sample(StandardNormal)).collect();
                let noise = |i: usize| linalg::dot(&factor[i * size..][..=i], &standard[..=i]);
                (0..size).map(|i| arguments[i] + noise(i)).collect()
            }
            Self::Lkj => vec![f64::NAN; size],
        };
        first.chunks(size.max(1)).flat_map(row).collect()
    }
}
