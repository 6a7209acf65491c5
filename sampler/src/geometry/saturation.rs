//! Keeps a polynomial from rising for ever.
//!
//! Beside a summary of the data, the polynomial is only what the summary leaves out, and has either sign.
//! Where the summary levels off and a penalty relaxes, nothing would hold it. So along the directions
//! that penalties govern, it is evaluated at a point that goes only so far from the centre.

use linalg::{Matrix, add_scaled, dot};

use super::expansion::Expansion;
use super::layout::Layout;
use crate::Error;
use crate::whitening::Whitening;

/// A direction is governed by penalties if they give it this share of its precision.
const LEAST_SHARE: f64 = 0.02;
/// The point follows for so many standard deviations, and then goes at most so many more.
const FOLLOWED: f64 = 3.5;
const FURTHER: f64 = 1.0;

#[derive(Default)]
pub(super) struct Saturation {
    /// Each row is one direction over the head, a standard deviation long.
    axes: Matrix,
    /// Each row gives the distance along one.
    distances: Matrix,
}

/// An axis along which a point was held back, and how much its slope there falls short of one.
pub(super) struct Held(usize, f64);

impl Saturation {
    /// From the posterior's `expansion` at the target's `position`.
    pub(super) fn new(
        layout: &Layout,
        expansion: &Expansion,
        position: &[f64],
    ) -> Result<Self, Error> {
        let (head, weights) = (0..layout.head_size(), layout.weights(position));
        let precision = expansion.head_with_prior(layout, &weights);
        let whitening = Whitening::new(&precision.block(head.clone(), head.clone()))?;
        let mut penalty = Matrix::zeros(head.len(), head.len());
        for (row, column, value) in layout.prior_entries(&weights, head.clone()) {
            penalty[(row, column)] += value * f64::from(layout.is_penalised(row));
        }
        let (shares, turn) = whitening.basis.sandwich(&penalty).symmetrised().eigen()?;
        let kept = Vec::from_iter(head.clone().filter(|&axis| shares[axis] > LEAST_SHARE));
        let turn = Matrix::from_fn(kept.len(), head.len(), |axis, at| turn[(at, kept[axis])]);
        Ok(Self {
            axes: turn.times(&whitening.basis.transposed()),
            distances: turn.times(&whitening.inverse),
        })
    }

    /// Draws the `deviations` from the centre in.
    pub(super) fn hold(&self, deviations: &mut [f64]) -> Vec<Held> {
        let head = &mut deviations[..self.axes.columns()];
        let mut held = Vec::new();
        for (axis, distance) in self.distances.apply(head).into_iter().enumerate() {
            let beyond = distance.abs() - FOLLOWED;
            if beyond > 0.0 {
                let share = (beyond / FURTHER).tanh();
                add_scaled(
                    head,
                    distance.signum() * (FURTHER * share - beyond),
                    self.axes.row(axis),
                );
                held.push(Held(axis, share * share));
            }
        }
        held
    }

    /// Turns a `gradient` at the point that was `held` into that at the point itself.
    pub(super) fn pull_back(&self, held: &[Held], gradient: &mut [f64]) {
        let head = &mut gradient[..self.axes.columns()];
        for &Held(axis, shortfall) in held {
            let along = dot(self.axes.row(axis), head);
            add_scaled(head, -shortfall * along, self.distances.row(axis));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_far_point_is_held_and_its_gradient_follows() {
        let entries = |rows: [[f64; 2]; 2]| Matrix::from_fn(2, 2, |row, column| rows[row][column]);
        let saturation = Saturation {
            axes: entries([[2.0, 0.0], [1.0, 1.0]]),
            distances: entries([[0.5, -0.5], [0.0, 1.0]]),
        };
        let slope = [0.7, -1.3, 2.0];
        let at = |mut point: [f64; 3]| (saturation.hold(&mut point), dot(&slope, &point));
        assert_eq!(at([1.0, 2.0, 3.0]).1, dot(&slope, &[1.0, 2.0, 3.0]));
        assert!(at([1e6, -1e6, 0.0]).1.abs() < 20.0);
        let (point, mut gradient) = ([5.0, -4.0, 9.0], slope);
        saturation.pull_back(&at(point).0, &mut gradient);
        for (axis, expected) in gradient.into_iter().enumerate() {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                let mut moved = point;
                moved[axis] += step;
                at(moved).1
            });
            assert!(((ahead - behind) / 2e-6 - expected).abs() < 1e-7);
        }
    }
}
