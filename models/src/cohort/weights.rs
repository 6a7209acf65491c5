//! What a cohort's weights stand for.

use feedback::{Code, Diagnostic};

use super::Cohort;
use crate::spec::DataSpec;

impl Cohort {
    /// Whether the weights are of sampling or matching, so that each row is still one observation.
    pub fn is_sample(&self) -> bool {
        self.is_sample
    }

    /// What multiplies the weights in the likelihood. Sampling weights then add up to Kish's
    /// effective size, (Σ w)² / Σ w², whatever their own scale.
    pub(crate) fn weight_scale(&self) -> f64 {
        let Some(weights) = self.frame.weights().filter(|_| self.is_sample) else {
            return 1.0;
        };
        weights.iter().sum::<f64>() / weights.iter().map(|weight| weight * weight).sum::<f64>()
    }

    pub(crate) fn note_weights(&mut self, spec: &DataSpec) {
        let Some((column, weights)) = spec.weight.as_ref().zip(self.frame.weights()) else {
            return;
        };
        if self.is_sample {
            let firsts = (0..weights.len()).filter(|&row| self.is_first(row));
            let size = self.weight_scale() * firsts.map(|row| weights[row]).sum::<f64>();
            let words = format!(
                "With the sampling weights in {column:?}, the {} patients count as about {size:.0}. Intervals allow for the weights, and likelihoods are on that scale",
                self.patients()
            );
            self.diagnostics
                .push(Diagnostic::notice(Code::Weights, words));
        } else if spec.weight_kind.is_none() && weights.iter().any(|weight| weight.fract() != 0.0) {
            let problem = format!(
                "The weights in {column:?} are not whole numbers, but were taken as frequencies: intervals hold only if {:.0} patients were really observed",
                self.patients()
            );
            let remedy = "under [data], set weight_kind = \"sampling\" for sampling or matching weights, or else \"frequency\"";
            self.diagnostics
                .push(Diagnostic::warning(Code::DoubtfulWeights, problem).with_remedy(remedy));
        }
    }
}
