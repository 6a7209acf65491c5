//! Spline bases and their penalties.

use linalg::{Matrix, dot};

/// A restricted (natural) cubic spline in Royston and Parmar's basis, without the constant:
/// x, then (x − kⱼ)₊³ − λⱼ (x − lower)₊³ − (1 − λⱼ) (x − upper)₊³ for each interior knot.
#[derive(Clone, Debug, PartialEq)]
pub struct NaturalSpline {
    /// The interior knots.
    pub knots: Vec<f64>,
    /// The lower boundary knot.
    pub lower: f64,
    /// The upper boundary knot.
    pub upper: f64,
}

impl NaturalSpline {
    /// A spline with increasing interior knots that lie strictly between the boundary knots.
    pub fn new(knots: Vec<f64>, lower: f64, upper: f64) -> Self {
        Self {
            knots,
            lower,
            upper,
        }
    }

    /// The number of basis functions.
    pub fn size(&self) -> usize {
        self.knots.len() + 1
    }

    /// All knots, the boundary's included.
    pub fn breaks(&self) -> Vec<f64> {
        [&[self.lower], &self.knots[..], &[self.upper]].concat()
    }

    /// The coefficient of vᵒʳᵈᵉʳ in one basis function at x + v, for small positive v.
    /// Order 0 is the value and order 1 the slope.
    pub fn taylor(&self, function: usize, order: usize, x: f64) -> f64 {
        let Some(knot) = function.checked_sub(1).map(|index| self.knots[index]) else {
            return [x, 1.0, 0.0, 0.0][order];
        };
        if x > self.upper {
            // The cubes cancel out there, which would lose digits far from the knots.
            let at_boundary = |order| self.taylor(function, order, self.upper);
            let slope = at_boundary(1);
            return [at_boundary(0) + slope * (x - self.upper), slope, 0.0, 0.0][order];
        }
        let cube = |from: f64| match x >= from {
            true => [1.0, 3.0, 3.0, 1.0][order] * (x - from).powi(3 - order as i32),
            false => 0.0,
        };
        let share = (self.upper - knot) / (self.upper - self.lower);
        cube(knot) - share * cube(self.lower) - (1.0 - share) * cube(self.upper)
    }

    /// One basis function, for evaluating at many points.
    pub fn function(&self, number: usize) -> impl Fn(f64) -> f64 {
        let knot = self.knots.get(number.wrapping_sub(1)).copied();
        let share = (self.upper - knot.unwrap_or(self.lower)) / (self.upper - self.lower);
        let cube = |x: f64, from: f64| (x - from).max(0.0).powi(3);
        move |x| match knot {
            Some(knot) if x <= self.upper => cube(x, knot) - share * cube(x, self.lower),
            _ => self.taylor(number, 0, x),
        }
    }

    /// [`taylor`](Self::taylor) for every basis function.
    pub fn basis(&self, order: usize, x: f64) -> Vec<f64> {
        (0..self.size()).map(|j| self.taylor(j, order, x)).collect()
    }

    /// Combinations of the basis functions that are uncorrelated with unit variance between the
    /// boundary knots. Combination j uses functions 0 to j, and comes with its mean.
    pub fn orthonormal(&self) -> Vec<(Vec<f64>, f64)> {
        self.orthonormalised((0..self.size()).map(|function| unit_vector(self.size(), function)))
    }

    /// For each interior knot, a rising combination that has no slope after the upper boundary.
    pub fn flat_ended(&self) -> impl Iterator<Item = Vec<f64>> {
        (1..self.size()).map(|function| {
            let mut weights = unit_vector(self.size(), function);
            weights[0] = -self.taylor(function, 1, self.upper);
            weights
        })
    }

    /// The mean product of two combinations' second derivatives between the boundary knots, as a
    /// multiple of the least that a curve of unit variance can have.
    pub fn roughness(&self, first: &[f64], second: &[f64]) -> f64 {
        /// The first eigenvalue of a free beam of unit length.
        const SMOOTHEST: f64 = 500.56;
        let bend = |weights: &[f64], x: f64| 2.0 * dot(weights, &self.basis(2, x));
        // Second derivatives are straight between knots, so Simpson's rule is exact.
        let piece = |ends: &[f64]| {
            let at = |x: f64| bend(first, x) * bend(second, x);
            (ends[1] - ends[0]) / 6.0
                * (at(ends[0]) + 4.0 * at((ends[0] + ends[1]) / 2.0) + at(ends[1]))
        };
        self.breaks().windows(2).map(piece).sum::<f64>() * (self.upper - self.lower).powi(3)
            / SMOOTHEST
    }

    /// The [orthonormal](Self::orthonormal) curves, turned so that their roughnesses add up (Demmler and Reinsch).
    pub fn by_roughness(&self) -> Option<Vec<(Vec<f64>, f64)>> {
        let curves = self.orthonormal().split_off(1);
        let count = curves.len();
        let (_, turn) = Matrix::from_fn(count, count, |j, k| {
            self.roughness(&curves[j].0, &curves[k].0)
        })
        .eigen()
        .ok()?;
        let turned = |axis: usize| {
            let (mut weights, mut mean) = (vec![0.0; self.size()], 0.0);
            for (at, (curve, own_mean)) in curves.iter().enumerate() {
                let share = turn[(at, axis)] * turn[(0, axis)].signum();
                linalg::add_scaled(&mut weights, share, curve);
                mean += share * own_mean;
            }
            (weights, mean)
        };
        Some((0..count).map(turned).collect())
    }

