//! Finite mixtures.

use std::ops::Range;
use std::sync::Arc;

use rand::rngs::ChaCha8Rng;

use super::categories::draw_position;
use super::law::{End, Family, Law, Points, Support, Vector};
use super::{Argument, Distribution, Kind, chance, checked, require_whole};
use crate::special::log_add_exp;

/// Each component's law and the positions of its arguments. The weights come first.
#[derive(Debug)]
struct Mixture(Vec<(Law, Range<usize>)>);

impl Mixture {
    fn mixed(&self, arguments: &[Vector], term: impl Fn(&Law, &[Vector]) -> Vector) -> Vector {
        let weighted = (self.0.iter().zip(arguments)).map(|((law, places), weight)| {
            term(law, &arguments[places.clone()]) + weight.clone().log()
        });
        weighted
            .reduce(log_add_exp)
            .expect("a mixture has components")
    }
}

impl Family for Mixture {
    fn log_density(&self, x: Vector, arguments: &[Vector]) -> Vector {
        self.mixed(arguments, |law, arguments| {
            law.log_density(x.clone(), arguments)
        })
    }

    fn log_tail(&self, x: Vector, arguments: &[Vector], upper: bool) -> Vector {
        self.mixed(arguments, |law, arguments| {
            law.log_tail(x.clone(), arguments, upper)
        })
    }

    fn draw(&self, arguments: &[f64], rng: &mut ChaCha8Rng) -> Option<f64> {
        let (law, places) = &self.0[draw_position(&arguments[..self.0.len()], rng)?];
        law.family.draw(&arguments[places.clone()], rng)
    }
}

/// One of the `components`, with the chances in a vector, or in each value's row of a matrix.
///
/// Of two components, a single weight is the chance of the first.
/// `mixture(p, [bernoulli(0), poisson(mean)])` is then a zero-inflated count.
pub fn mixture(
    weights: impl Into<Argument>,
    components: impl IntoIterator<Item = Distribution>,
) -> Distribution {
    let (mut weights, components) = (weights.into(), Vec::from_iter(components));
    if components.len() == 2 && weights.len() == 1 {
        weights = match weights.number() {
            Some(first) => [first, 1.0 - first].into(),
            None => {
                let first = weights.vector(&super::device_of([&weights]));
                Vector::cat(vec![first.clone(), 1.0 - first], 0).into()
            }
        };
    }
    let (count, given) = (components.len(), weights.dims()[1]);
    assert!(
        count > 0 && count == given,
        "`mixture` has {count} components and {given} weights: give a column of weights for each"
    );
    require_whole("mixture", &weights);
    let columns = weights.columns().into_iter();
    let mut arguments: Vec<_> = columns
        .map(|column| checked("mixture", chance("weight", column)))
        .collect();
    let support = (components.iter().map(|component| component.law.support)).reduce(union);
    let support = support
        .map(|support| union(support, support))
        .expect("there are components");
    let mut laws = Vec::new();
    for component in components {
        assert!(
            component.kind != Kind::Improper,
            "a `mixture` cannot hold `flat`"
        );
        laws.push((
            component.law,
            arguments.len()..arguments.len() + component.arguments.len(),
        ));
        arguments.extend(component.arguments);
    }
    Distribution {
        name: "mixture",
        law: Law {
            family: Arc::new(Mixture(laws)),
            support,
        },
        arguments,
        kind: Kind::Other,
    }
}

/// A support that holds both, and names no argument.
fn union(a: Support, b: Support) -> Support {
    assert!(
        (a.points == Points::Whole) == (b.points == Points::Whole),
        "a `mixture` holds both a count and a continuous distribution: add the point mass as a term of its own"
    );
    let outer = |side: usize, wider: fn(f64, f64) -> f64| match (a.ends[side], b.ends[side]) {
        (End::Number(a), End::Number(b)) => End::Number(wider(a, b)),
        _ => End::Unbounded,
    };
    let points = if a.points == b.points {
        a.points
    } else {
        Points::Closed
    };
    Support::new(outer(0, f64::min), outer(1, f64::max), points)
}
