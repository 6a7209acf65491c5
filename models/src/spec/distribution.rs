//! Prior distributions, as users write them and as tensor code.

use std::fmt;
use std::str::FromStr;

use engine::Tensor;
use engine::distributions::{beta, gamma, log_normal, normal, student_t};
use serde::{Deserialize, Serialize};

/// A prior distribution, written in a model file as text such as `"normal(0, 2.5)"`.
///
/// On a positive parameter a symmetric distribution is folded at zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Distribution {
    /// `flat`: improper and constant.
    Flat,
    /// `normal(mean, sd)`, or `half-normal(sd)`.
    Normal(f64, f64),
    /// `student-t(df, location, scale)`, `cauchy(location, scale)`, `half-t(df, scale)` or
    /// `half-cauchy(scale)`.
    StudentT(f64, f64, f64),
    /// `log-normal(mean, sd)`, both of the logarithm.
    LogNormal(f64, f64),
    /// `gamma(shape, rate)`, or `exponential(rate)`.
    Gamma(f64, f64),
    /// `beta(a, b)`.
    Beta(f64, f64),
    /// `uniform(lower, upper)`.
    Uniform(f64, f64),
}

impl Distribution {
    /// The ends of the support.
    pub(crate) fn support(self) -> (f64, f64) {
        match self {
            Self::Flat | Self::Normal(..) | Self::StudentT(..) => {
                (f64::NEG_INFINITY, f64::INFINITY)
            }
            Self::LogNormal(..) | Self::Gamma(..) => (0.0, f64::INFINITY),
            Self::Beta(..) => (0.0, 1.0),
            Self::Uniform(lower, upper) => (lower, upper),
        }
    }

    /// The log density of each element, up to a constant.
    ///
    /// The constant is that of the stored draws' log-densities: each has its `height` at one `point`.
    pub(crate) fn log_density(self, x: Tensor<1>) -> Tensor<1> {
        let (law, point, height) = match self {
            Self::Flat | Self::Uniform(..) => return x.zeros_like(),
            Self::Normal(mean, sd) => (normal(mean, sd), mean, 0.0),
            Self::StudentT(df, at, scale) => (student_t(df, at, scale), at, 0.0),
            Self::LogNormal(mean, sd) => (log_normal(mean, sd), 1.0, -0.5 * (mean / sd).powi(2)),
            Self::Gamma(shape, rate) => (gamma(shape, rate), 1.0, -rate),
            Self::Beta(a, b) => (beta(a, b), 0.5, (2.0 - a - b) * std::f64::consts::LN_2),
        };
        let constant = law.log_density(engine::column(&[point], &x.device())) - height;
        law.log_density(x) - constant
    }

    /// How the distribution is written when its parameter is positive.
    pub(crate) fn folded(self) -> String {
        match self {
            Self::Normal(0.0, sd) => format!("half-normal({sd})"),
            Self::StudentT(df, 0.0, scale) => format!("half-t({df}, {scale})"),
            other => other.to_string(),
        }
    }
}

impl FromStr for Distribution {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let refusal = || {
            format!(
                "\"{text}\" is not a prior: write flat, normal(mean, sd), student-t(df, location, \
                 scale), cauchy(location, scale), half-normal(sd), half-t(df, scale), \
                 half-cauchy(scale), exponential(rate), gamma(shape, rate), log-normal(mean, sd), \
                 beta(a, b) or uniform(lower, upper), with positive scales"
            )
        };
        let text = text.trim().to_lowercase().replace('_', "-");
        if text == "flat" {
            return Ok(Self::Flat);
        }
        let call = text.strip_suffix(')').and_then(|call| call.split_once('('));
        let (name, arguments) = call.ok_or_else(refusal)?;
        let number = |word: &str| word.trim().parse().ok().filter(|x: &f64| x.is_finite());
        let numbers: Option<Vec<f64>> = arguments.split(',').map(number).collect();
        let (distribution, smallest) = match (name.trim(), &numbers.ok_or_else(refusal)?[..]) {
            ("normal", &[mean, sd]) => (Self::Normal(mean, sd), sd),
            ("half-normal", &[sd]) => (Self::Normal(0.0, sd), sd),
            ("student-t", &[df, at, scale]) => (Self::StudentT(df, at, scale), df.min(scale)),
            ("half-t", &[df, scale]) => (Self::StudentT(df, 0.0, scale), df.min(scale)),
            ("cauchy", &[at, scale]) => (Self::StudentT(1.0, at, scale), scale),
            ("half-cauchy", &[scale]) => (Self::StudentT(1.0, 0.0, scale), scale),
            ("log-normal", &[mean, sd]) => (Self::LogNormal(mean, sd), sd),
            ("gamma", &[shape, rate]) => (Self::Gamma(shape, rate), shape.min(rate)),
            ("exponential", &[rate]) => (Self::Gamma(1.0, rate), rate),
            ("beta", &[a, b]) => (Self::Beta(a, b), a.min(b)),
            ("uniform", &[lower, upper]) => (Self::Uniform(lower, upper), upper - lower),
            _ => return Err(refusal()),
        };
        if smallest > 0.0 {
            Ok(distribution)
        } else {
            Err(refusal())
        }
    }
}

impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flat => f.write_str("flat"),
            Self::Normal(mean, sd) => write!(f, "normal({mean}, {sd})"),
            Self::StudentT(df, location, scale) => {
                write!(f, "student-t({df}, {location}, {scale})")
            }
            Self::LogNormal(mean, sd) => write!(f, "log-normal({mean}, {sd})"),
            Self::Gamma(shape, rate) => write!(f, "gamma({shape}, {rate})"),
            Self::Beta(a, b) => write!(f, "beta({a}, {b})"),
            Self::Uniform(lower, upper) => write!(f, "uniform({lower}, {upper})"),
        }
    }
}

impl TryFrom<String> for Distribution {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Distribution> for String {
    fn from(distribution: Distribution) -> Self {
        distribution.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn densities_have_their_textbook_ratios() {
        // The density at 0.5 over the density at 0.25.
        for (text, ratio) in [
            ("normal(1, 0.5)", (-0.5_f64 + 1.125).exp()),
            ("half-cauchy(0.5)", 1.25 / 2.0),
            ("student-t(3, 0.25, 0.25)", 9.0 / 16.0),
            ("exponential(4)", (-1.0_f64).exp()),
            ("gamma(3, 4)", 4.0 * (-1.0_f64).exp()),
            ("beta(2, 3)", 2.0 * 4.0 / 9.0),
            ("log-normal(0, 1)", 0.5 * (1.5 * 2.0_f64.ln().powi(2)).exp()),
            ("uniform(0, 1)", 1.0),
        ] {
            let distribution: Distribution = text.parse().unwrap();
            assert_eq!(distribution.to_string().parse(), Ok(distribution));
            let program = engine::Program::compile(2, |_, x| distribution.log_density(x)).unwrap();
            let mut logs = [0.0; 2];
            program.runner().run(&[0.5, 0.25], &mut logs);
            assert!(((logs[0] - logs[1]).exp() - ratio).abs() < 1e-12, "{text}");
        }
    }

    #[test]
    fn improper_arguments_are_refused() {
        for text in [
            "normal(0, -1)",
            "normal(0)",
            "uniform(2, 1)",
            "gauss(0, 1)",
            "beta(1, nan)",
        ] {
            assert!(
                text.parse::<Distribution>()
                    .unwrap_err()
                    .contains("is not a prior")
            );
        }
    }
}
