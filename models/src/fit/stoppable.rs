//! Lets a caller stop the searches that take no observer.

use feedback::Progress;
use sampler::{Density, DensityError, GaussianBlock, Target};

/// A target whose density fails once the caller has asked to stop.
pub(super) struct Stoppable<'a, T>(pub T, pub &'a dyn Progress);

impl Density for Stoppable<'_, Box<dyn Density + '_>> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, DensityError> {
        if self.1.should_stop() {
            return Err(DensityError::new("interrupted"));
        }
        self.0.evaluate(position, gradient)
    }
}

impl<T: Target> Target for Stoppable<'_, &T> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn density(&self) -> Box<dyn Density + '_> {
        Box::new(Stoppable(self.0.density(), self.1))
    }

    fn exact_density(&self) -> Box<dyn Density + '_> {
        Box::new(Stoppable(self.0.exact_density(), self.1))
    }

    fn initial(&self) -> Vec<f64> {
        self.0.initial()
    }

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn constrain(&self, position: &[f64]) -> Vec<f64> {
        self.0.constrain(position)
    }

    fn gaussian_blocks(&self) -> Vec<GaussianBlock> {
        self.0.gaussian_blocks()
    }

    fn batches_chains(&self) -> bool {
        self.0.batches_chains()
    }
}
