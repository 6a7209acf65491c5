//! Distributions of a real number.

use std::f64::consts::{FRAC_1_PI, LN_2, PI};

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::{Beta, Cauchy, Exp1, Gamma, StandardNormal, StudentT};

use super::law::{End, Formulas, Points, Support, Vector};
use super::{Argument, Distribution, Kind, logit, positive, real, times_log, times_log1m};
use crate::special::{
    LN_ROOT_TWO_PI, exprel, log_beta, log_beta_tail, log_gamma, log_gamma_side, log_normal_tail,
    log_rising, log1m_exp, softplus,
};

/// `z` for the upper tail of a symmetric distribution, and `−z` for its lower.
fn towards(z: Vector, upper: bool) -> Vector {
    if upper { z } else { -z }
}

fn standard_normal(z: Vector) -> Vector {
    z.clone() * z * -0.5 - LN_ROOT_TWO_PI
}

/// The upper tail at `z` of a symmetric distribution, from the one at `|z|`.
fn reflected(z: Vector, outer: impl Fn(Vector) -> Vector) -> Vector {
    let is_negative = z.clone().lower_elem(0.0);
    // Unlike `abs`, this has slope 1 at zero.
    let outer = outer(z.clone().mask_where(is_negative.clone(), -z));
    outer
        .clone()
        .mask_where(is_negative, (-outer.exp()).log1p())
}

/// A tail from the log of the cumulative hazard, which may be too small for its exponential.
fn from_log_hazard(log_hazard: Vector, upper: bool) -> Vector {
    let log_survival = -log_hazard.clone().exp();
    if upper {
        return log_survival;
    }
    let is_small = log_hazard.clone().lower_elem(0.0);
    let near = log_hazard + exprel(log_survival.clone().clamp_min(-2.0)).log();
    log1m_exp(log_survival.clamp_max(-0.5)).mask_where(is_small, near)
}

fn gamma_draw(shape: f64, rng: &mut ChaCha8Rng) -> Option<f64> {
    Some(rng.sample(Gamma::new(shape, 1.0).ok()?))
}

/// An improper constant density, for a parameter with no prior. Truncation only bounds it.
pub fn flat() -> Distribution {
    let formulas = Formulas {
        log_density: |x, []| x.zeros_like(),
        log_tail: |_, [], _| panic!("`flat` has no tails: choose a proper distribution"),
        draw: |[], _| None,
    };
    Distribution::new("flat", [], Support::REAL, formulas).of_kind(Kind::Improper)
}

/// Uniform from `lower` to `upper`.
pub fn uniform(lower: impl Into<Argument>, upper: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |_, [low, high]| -(high - low).log(),
        log_tail: |x, [low, high], upper| {
            let part = if upper {
                high.clone() - x
            } else {
                x - low.clone()
            };
            (part / (high - low)).log()
        },
        draw: |[low, high], rng| Some(low + (high - low) * rng.random::<f64>()),
    };
    let arguments = [real("lower end", lower), real("upper end", upper)];
    let support = Support::new(End::Argument(0), End::Argument(1), Points::Closed);
    Distribution::new("uniform", arguments, support, formulas).with_ends_in_order()
}

/// Normal, by its mean and standard deviation.
pub fn normal(mean: impl Into<Argument>, sd: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [mean, sd]| standard_normal((x - mean) / sd.clone()) - sd.log(),
        log_tail: |x, [mean, sd], upper| log_normal_tail(towards((x - mean) / sd, upper)),
        draw: |[mean, sd], rng| Some(mean + sd * rng.sample::<f64, _>(StandardNormal)),
    };
    let arguments = [real("mean", mean), positive("sd", sd)];
    Distribution::new("normal", arguments, Support::REAL, formulas).of_kind(Kind::Normal)
}

