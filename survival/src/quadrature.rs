//! Quadrature rules.

use std::f64::consts::PI;

/// Nodes and weights of a quadrature rule.
#[derive(Clone, Debug)]
pub struct Rule {
    nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl Rule {
    /// The Gauss–Legendre rule on (0, 1), exact for polynomials of degree below `2 * count`.
    pub fn legendre(count: usize) -> Self {
        let (nodes, weights) = (0..count)
            .map(|index| {
                let mut root = (PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
                for _ in 0..8 {
                    let (value, slope) = legendre_polynomial(count, root);
                    root -= value / slope;
                }
                let (_, slope) = legendre_polynomial(count, root);
                let weight = 1.0 / ((1.0 - root * root) * slope * slope);
                ((1.0 - root) / 2.0, weight)
            })
            .unzip();
        Self { nodes, weights }
    }

    /// A rule for the mean of a smooth function of a standard normal variable.
    ///
    /// The trapezoidal rule converges geometrically on such integrands.
    pub fn standard_normal() -> Self {
        let nodes: Vec<f64> = (-16..=16).map(|step| f64::from(step) / 3.0).collect();
        let density = |z: &f64| (-z * z / 2.0).exp();
        let total: f64 = nodes.iter().map(density).sum();
        let weights = nodes.iter().map(|z| density(z) / total).collect();
        Self { nodes, weights }
    }

    /// The nodes, in increasing order.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// Each node with its weight.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.nodes.iter().copied().zip(self.weights.iter().copied())
    }
}

/// The Legendre polynomial and its derivative, by Bonnet's recursion.
fn legendre_polynomial(degree: usize, x: f64) -> (f64, f64) {
    let (mut previous, mut value) = (1.0, x);
    for order in 2..=degree {
        let n = order as f64;
        (previous, value) = (
            value,
            ((2.0 * n - 1.0) * x * value - (n - 1.0) * previous) / n,
        );
    }
    (
        value,
        degree as f64 * (x * value - previous) / (x * x - 1.0),
    )
}

/// Polynomial interpolation through `N` fixed nodes.
#[derive(Clone, Debug)]
pub struct Lagrange<const N: usize> {
    nodes: [f64; N],
    /// 1 / Π (xⱼ − xₖ) over k ≠ j.
    scales: [f64; N],
}

impl<const N: usize> Lagrange<N> {
    /// Interpolation through distinct nodes.
    pub fn new(nodes: [f64; N]) -> Self {
        let unscaled = Self {
            nodes,
            scales: [1.0; N],
        };
        let scales = std::array::from_fn(|j| unscaled.weights(nodes[j])[j].recip());
        Self { nodes, scales }
    }

    /// What the value at each node contributes to the value at `x`.
    pub fn weights(&self, x: f64) -> [f64; N] {
        let (mut weights, mut before, mut after) = (self.scales, 1.0, 1.0);
        for (first, last) in (0..N).zip((0..N).rev()) {
            weights[first] *= before;
            weights[last] *= after;
            before *= x - self.nodes[first];
            after *= x - self.nodes[last];
        }
        weights
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn legendre_integrates_polynomials_exactly() {
        for count in [1, 2, 5, 8, 33, 64] {
            let rule = Rule::legendre(count);
            for power in 0..2 * count as i32 {
                let integral: f64 = rule.points().map(|(x, w)| w * x.powi(power)).sum();
                assert!((integral - 1.0 / f64::from(power + 1)).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn the_normal_rule_gives_the_log_normal_mean() {
        let rule = Rule::standard_normal();
        let mean: f64 = rule.points().map(|(z, w)| w * (0.5 * z).exp()).sum();
        assert!((mean - 0.125_f64.exp()).abs() < 1e-6);
    }

    #[test]
    fn interpolation_reproduces_a_cubic() {
        let nodes = [0.0, 0.3, 0.5, 1.0];
        let cubic = |x: f64| 2.0 - x + 3.0 * x.powi(3);
        let lagrange = Lagrange::new(nodes);
        let value: f64 = lagrange
            .weights(0.8)
            .into_iter()
            .zip(nodes)
            .map(|(w, x)| w * cubic(x))
            .sum();
        assert!((value - cubic(0.8)).abs() < 1e-13);
    }
}