    /// As [`orthonormal`](Self::orthonormal), of any `combinations` in turn.
    pub fn orthonormalised(
        &self,
        combinations: impl Iterator<Item = Vec<f64>>,
    ) -> Vec<(Vec<f64>, f64)> {
        const POINTS: usize = 256;
        let step = (self.upper - self.lower) / POINTS as f64;
        let grid: Vec<Vec<f64>> = (0..POINTS)
            .map(|point| self.basis(0, self.lower + (point as f64 + 0.5) * step))
            .collect();
        let centred = |weights: &[f64]| {
            let values: Vec<f64> = grid.iter().map(|basis| dot(basis, weights)).collect();
            let mean = values.iter().sum::<f64>() / POINTS as f64;
            (
                values.iter().map(|value| value - mean).collect::<Vec<_>>(),
                mean,
            )
        };
        let mut done: Vec<(Vec<f64>, f64)> = Vec::new();
        for mut weights in combinations {
            for (earlier, _) in &done {
                let overlap = dot(&centred(&weights).0, &centred(earlier).0) / POINTS as f64;
                for (weight, part) in weights.iter_mut().zip(earlier) {
                    *weight -= overlap * part;
                }
            }
            let (values, mean) = centred(&weights);
            let spread = (dot(&values, &values) / POINTS as f64).sqrt();
            done.push((weights.iter().map(|w| w / spread).collect(), mean / spread));
        }
        done
    }
}

/// The thin-plate basis of time: t, then |t − kⱼ| − kⱼ for each knot.
pub fn thin_plate_basis(knots: &[f64], time: f64) -> Vec<f64> {
    let bends = knots.iter().map(|knot| (time - knot).abs() - knot);
    std::iter::once(time).chain(bends).collect()
}

/// The prior of a thin-plate spline's knot coefficients, as independent directions.
///
/// With Ωⱼₖ = |kⱼ − kₖ|ᵖᵒʷᵉʳ = QΛQᵀ the coefficients have precision Q|Λ|Qᵀ/σ², so they are the
/// columns of Q|Λ|^−½ times independent N(0, σ²) variables. With one knot, Ω is taken to be 1.
/// `unit_free` divides Ω by the geometric mean of |Λ|, which keeps the prior's shape and takes the
/// knots' spacing out of σ. `None` if knots coincide.
pub fn thin_plate_directions(knots: &[f64], power: i32, unit_free: bool) -> Option<Vec<Vec<f64>>> {
    let count = knots.len();
    if count < 2 {
        return Some(vec![vec![1.0]; count]);
    }
    let penalty = Matrix::from_fn(count, count, |j, k| (knots[j] - knots[k]).abs().powi(power));
    let (values, vectors) = penalty.eigen().ok()?;
    let sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
    let typical = (sizes.iter().map(|size| size.ln()).sum::<f64>() / count as f64).exp();
    let unit = if unit_free { typical } else { 1.0 };
    let direction = |j: usize| {
        let length = (unit / sizes[j]).sqrt().copysign(vectors[(0, j)]);
        (0..count).map(|k| vectors[(k, j)] * length).collect()
    };
    (typical > 0.0).then(|| (0..count).map(direction).collect())
}

/// The vector with 1 at `index` and zeros elsewhere.
pub fn unit_vector(size: usize, index: usize) -> Vec<f64> {
    (0..size).map(|at| f64::from(at == index)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn taylor_coefficients_rebuild_the_spline_and_its_tails_are_straight() {
        let spline = NaturalSpline::new(vec![1.0, 2.5], -1.0, 4.0);
        for function in 0..3 {
            for x in [-1.0, 0.2, 1.0, 2.5, 4.0, 9.0] {
                let term = |order| spline.taylor(function, order, x) * 0.3_f64.powi(order as i32);
                let rebuilt: f64 = (0..4).map(term).sum();
                assert!((rebuilt - spline.taylor(function, 0, x + 0.3)).abs() < 1e-11);
            }
            assert!(spline.taylor(function, 2, 4.0).abs() < 1e-12);
            assert_eq!(spline.taylor(function, 2, -2.0), 0.0);
        }
    }

    #[test]
    fn directions_give_the_absolute_penalty_as_precision() {
        // The covariance C = Σ d dᵀ must satisfy (CΩ)² = I, since |Ω|² = Ω².
        let knots = [0.2, 0.8, 2.0_f64];
        let directions = thin_plate_directions(&knots, 1, false).unwrap();
        let covariance = Matrix::from_fn(3, 3, |j, k| {
            directions.iter().map(|d| d[j] * d[k]).sum::<f64>()
        });
        let product = |j: usize, k: usize| -> f64 {
            (0..3)
                .map(|m| covariance[(j, m)] * (knots[m] - knots[k]).abs())
                .sum()
        };
        for (j, k) in (0..9).map(|cell| (cell / 3, cell % 3)) {
            let square: f64 = (0..3).map(|m| product(j, m) * product(m, k)).sum();
            assert!((square - f64::from(j == k)).abs() < 1e-12);
        }
    }
}
