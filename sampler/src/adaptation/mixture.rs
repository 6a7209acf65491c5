//! A mixture of normals, fitted by expectation and maximisation and grown by splitting.

use linalg::{Matrix, add_scaled, dot, log_sum_exp};

/// Rounds of expectation and maximisation after each split. The mixture only has to be useful.
const ROUNDS: usize = 12;
/// A component needs this many draws beyond its dimension, or its covariance is noise.
const SPARE_DRAWS: f64 = 10.0;
/// A component is split only if it has this many draws for each dimension, and one more.
const DRAWS_TO_SPLIT: f64 = 15.0;
/// The log-likelihood that each further parameter must gain. Akaike's rule would ask for one half,
/// were the draws independent.
const GAIN_PER_PARAMETER: f64 = 1.5;
/// The imaginary uncorrelated draws, for each dimension, that keep a small component's shape sane.
const SHRINKAGE: f64 = 0.25;
/// The least variance, which keeps a component off a stuck chain's point.
const SMALLEST_VARIANCE: f64 = 1e-8;

/// A normal distribution with covariance `diag(scale) · mixing² · diag(scale)`.
#[derive(Clone)]
pub(crate) struct Component {
    /// Each draw's probability of belonging to it.
    pub(crate) members: Vec<f64>,
    pub(crate) mean: Vec<f64>,
    pub(crate) scale: Vec<f64>,
    /// The symmetric root of the correlation matrix, and its inverse.
    pub(crate) mixing: [Matrix; 2],
    /// Half the log-determinant of the covariance.
    pub(crate) log_volume: f64,
}

impl Component {
    /// The moments of the weighted `draws`, one to a column, with correlations shrunk towards zero.
    pub(crate) fn fit(draws: &Matrix, members: Vec<f64>) -> Option<Self> {
        let (size, count) = (draws.rows(), members.iter().sum::<f64>());
        if count.is_nan() || count < size as f64 + SPARE_DRAWS {
            return None;
        }
        let mean: Vec<f64> = (0..size)
            .map(|row| dot(draws.row(row), &members) / count)
            .collect();
        let roots: Vec<f64> = members.iter().map(|share| (share / count).sqrt()).collect();
        let weighted = Matrix::from_fn(size, draws.columns(), |row, column| {
            (draws[(row, column)] - mean[row]) * roots[column]
        });
        let mut covariance = Matrix::zeros(size, size);
        for row in 0..size {
            for column in 0..=row {
                let value = dot(weighted.row(row), weighted.row(column));
                (covariance[(row, column)], covariance[(column, row)]) = (value, value);
            }
        }
        let scale: Vec<f64> = (0..size)
            .map(|row| (covariance[(row, row)] + SMALLEST_VARIANCE).sqrt())
            .collect();
        let kept = count / (count + SHRINKAGE * size as f64);
        let correlation = Matrix::from_fn(size, size, |row, column| match row == column {
            true => 1.0,
            false => kept * covariance[(row, column)] / (scale[row] * scale[column]),
        });
        let (values, vectors) = correlation.eigen().ok()?;
        let transposed = vectors.transposed();
        let mixing = [0.5, -0.5].map(|power| {
            let raised: Vec<f64> = values.iter().map(|value| value.powf(power)).collect();
            Matrix::from_fn(size, size, |row, at| vectors[(row, at)] * raised[at])
                .times(&transposed)
        });
        let log_volume = (scale.iter().zip(&values))
            .map(|(scale, value)| scale.ln() + 0.5 * value.ln())
            .sum::<f64>();
        log_volume.is_finite().then_some(Self {
            members,
            mean,
            scale,
            mixing,
            log_volume,
        })
    }

    pub(crate) fn count(&self) -> f64 {
        self.members.iter().sum()
    }

    /// The draws in the component's own standard coordinates, and their squared lengths.
    fn whiten(&self, draws: &Matrix) -> (Matrix, Vec<f64>) {
        let size = draws.rows();
        let map = Matrix::from_fn(size, size, |row, column| {
            self.mixing[1][(row, column)] / self.scale[column]
        });
        let (mut white, mut squares) = (map.times(draws), vec![0.0; draws.columns()]);
        for (row, centre) in map.apply(&self.mean).into_iter().enumerate() {
            for (value, square) in white.row_mut(row).iter_mut().zip(&mut squares) {
                *value -= centre;
                *square += *value * *value;
            }
        }
        (white, squares)
    }