/// Log-normal, by the mean and standard deviation of the logarithm.
pub fn log_normal(mean: impl Into<Argument>, sd: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [mean, sd]| {
            let log = x.log();
            standard_normal((log.clone() - mean) / sd.clone()) - sd.log() - log
        },
        log_tail: |x, [mean, sd], upper| log_normal_tail(towards((x.log() - mean) / sd, upper)),
        draw: |[mean, sd], rng| Some((mean + sd * rng.sample::<f64, _>(StandardNormal)).exp()),
    };
    let arguments = [real("mean", mean), positive("sd", sd)];
    Distribution::new("log_normal", arguments, Support::POSITIVE, formulas).of_kind(Kind::LogNormal)
}

/// Student's t, by its degrees of freedom, location and scale.
pub fn student_t(
    df: impl Into<Argument>,
    location: impl Into<Argument>,
    scale: impl Into<Argument>,
) -> Distribution {
    /// Nearer to the centre than this, the tail is a straight line in f64.
    const CENTRE: f64 = 1e-5;
    fn log_peak(df: Vector) -> Vector {
        log_rising(df.clone() * 0.5, df.full_like(0.5)) - (df * PI).log() * 0.5
    }
    let formulas = Formulas {
        log_density: |x, [df, location, scale]| {
            let z = (x - location) / scale.clone();
            let kernel = (z.clone() * z / df.clone()).log1p() * ((df.clone() + 1.0) * -0.5);
            kernel + (log_peak(df) - scale.log())
        },
        log_tail: |x, [df, location, scale], upper| {
            reflected(towards((x - location) / scale, upper), |z| {
                let is_central = z.clone().lower_elem(CENTRE);
                let line: Vector =
                    0.5 - log_peak(df.clone()).exp() * z.clone().clamp_max(2.0 * CENTRE);
                let log_odds = z.mask_fill(is_central.clone(), 1.0).log() * 2.0 - df.clone().log();
                let both = log_beta_tail([df.clone() * 0.5, df.full_like(0.5)], -log_odds, false);
                (both - LN_2).mask_where(is_central, line.log())
            })
        },
        draw: |[df, location, scale], rng| {
            Some(location + scale * rng.sample(StudentT::new(df).ok()?))
        },
    };
    let arguments = [
        positive("df", df),
        real("location", location),
        positive("scale", scale),
    ];
    Distribution::new("student_t", arguments, Support::REAL, formulas)
}

/// Cauchy, by its location and scale.
pub fn cauchy(location: impl Into<Argument>, scale: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [location, scale]| {
            let z = (x - location) / scale.clone();
            -(z.clone() * z).log1p() - (scale * PI).log()
        },
        log_tail: |x, [location, scale], upper| {
            reflected(towards((x - location) / scale, upper), |z| {
                let far = z.clone().clamp_min(0.5).recip().atan() * FRAC_1_PI;
                let near: Vector = 0.5 - z.clone().atan() * FRAC_1_PI;
                near.mask_where(z.greater_elem(1.0), far).log()
            })
        },
        draw: |[location, scale], rng| Some(rng.sample(Cauchy::new(location, scale).ok()?)),
    };
    let arguments = [real("location", location), positive("scale", scale)];
    Distribution::new("cauchy", arguments, Support::REAL, formulas)
}

/// Logistic, by its location and scale.
pub fn logistic(location: impl Into<Argument>, scale: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [location, scale]| {
            let z = (x - location) / scale.clone();
            z.clone() - softplus(z) * 2.0 - scale.log()
        },
        log_tail: |x, [location, scale], upper| -softplus(towards((x - location) / scale, upper)),
        draw: |[location, scale], rng| {
            Some(location + scale * (rng.sample::<f64, _>(Exp1) / rng.sample::<f64, _>(Exp1)).ln())
        },
    };
    let arguments = [real("location", location), positive("scale", scale)];
    Distribution::new("logistic", arguments, Support::REAL, formulas)
}

