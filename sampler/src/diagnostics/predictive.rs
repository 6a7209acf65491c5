//! WAIC and Pareto-smoothed leave-one-out cross-validation, one observation at a time.
//!
//! Both follow Vehtari, Gelman and Gabry (2017). Sum `elpd` and `p` over the observations; the
//! information criterion is −2 times the summed `elpd`.

use linalg::{dot, log_sum_exp, mean, variance};

/// The fewest weights to which a tail is fitted.
const SHORTEST_TAIL: usize = 5;

/// One observation's part of the widely applicable information criterion.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waic {
    /// The expected log predictive density.
    pub elpd: f64,
    /// The effective number of parameters. Above 0.4 the estimate is unreliable.
    pub p: f64,
}

/// One observation's part of leave-one-out cross-validation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loo {
    /// The expected log predictive density.
    pub elpd: f64,
    /// The effective number of parameters.
    pub p: f64,
    /// The shape of the weights' tail: see [`pareto_k_limit`]. It is infinite if there are too few
    /// draws to fit it, and minus infinity if the largest weights are all equal.
    pub pareto_k: f64,
}

/// WAIC from one observation's log-likelihood in every draw.
pub fn waic(log_likelihoods: &[f64]) -> Waic {
    let p = variance(log_likelihoods);
    Waic {
        elpd: log_mean_exp(log_likelihoods) - p,
        p,
    }
}

/// The Pareto k above which an estimate from this many draws is unreliable.
pub fn pareto_k_limit(draws: usize) -> f64 {
    (1.0 - 1.0 / (draws as f64).log10()).min(0.7)
}

/// PSIS-LOO from one observation's log-likelihood in every draw, with a relative efficiency of one.
pub fn psis_loo(log_likelihoods: &[f64]) -> Loo {
    let tail_length = tail_length(log_likelihoods.len());
    // The smallest likelihoods have the largest weights. Scale so that the largest is one.
    let mut values = log_likelihoods.to_vec();
    let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
    let (mut pareto_k, mut smoothed) = (f64::INFINITY, Vec::new());
    if tail_length >= SHORTEST_TAIL && lowest.is_finite() {
        let (tail, cutoff, _) = values.select_nth_unstable_by(tail_length, f64::total_cmp);
        tail.sort_unstable_by(|a, b| b.total_cmp(a));
        let weights = tail.iter().map(|value| (lowest - value).exp());
        (pareto_k, smoothed) = smooth_tail(weights, (lowest - *cutoff).exp());
    }
    // An unsmoothed weight times its likelihood is exp(lowest), whatever the draw.
    let (tail, body) = values.split_at(smoothed.len());
    let weights =
        smoothed.iter().sum::<f64>() + body.iter().map(|value| (lowest - value).exp()).sum::<f64>();
    let mut products: Vec<f64> = smoothed
        .iter()
        .zip(tail)
        .map(|(weight, value)| weight.ln() + value)
        .collect();
    products.push(lowest + (body.len() as f64).ln());
    let elpd = if lowest.is_finite() {
        log_sum_exp(&products) - weights.ln()
    } else {
        lowest
    };
    Loo {
        elpd,
        p: log_mean_exp(log_likelihoods) - elpd,
        pareto_k,
    }
}

/// Pareto-smoothed importance weights.
pub(crate) struct Importance {
    /// They sum to one.
    pub(crate) weights: Vec<f64>,
    pub(crate) pareto_k: f64,
}

impl Importance {
    pub(crate) fn smoothed(log_weights: &[f64]) -> Self {
        let largest = log_weights.iter().copied().fold(f64::MIN, f64::max);
        let mut weights: Vec<f64> = log_weights.iter().map(|x| (x - largest).exp()).collect();
        let mut order: Vec<usize> = (0..weights.len()).collect();
        order.sort_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        let (body, tail) = order.split_at(order.len() - tail_length(order.len()));
        let (pareto_k, smoothed) = match body.last() {
            Some(&cutoff) if tail.len() >= SHORTEST_TAIL => {
                smooth_tail(tail.iter().map(|&at| weights[at]), weights[cutoff])
            }
            _ => (f64::INFINITY, Vec::new()),
        };
        for (&at, weight) in tail.iter().zip(smoothed) {
            weights[at] = weight;
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { weights, pareto_k }
    }

    /// Kish's effective number of draws.
    pub(crate) fn effective_size(&self) -> f64 {
        1.0 / dot(&self.weights, &self.weights)
    }
}

fn tail_length(count: usize) -> usize {
    (0.2 * count as f64).min(3.0 * (count as f64).sqrt()).ceil() as usize
}

/// The shape of a `tail` of weights that rise from `cutoff` to one, and its fitted quantiles if any.
fn smooth_tail(tail: impl Iterator<Item = f64>, cutoff: f64) -> (f64, Vec<f64>) {
    let excesses: Vec<f64> = tail.map(|weight| weight - cutoff).collect();
    if excesses.first() == excesses.last() {
        return (f64::NEG_INFINITY, Vec::new());
    }
    let Some((shape, scale)) = fit_pareto(&excesses) else {
        return (f64::INFINITY, Vec::new());
    };
    let quantile = |rank: usize| {
        let level = (rank as f64 + 0.5) / excesses.len() as f64;
        (cutoff + scale * (-shape * (-level).ln_1p()).exp_m1() / shape).min(1.0)
    };
    (shape, (0..excesses.len()).map(quantile).collect())
}

fn log_mean_exp(values: &[f64]) -> f64 {
    log_sum_exp(values) - (values.len() as f64).ln()
}

/// The shape and scale of a generalised Pareto distribution, from increasing `excesses` (Zhang and
/// Stephens, 2009), with the shape drawn towards ½ by ten imaginary observations.
fn fit_pareto(excesses: &[f64]) -> Option<(f64, f64)> {
    let count = excesses.len() as f64;
    let shape_at = |theta: f64| {
        mean(
            &excesses
                .iter()
                .map(|excess| (-theta * excess).ln_1p())
                .collect::<Vec<_>>(),
        )
    };
    let points = 30 + count.sqrt() as usize;
    let quartile = excesses[(count / 4.0 + 0.5) as usize - 1];
    let largest = excesses[excesses.len() - 1];
    let grid: Vec<f64> = (0..points)
        .map(|index| {
            1.0 / largest + (1.0 - (points as f64 / (index as f64 + 0.5)).sqrt()) / (3.0 * quartile)
        })
        .collect();
    let profile = |&theta: &f64| {
        let shape = shape_at(theta);
        count * ((-theta / shape).ln() - shape - 1.0)
    };
    let profiles: Vec<f64> = grid.iter().map(profile).collect();
    let total = log_sum_exp(&profiles);
    let theta: f64 = grid
        .iter()
        .zip(&profiles)
        .map(|(theta, profile)| theta * (profile - total).exp())
        .sum();
    let shape = shape_at(theta);
    shape
        .is_finite()
        .then(|| ((shape * count + 5.0) / (count + 10.0), -shape / theta))
}
