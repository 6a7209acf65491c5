//! A position with its value and gradient.

use crate::Error;

/// A position at which the value and gradient are finite.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub(crate) position: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
}

impl Point {
    /// Becomes the `other`, in its own buffers.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.position.copy_from_slice(&other.position);
        self.gradient.copy_from_slice(&other.gradient);
        self.value = other.value;
    }

    /// From a function that writes the gradient, and gives no value outside the support.
    pub(crate) fn evaluated(
        position: Vec<f64>,
        evaluate: impl FnOnce(&[f64], &mut [f64]) -> Result<Option<f64>, Error>,
    ) -> Result<Option<Self>, Error> {
        let mut gradient = vec![0.0; position.len()];
        let value = evaluate(&position, &mut gradient)?;
        Ok(value.map(|value| Self {
            position,
            value,
            gradient,
        }))
    }
}
