//! A quantity as a smooth function of a cluster's effect, from its values at a few effects.

use std::f64::consts::PI;

/// Chebyshev's nodes for a function of the effect, and after them three effects to check it at.
pub(crate) struct Interpolation {
    pub effects: Vec<f64>,
    pub nodes: usize,
}

impl Interpolation {
    pub fn new(nodes: usize, reach: f64) -> Self {
        // The error peaks at the ends, and midway between two nodes.
        let checks = [0, nodes / 2, nodes].map(|step| step as f64);
        let steps = (0..nodes).map(|step| step as f64 + 0.5).chain(checks);
        Self {
            effects: steps
                .map(|step| reach * (PI * step / nodes as f64).cos())
                .collect(),
            nodes,
        }
    }

    /// The barycentric formula, with weights (−1)ᵏ sin θₖ.
    pub fn at(&self, effect: f64, value: impl Fn(usize) -> f64) -> f64 {
        let (reach, mut sums) = (self.effects[self.nodes], [0.0; 2]);
        for (k, &node) in self.effects[..self.nodes].iter().enumerate() {
            if effect == node {
                return value(k);
            }
            let weight = (reach * reach - node * node).sqrt() / (effect - node)
                * if k % 2 == 0 { 1.0 } else { -1.0 };
            sums = [sums[0] + weight * value(k), sums[1] + weight];
        }
        sums[0] / sums[1]
    }
}