/// Laplace's double exponential, by its location and scale.
pub fn laplace(location: impl Into<Argument>, scale: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [location, scale]| {
            -((x - location) / scale.clone()).abs() - (scale * 2.0).log()
        },
        log_tail: |x, [location, scale], upper| {
            reflected(towards((x - location) / scale, upper), |z| -z - LN_2)
        },
        draw: |[location, scale], rng| {
            Some(location + scale * (rng.sample::<f64, _>(Exp1) - rng.sample::<f64, _>(Exp1)))
        },
    };
    let arguments = [real("location", location), positive("scale", scale)];
    Distribution::new("laplace", arguments, Support::REAL, formulas)
}

/// Exponential, by its rate.
pub fn exponential(rate: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [rate]| rate.clone().log() - rate * x,
        log_tail: |x, [rate], upper| {
            if upper {
                -(rate * x)
            } else {
                log1m_exp(-(rate * x))
            }
        },
        draw: |[rate], rng| Some(rng.sample::<f64, _>(Exp1) / rate),
    };
    Distribution::new(
        "exponential",
        [positive("rate", rate)],
        Support::NOT_NEGATIVE,
        formulas,
    )
}

/// Gamma, by its shape and rate.
pub fn gamma(shape: impl Into<Argument>, rate: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [shape, rate]| {
            let constant = shape.clone() * rate.clone().log() - log_gamma(shape.clone());
            times_log(shape - 1.0, x.clone()) - rate * x + constant
        },
        log_tail: |x, [shape, rate], upper| log_gamma_side(shape, rate * x, upper),
        draw: |[shape, rate], rng| Some(gamma_draw(shape, rng)? / rate),
    };
    let arguments = [positive("shape", shape), positive("rate", rate)];
    Distribution::new("gamma", arguments, Support::NOT_NEGATIVE, formulas)
}

/// Inverse gamma, by its shape and scale.
pub fn inverse_gamma(shape: impl Into<Argument>, scale: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [shape, scale]| {
            let constant = shape.clone() * scale.clone().log() - log_gamma(shape.clone());
            constant - (shape + 1.0) * x.clone().log() - scale / x
        },
        log_tail: |x, [shape, scale], upper| log_gamma_side(shape, scale / x, !upper),
        draw: |[shape, scale], rng| Some(scale / gamma_draw(shape, rng)?),
    };
    let arguments = [positive("shape", shape), positive("scale", scale)];
    Distribution::new("inverse_gamma", arguments, Support::POSITIVE, formulas)
}

/// Weibull, with survival `exp(−(x/scale)^shape)`.
pub fn weibull(shape: impl Into<Argument>, scale: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [shape, scale]| {
            let (log_scale, is_zero) = (scale.log(), x.clone().equal_elem(0.0));
            let log_ratio = x.clone().mask_fill(is_zero.clone(), 1.0).log() - log_scale.clone();
            let hazard = (shape.clone() * log_ratio).exp().mask_fill(is_zero, 0.0);
            times_log(shape.clone() - 1.0, x) - hazard + (shape.clone().log() - shape * log_scale)
        },
        log_tail: |x, [shape, scale], upper| {
            from_log_hazard(shape * (x.log() - scale.log()), upper)
        },
        draw: |[shape, scale], rng| Some(scale * rng.sample::<f64, _>(Exp1).powf(shape.recip())),
    };
    let arguments = [positive("shape", shape), positive("scale", scale)];
    Distribution::new("weibull", arguments, Support::NOT_NEGATIVE, formulas)
}

/// Beta, with mean `a / (a + b)`.
pub fn beta(a: impl Into<Argument>, b: impl Into<Argument>) -> Distribution {
    let formulas = Formulas {
        log_density: |x, [a, b]| {
            times_log(a.clone() - 1.0, x.clone()) + times_log1m(b.clone() - 1.0, x) - log_beta(a, b)
        },
        log_tail: |x, shapes, upper| log_beta_tail(shapes, logit(x), upper),
        draw: |[a, b], rng| Some(rng.sample(Beta::new(a, b).ok()?)),
    };
    let arguments = [positive("first shape", a), positive("second shape", b)];
    Distribution::new("beta", arguments, Support::SHARE, formulas)
}
