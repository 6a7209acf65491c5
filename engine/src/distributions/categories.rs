//! Distributions over categories, which are numbered from 0 as `select` numbers them.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::law::{End, Family, Points, Support, Vector};
use super::{Argument, Distribution, Named, chance, real, require_whole};
use crate::special::{log_add_exp, log1m_exp, softplus};

#[derive(Debug)]
enum Categories {
    Probabilities,
    LogOdds,
    /// A location, and then the cut points.
    Ordered,
}

/// Each row's element of the option that `x` numbers.
fn chosen(x: &Vector, options: impl IntoIterator<Item = Vector>) -> Vector {
    let numbered = options.into_iter().zip(0_u32..);
    numbered.fold(x.zeros_like(), |found, (option, number)| {
        found.mask_where(x.clone().equal_elem(number), option)
    })
}

fn total(terms: &[Vector], add: fn(Vector, Vector) -> Vector) -> Vector {
    (terms.iter().cloned().reduce(add)).expect("there are two or more categories")
}

/// A position, with chances in proportion to the weights.
pub(super) fn draw_position(weights: &[f64], rng: &mut ChaCha8Rng) -> Option<usize> {
    let mut rest = rng.random::<f64>() * weights.iter().sum::<f64>();
    weights.iter().position(|weight| {
        rest -= weight;
        rest < 0.0
    })
}

impl Family for Categories {
    fn log_density(&self, x: Vector, arguments: &[Vector]) -> Vector {
        match self {
            Self::Probabilities => chosen(&x, arguments.to_vec()).log(),
            Self::LogOdds => chosen(&x, arguments.to_vec()) - total(arguments, log_add_exp),
            Self::Ordered => {
                // σ(a) − σ(b) = σ(a) σ(−b) (1 − eᵇ⁻ᵃ). The first and the last category lack a factor.
                let (location, cuts) = (&arguments[0], &arguments[1..]);
                let none = || [x.zeros_like()].into_iter();
                let factor = |excess: Vector, is_absent| softplus(excess).mask_fill(is_absent, 0.0);
                let below = chosen(&x, none().chain(cuts.to_vec())) - location.clone();
                let above = location.clone() - chosen(&x, cuts.to_vec());
                let gaps = cuts
                    .windows(2)
                    .map(|pair| log1m_exp(pair[0].clone() - pair[1].clone()));
                chosen(&x, none().chain(gaps))
                    - factor(below, x.clone().equal_elem(0))
                    - factor(above, x.clone().equal_elem(cuts.len() as u32))
            }
        }
    }

    fn log_tail(&self, x: Vector, arguments: &[Vector], upper: bool) -> Vector {
        let sides = |add| {
            let splits = (1..arguments.len()).map(|at| arguments.split_at(at));
            let (lower, higher): (Vec<_>, Vec<_>) =
                splits.map(|(a, b)| (total(a, add), total(b, add))).unzip();
            let [lower, higher] = [lower, higher].map(|sums| chosen(&x, sums));
            if upper {
                (higher, lower)
            } else {
                (lower, higher)
            }
        };
        match self {
            Self::Probabilities => sides(|a, b| a + b).0.log(),
            Self::LogOdds => {
                let (lower, other) = sides(log_add_exp);
                -softplus(other - lower)
            }
            Self::Ordered => {
                let excess = arguments[0].clone() - chosen(&x, arguments[1..].to_vec());
                -softplus(if upper { -excess } else { excess })
            }
        }
    }

    fn draw(&self, arguments: &[f64], rng: &mut ChaCha8Rng) -> Option<f64> {
        let position = match self {
            Self::Probabilities => draw_position(arguments, rng)?,
            Self::LogOdds => {
                let top = arguments.iter().copied().fold(f64::MIN, f64::max);
                draw_position(
                    &Vec::from_iter(arguments.iter().map(|x| (x - top).exp())),
                    rng,
                )?
            }
            Self::Ordered => {
                let share: f64 = rng.random();
                let latent = arguments[0] + (share / (1.0 - share)).ln();
                arguments[1..].iter().filter(|&&cut| latent > cut).count()
            }
        };
        Some(position as f64)
    }
}

fn over(name: &'static str, arguments: Vec<Named>, family: Categories) -> Distribution {
    assert!(arguments.len() > 1, "`{name}` needs two or more categories");
    let support = Support::from_zero(End::Number(arguments.len() as f64 - 1.0), Points::Whole);
    Distribution::new(name, arguments, support, family)
}

/// Category 0, 1, … with the probabilities in a vector, or in each value's row of a matrix.
pub fn categorical(probabilities: impl Into<Argument>) -> Distribution {
    let probabilities = probabilities.into();
    require_whole("categorical", &probabilities);
    let columns = probabilities.columns().into_iter();
    let arguments = columns
        .map(|column| chance("probability", column))
        .collect();
    over("categorical", arguments, Categories::Probabilities)
}

/// The same, with probabilities in proportion to `exp(log_odds)`.
pub fn categorical_logit(log_odds: impl Into<Argument>) -> Distribution {
    let columns = log_odds.into().columns().into_iter();
    let arguments = columns.map(|column| real("log odds", column)).collect();
    over("categorical_logit", arguments, Categories::LogOdds)
}

/// The number of rising `cuts` that lie below `location` plus logistic noise.
pub fn ordered_logistic(location: impl Into<Argument>, cuts: impl Into<Argument>) -> Distribution {
    let cuts = cuts.into();
    let mut rows = cuts
        .numbers()
        .unwrap_or_default()
        .chunks(cuts.dims()[1].max(1));
    assert!(
        rows.all(|row| row.is_sorted_by(|a, b| a < b)),
        "the cuts of `ordered_logistic` must rise"
    );
    let cuts = cuts.columns().into_iter().map(|cut| real("cut", cut));
    let arguments = [real("location", location)]
        .into_iter()
        .chain(cuts)
        .collect();
    over("ordered_logistic", arguments, Categories::Ordered)
}
