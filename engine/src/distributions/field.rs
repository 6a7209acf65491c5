//! Gaussian Markov random fields.

use burn_tensor::Tensor;
use linalg::Entry;

use crate::column;
use crate::linear::Sparse;

/// A Gaussian vector of mean zero whose sparse precision is `Σ weights[k] · structures[k]`.
///
/// `graunt::spatial::Field` gives both parts, for ICAR, BYM2 and Leroux priors.
#[derive(Clone, Copy, Debug)]
pub struct MarkovField<'a> {
    pub(crate) structures: &'a [Vec<Entry>],
    spectrum: &'a [(f64, Vec<f64>)],
}

impl<'a> MarkovField<'a> {
    /// Each structure is symmetric, as `(row, column, value)` in both triangles.
    ///
    /// With `(multiplicity, entries)` in the `spectrum`, the log-determinant of the precision is a
    /// constant plus `Σ multiplicity · ln Σ entries[k] · weights[k]`. One structure of full rank `n`
    /// has the spectrum `[(n, vec![1.0])]`.
    pub fn new(structures: &'a [Vec<Entry>], spectrum: &'a [(f64, Vec<f64>)]) -> Self {
        Self {
            structures,
            spectrum,
        }
    }

    /// The log-density of `x`, up to a constant that does not depend on the weights.
    pub fn log_density(&self, x: &Tensor<1>, weights: &[Tensor<1>]) -> Tensor<1> {
        let (count, given) = (self.structures.len(), weights.len());
        assert!(
            count == given,
            "a field of {count} structures is given {given} scales: give one for each"
        );
        let device = x.device();
        let spectrum = |of: &dyn Fn(f64, &[f64]) -> f64| {
            let entries = self
                .spectrum
                .iter()
                .map(|(count, values)| of(*count, values));
            column(&entries.collect::<Vec<_>>(), &device)
        };
        let (mut quadratic, mut eigenvalues) = (column(&[0.0], &device), spectrum(&|_, _| 0.0));
        for (k, (weight, structure)) in weights.iter().zip(self.structures).enumerate() {
            quadratic = quadratic + Sparse::quadratic_form(structure, x) * weight.clone();
            eigenvalues = eigenvalues + spectrum(&|_, values| values[k]) * weight.clone();
        }
        ((eigenvalues.log() * spectrum(&|count, _| count)).sum() - quadratic) * 0.5
    }
}
