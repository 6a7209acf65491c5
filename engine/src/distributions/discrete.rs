//! Distributions of a count.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Binomial, Gamma, Poisson};

use super::law::{End, Formulas, Points, Support, Vector};
use super::{Argument, Distribution, chance, logit, positive, real, times_log, times_log1m};
use crate::special::{log_beta, log_beta_tail, log_gamma, log_gamma_side, log_rising, softplus};

const ZERO_OR_ONE: Support = Support::from_zero(End::Number(1.0), Points::Whole);
const UP_TO_TRIALS: Support = Support::from_zero(End::Argument(0), Points::Whole);

fn log_choose(n: Vector, k: Vector) -> Vector {
    -log_beta(n.clone() - k.clone() + 1.0, k + 1.0) - n.log1p()
}

fn binomial_tail(k: Vector, trials: Vector, log_odds: Vector, upper: bool) -> Vector {
    // With no trials the support has no inside, and the result is masked.
    log_beta_tail(
        [k.clone() + 1.0, (trials - k).clamp_min(0.5)],
        log_odds,
        !upper,
    )
}

fn binomial_draw(trials: f64, chance: f64, rng: &mut ChaCha8Rng) -> Option<f64> {
    Some(rng.sample(Binomial::new(trials as u64, chance).ok()?) as f64)
}

fn poisson_draw(mean: f64, rng: &mut ChaCha8Rng) -> Option<f64> {
    Some(if mean == 0.0 {
        0.0
    } else {
        rng.sample(Poisson::new(mean).ok()?)
    })
}

fn inverse_logit(log_odds: f64) -> f64 {
    (1.0 + (-log_odds).exp()).recip()
}

/// 1 with the given probability, and otherwise 0.
pub fn bernoulli(probability: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [p]| times_log(x.clone(), p.clone()) + times_log1m(1.0 - x, p),
        log_tail: |_, [p], upper| if upper { p.log() } else { (-p).log1p() },
        draw: |[p], rng| binomial_draw(1.0, p, rng),
    };
    Distribution::new(
        "bernoulli",
        [chance("probability", probability)],
        ZERO_OR_ONE,
        formulas,
    )
}

/// The same, by the log odds of 1.
pub fn bernoulli_logit(log_odds: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [log_odds]| -softplus((1.0 - x * 2.0) * log_odds),
        log_tail: |_, [log_odds], upper| -softplus(if upper { -log_odds } else { log_odds }),
        draw: |[log_odds], rng| binomial_draw(1.0, inverse_logit(log_odds), rng),
    };
    Distribution::new(
        "bernoulli_logit",
        [real("log odds", log_odds)],
        ZERO_OR_ONE,
        formulas,
    )
}

/// The successes in so many trials.
pub fn binomial(trials: impl Into<Argument>, probability: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |k, [n, p]| {
            times_log(k.clone(), p.clone())
                + times_log1m(n.clone() - k.clone(), p)
                + log_choose(n, k)
        },
        log_tail: |k, [n, p], upper| binomial_tail(k, n, logit(p), upper),
        draw: |[n, p], rng| binomial_draw(n, p, rng),
    };
    let arguments = [
        ("number of trials", Support::COUNT, trials.into()),
        chance("probability", probability),
    ];
    Distribution::new("binomial", arguments, UP_TO_TRIALS, formulas)
}

/// The same, by the log odds of a success.
pub fn binomial_logit(trials: impl Into<Argument>, log_odds: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |k, [n, log_odds]| {
            k.clone() * log_odds.clone() - n.clone() * softplus(log_odds) + log_choose(n, k)
        },
        log_tail: |k, [n, log_odds], upper| binomial_tail(k, n, log_odds, upper),
        draw: |[n, log_odds], rng| binomial_draw(n, inverse_logit(log_odds), rng),
    };
    let arguments = [
        ("number of trials", Support::COUNT, trials.into()),
        real("log odds", log_odds),
    ];
    Distribution::new("binomial_logit", arguments, UP_TO_TRIALS, formulas)
}

/// Poisson, by its mean.
pub fn poisson(mean: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |k, [mean]| times_log(k.clone(), mean.clone()) - mean - log_gamma(k + 1.0),
        log_tail: |k, [mean], upper| log_gamma_side(k + 1.0, mean, !upper),
        draw: |[mean], rng| poisson_draw(mean, rng),
    };
    let arguments = [("mean", Support::NOT_NEGATIVE, mean.into())];
    Distribution::new("poisson", arguments, Support::COUNT, formulas)
}

/// The same, by the log of its mean.
pub fn poisson_log(log_mean: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |k, [log]| k.clone() * log.clone() - log.exp() - log_gamma(k + 1.0),
        log_tail: |k, [log], upper| log_gamma_side(k + 1.0, log.exp(), !upper),
        draw: |[log], rng| poisson_draw(log.exp(), rng),
    };
    Distribution::new(
        "poisson_log",
        [real("log mean", log_mean)],
        Support::COUNT,
        formulas,
    )
}

/// Negative binomial, with variance `mean + mean²/shape`.
pub fn negative_binomial(mean: impl Into<Argument>, shape: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |k, [mean, shape]| {
            let ways = log_rising(shape.clone(), k.clone()) - log_gamma(k.clone() + 1.0);
            let ratio = mean / shape.clone();
            times_log(k.clone(), ratio.clone()) - (shape + k) * ratio.log1p() + ways
        },
        log_tail: |k, [mean, shape], upper| {
            log_beta_tail([shape.clone(), k + 1.0], (shape / mean).log(), upper)
        },
        draw: |[mean, shape], rng| {
            let rate = mean * rng.sample(Gamma::new(shape, shape.recip()).ok()?);
            poisson_draw(rate, rng)
        },
    };
    let arguments = [positive("mean", mean), positive("shape", shape)];
    Distribution::new("negative_binomial", arguments, Support::COUNT, formulas)
}