    /// Its members on either side of Mardia's skewness vector `E[|u|²u]`, which points along a
    /// funnel, across a banana, and at the smaller of two modes.
    fn halves(&self, draws: &Matrix) -> [Vec<f64>; 2] {
        let (white, squares) = self.whiten(draws);
        let weights: Vec<f64> = (squares.iter().zip(&self.members))
            .map(|(square, share)| square * share)
            .collect();
        let mut along = vec![0.0; draws.columns()];
        for (row, skew) in white.apply(&weights).into_iter().enumerate() {
            add_scaled(&mut along, skew, white.row(row));
        }
        [false, true].map(|side| {
            (along.iter().zip(&self.members))
                .map(|(along, share)| if (*along > 0.0) == side { *share } else { 0.0 })
                .collect()
        })
    }
}

/// Components and the log-likelihood of the draws under them, less the price of their parameters.
struct Mixture {
    components: Vec<Component>,
    score: f64,
}

impl Mixture {
    fn refine(draws: &Matrix, mut memberships: Vec<Vec<f64>>) -> Self {
        let (mut components, mut log_likelihood) = (Vec::new(), f64::NEG_INFINITY);
        for _ in 0..ROUNDS {
            components = (memberships.into_iter())
                .filter_map(|members| Component::fit(draws, members))
                .collect();
            (memberships, log_likelihood) = expectation(draws, &components);
            if components.len() < 2 {
                break;
            }
        }
        let size = draws.rows();
        let parameters = components.len() * (size + 1) * (size + 2) / 2;
        Self {
            components,
            score: log_likelihood - GAIN_PER_PARAMETER * parameters as f64,
        }
    }

    /// The memberships after splitting the largest components, to at most `most` in all.
    fn split(&self, draws: &Matrix, most: usize) -> Vec<Vec<f64>> {
        let mut components: Vec<&Component> = self.components.iter().collect();
        components.sort_by(|a, b| b.count().total_cmp(&a.count()));
        let spare = most.saturating_sub(components.len());
        let mut memberships = Vec::new();
        for (rank, component) in components.into_iter().enumerate() {
            if rank < spare && component.count() >= DRAWS_TO_SPLIT * (draws.rows() + 1) as f64 {
                memberships.extend(component.halves(draws));
            } else {
                memberships.push(component.members.clone());
            }
        }
        memberships
    }
}

/// Each draw's probability of belonging to each component, and the log-likelihood.
fn expectation(draws: &Matrix, components: &[Component]) -> (Vec<Vec<f64>>, f64) {
    let log_densities = |component: &Component| {
        let height = (component.count() / draws.columns() as f64).ln() - component.log_volume;
        let (_, squares) = component.whiten(draws);
        squares.iter().map(|square| height - 0.5 * square).collect()
    };
    let mut memberships: Vec<Vec<f64>> = components.iter().map(log_densities).collect();
    let (mut log_likelihood, mut logs) = (0.0, Vec::new());
    for draw in 0..draws.columns() {
        logs.clear();
        logs.extend(memberships.iter().map(|members| members[draw]));
        let total = log_sum_exp(&logs);
        for members in &mut memberships {
            members[draw] = (members[draw] - total).exp();
        }
        log_likelihood += total;
    }
    (memberships, log_likelihood)
}

/// At most `most` components for the `draws`, one to a column, grown from first `memberships`.
pub(crate) fn fit(draws: &Matrix, memberships: Vec<Vec<f64>>, most: usize) -> Vec<Component> {
    let mut mixture = Mixture::refine(draws, memberships);
    loop {
        let memberships = mixture.split(draws, most);
        if memberships.len() == mixture.components.len() {
            return mixture.components;
        }
        let finer = Mixture::refine(draws, memberships);
        if finer.components.len() <= mixture.components.len() || finer.score <= mixture.score {
            return mixture.components;
        }
        mixture = finer;
    }
}
