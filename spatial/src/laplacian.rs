//! The intrinsic autoregression on a graph: its precision R (degrees less adjacency), scaled by component.

use linalg::{Cholesky, Entry, Symmetric, fill_reducing_order, merged};

use crate::error::{Result, invalid};
use crate::graph::Graph;

impl Graph {
    /// The scaled precision of the intrinsic autoregression over the areas, in both triangles.
    ///
    /// Each component's block is singular and, constrained to sum to zero, has marginal variances
    /// whose geometric mean is 1. An island has precision 1.
    pub fn precision(&self) -> Result<Vec<Entry>> {
        let laplacian = Laplacian::new(self)?;
        let scaled = unscaled(self)
            .into_iter()
            .map(|(row, column, value)| (row, column, value * laplacian.scale(row)));
        let islands = self.components().iter().filter(|areas| areas.len() == 1);
        Ok(merged(
            scaled
                .chain(islands.map(|areas| (areas[0], areas[0], 1.0)))
                .collect(),
        ))
    }
}

fn unscaled(graph: &Graph) -> Vec<Entry> {
    let pair = |&(a, b): &(usize, usize)| [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)];
    merged(graph.edges().iter().flat_map(pair).collect())
}

/// Factorises the matrix with `added(i)` on its `i`th diagonal entry.
fn factor(matrix: &Symmetric, added: &dyn Fn(usize) -> f64) -> Result<Cholesky> {
    (matrix.factor(added)).ok_or_else(|| invalid("the map's precision matrix is singular", ""))
}

pub(crate) struct Laplacian<'a> {
    pub(crate) graph: &'a Graph,
    /// R before scaling.
    pub(crate) matrix: Symmetric,
    /// The scaling factor of each area's component; 1 for an island.
    scales: Vec<f64>,
    /// The log of the product of the non-zero eigenvalues of R before scaling.
    log_pseudo_determinant: f64,
    /// Bounds on the non-zero eigenvalues after scaling, widened to include 1.
    pub(crate) eigenvalue_bounds: (f64, f64),
}

impl<'a> Laplacian<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Result<Self> {
        let areas = graph.labels().len();
        let entries = unscaled(graph);
        let matrix = fill_reducing_order(areas, &entries)
            .and_then(|places| Symmetric::new(&entries, &places))
            .ok_or_else(|| {
                invalid(
                    "the graph is too densely linked",
                    "link only adjacent areas",
                )
            })?;

        // Adding 1 to one diagonal entry per component gives a matrix whose inverse G is a generalised
        // inverse of R. The constrained covariance is G with its rows and columns centred.
        let mut anchors = vec![0.0; areas];
        graph
            .components()
            .iter()
            .for_each(|members| anchors[members[0]] = 1.0);
        let factor = factor(&matrix, &|area| anchors[area])?;
        let (diagonal, row_sums) = (factor.inverse_diagonal(), factor.solve(&vec![1.0; areas]));

        let mut scales = vec![1.0; areas];
        let mut log_pseudo_determinant = factor.log_determinant();
        let mut smallest = 1.0f64;
        for members in graph
            .components()
            .iter()
            .filter(|members| members.len() > 1)
        {
            let size = members.len() as f64;
            let mean = members.iter().map(|&area| row_sums[area]).sum::<f64>() / (size * size);
            let variances = members
                .iter()
                .map(|&area| diagonal[area] - 2.0 * row_sums[area] / size + mean);
            let scale = (variances.clone().map(f64::ln).sum::<f64>() / size).exp();
            members.iter().for_each(|&area| scales[area] = scale);
            // Kirchhoff's theorem, and the variances' sum is that of the eigenvalues' reciprocals.
            log_pseudo_determinant += size.ln();
            smallest = smallest.min(scale / variances.sum::<f64>());
        }
        // Gershgorin: no eigenvalue exceeds twice the largest degree.
        let largest = entries
            .iter()
            .map(|&(row, _, value)| 2.0 * value * scales[row])
            .fold(1.0, f64::max);
        Ok(Self {
            graph,
            matrix,
            scales,
            log_pseudo_determinant,
            eigenvalue_bounds: (smallest, largest),
        })
    }

    pub(crate) fn scale(&self, area: usize) -> f64 {
        self.scales[area]
    }

    /// Σ ln(λ + shift) over the non-zero eigenvalues λ of the scaled R.
    pub(crate) fn shifted_log_determinant(&self, shift: f64) -> Result<f64> {
        let components = self.graph.components();
        let log_scales: f64 = self.scales.iter().map(|scale| scale.ln()).sum();
        if shift == 0.0 {
            let null_space: f64 = components
                .iter()
                .map(|members| self.scales[members[0]].ln())
                .sum();
            return Ok(self.log_pseudo_determinant + log_scales - null_space);
        }
        let whole = factor(&self.matrix, &|area| shift / self.scales[area])?.log_determinant();
        Ok(whole + log_scales - components.len() as f64 * shift.ln())
    }
}
