//! A rectangular map of areas, and exact draws of a scaled intrinsic autoregression on it.
//!
//! The Laplacian of a grid has the eigenvectors cos(πi(r + ½)/R) cos(πj(c + ½)/C), with the
//! eigenvalues 4 sin²(πi/2R) + 4 sin²(πj/2C), so no factorisation is needed.

use std::f64::consts::PI;

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use serde_json::json;

#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    rows: usize,
    columns: usize,
}

impl Grid {
    /// The rectangle of exactly `areas` cells that is nearest to a square.
    pub(super) fn new(areas: usize) -> Self {
        let rows = (1..=areas.isqrt())
            .rfind(|&rows| areas.is_multiple_of(rows))
            .unwrap_or(1);
        Self {
            rows,
            columns: areas / rows,
        }
    }

    /// Σᵢⱼ weightᵢⱼ f(uᵢ(r)) f(vⱼ(c)) for each cell, one axis at a time.
    fn combine(self, weights: &[f64], f: fn(f64) -> f64) -> Vec<f64> {
        let Self { rows, columns } = self;
        let basis =
            |length: usize, frequency: usize, position: usize| {
                let norm = if frequency == 0 { 1.0 } else { 2.0 } / length as f64;
                f(norm.sqrt()
                    * (PI * frequency as f64 * (position as f64 + 0.5) / length as f64).cos())
            };
        let cells = || (0..rows * columns).map(|cell| (cell / columns, cell % columns));
        let across: Vec<f64> = cells()
            .map(|(i, c)| {
                (0..columns)
                    .map(|j| weights[i * columns + j] * basis(columns, j, c))
                    .sum()
            })
            .collect();
        cells()
            .map(|(r, c)| {
                (0..rows)
                    .map(|i| across[i * columns + c] * basis(rows, i, r))
                    .sum()
            })
            .collect()
    }

    /// The variance along each eigenvector. The constant one has none, so a draw sums to zero.
    fn spectrum(self) -> Vec<f64> {
        let eigenvalue =
            |k: usize, length: usize| 4.0 * (PI * k as f64 / (2 * length) as f64).sin().powi(2);
        let variances = (1..self.rows * self.columns).map(|cell| {
            1.0 / (eigenvalue(cell / self.columns, self.rows)
                + eigenvalue(cell % self.columns, self.columns))
        });
        std::iter::once(0.0).chain(variances).collect()
    }

    /// The geometric mean of the marginal variances.
    fn scaling_factor(self) -> f64 {
        let variances = self.combine(&self.spectrum(), |value| value * value);
        (variances.iter().map(|variance| variance.ln()).sum::<f64>() / variances.len() as f64).exp()
    }

    /// A field whose marginal variances have a geometric mean of 1.
    pub(super) fn draw_field(self, random: &mut impl Rng) -> Vec<f64> {
        let scale = self.scaling_factor();
        let weights: Vec<f64> = (self.spectrum().iter())
            .map(|variance| (variance / scale).sqrt() * random.sample::<f64, _>(StandardNormal))
            .collect();
        self.combine(&weights, |value| value)
    }

    fn edges(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.rows * self.columns).flat_map(move |cell| {
            let east = (cell % self.columns + 1 < self.columns).then_some((cell, cell + 1));
            let north =
                (cell / self.columns + 1 < self.rows).then_some((cell, cell + self.columns));
            east.into_iter().chain(north)
        })
    }

    pub(super) fn edge_list(self, labels: &[String]) -> String {
        let lines = self
            .edges()
            .map(|(from, to)| format!("{},{}\n", labels[from], labels[to]));
        std::iter::once("from,to\n".to_owned())
            .chain(lines)
            .collect()
    }

    /// Squares with clipped corners, so that queen and rook contiguity both give the edge list.
    pub(super) fn geojson(self, labels: &[String]) -> String {
        const OUTLINE: [(usize, usize); 9] = [
            (1, 0),
            (19, 0),
            (20, 1),
            (20, 19),
            (19, 20),
            (1, 20),
            (0, 19),
            (0, 1),
            (1, 0),
        ];
        let features: Vec<_> = (labels.iter().enumerate())
            .map(|(cell, label)| {
                let (west, south) = (cell % self.columns * 20, cell / self.columns * 20);
                let ring =
                    OUTLINE.map(|(x, y)| [(west + x) as f64 / 1e4, (south + y) as f64 / 1e4]);
                json!({
                    "type": "Feature",
                    "id": label,
                    "properties": { "area": label },
                    "geometry": { "type": "Polygon", "coordinates": [ring] },
                })
            })
            .collect();
        json!({ "type": "FeatureCollection", "features": features }).to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaling_factors_have_their_closed_forms() {
        // A cycle of n has the variance (n² − 1)/12n; a path of three has 5/9, 2/9 and 5/9.
        assert!((Grid::new(4).scaling_factor() - 15.0 / 48.0).abs() < 1e-14);
        assert!((Grid::new(3).scaling_factor() - 50.0_f64.cbrt() / 9.0).abs() < 1e-14);
    }

    #[test]
    fn a_field_sums_to_zero_and_its_roughness_is_chi_squared() {
        let grid = Grid::new(3000);
        let field = grid.draw_field(&mut crate::simulate::random_stream(1, 0));
        let squares: f64 = grid
            .edges()
            .map(|(a, b)| (field[a] - field[b]).powi(2))
            .sum();
        assert_eq!(grid.edges().count(), 49 * 60 + 50 * 59);
        assert!(field.iter().sum::<f64>().abs() < 1e-9);
        assert!((squares * grid.scaling_factor() - 2999.0).abs() < 4.0 * (2.0 * 2999.0_f64).sqrt());
    }
}
