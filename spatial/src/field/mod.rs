//! Gaussian priors on area effects, as proper sparse priors on unconstrained coefficients.

mod basis;
mod spectrum;

use linalg::Entry;

use crate::error::Result;
use crate::graph::Graph;
use crate::laplacian::Laplacian;

use basis::Basis;

/// A spatial prior. The area effects are `basis × coefficients`, and the coefficients are normal
/// with mean zero and precision `Σ weight[k] × structure[k]`.
///
/// Below, R is [`Graph::precision`] and B is a sparse basis of the effects that sum to zero over
/// each component, in which an island has a coefficient of its own.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    coefficients: usize,
    basis: Vec<Entry>,
    structures: Vec<Vec<Entry>>,
    spectrum: Vec<(f64, Vec<f64>)>,
}

impl Field {
    /// The intrinsic conditional autoregression: basis B and one structure, BᵀRB, with weight 1/sd².
    pub fn icar(graph: &Graph) -> Result<Self> {
        Ok(Self::intrinsic(&Basis::new(&Laplacian::new(graph)?)))
    }

    /// The BYM2 model of Riebler and others (2016): an intrinsic part and an independent part.
    ///
    /// The basis is [B, I]. The structures are BᵀRB on the first block, with weight 1/(sd² ρ), and I on
    /// the second, with weight 1/(sd² (1 − ρ)).
    pub fn bym2(graph: &Graph) -> Result<Self> {
        let mut field = Self::icar(graph)?;
        let (first, areas) = (field.coefficients, graph.labels().len());
        field.coefficients += areas;
        field
            .basis
            .extend((0..areas).map(|area| (area, first + area, 1.0)));
        field.structures.push(
            (first..first + areas)
                .map(|index| (index, index, 1.0))
                .collect(),
        );
        field.spectrum = vec![
            (first as f64, vec![1.0, 0.0]),
            (areas as f64, vec![0.0, 1.0]),
        ];
        Ok(field)
    }

    /// Leroux's model: basis B and structures BᵀRB and BᵀB, with weights ρ/sd² and (1 − ρ)/sd².
    pub fn leroux(graph: &Graph) -> Result<Self> {
        let laplacian = Laplacian::new(graph)?;
        let basis = Basis::new(&laplacian);
        let mut field = Self::intrinsic(&basis);
        field.structures.push(basis.gram());
        let nodes = spectrum::condense(&laplacian, field.coefficients)?;
        field.spectrum = nodes
            .into_iter()
            .map(|(multiplicity, value)| (multiplicity, vec![value, 1.0]))
            .collect();
        Ok(field)
    }

    fn intrinsic(basis: &Basis) -> Self {
        Self {
            coefficients: basis.columns,
            basis: basis.entries(),
            structures: vec![basis.intrinsic_precision()],
            spectrum: vec![(basis.columns as f64, vec![1.0])],
        }
    }

    /// The number of coefficients.
    pub fn coefficients(&self) -> usize {
        self.coefficients
    }

    /// The matrix, areas by coefficients, that turns coefficients into area effects.
    pub fn basis(&self) -> &[Entry] {
        &self.basis
    }

    /// The symmetric matrices, in both triangles, whose weighted sum is the coefficients' precision.
    pub fn structures(&self) -> &[Vec<Entry>] {
        &self.structures
    }

    /// Multiplicities with one entry per structure, such that the precision's log-determinant is a
    /// constant plus `Σ multiplicity × ln(Σ entry[k] × weight[k])`.
    ///
    /// The multiplicities sum to the number of coefficients. Leroux's are the weights of a quadrature
    /// rule over a few dozen nodes, so they are fractional and some are negative.
    pub fn spectrum(&self) -> &[(f64, Vec<f64>)] {
        &self.spectrum
    }
}
