//! Estimators of survival that assume no model, and patient rows recovered from a published curve.
//!
//! ```
//! use graunt_survival::nonparametric::{Estimator, Sample};
//!
//! let sample = Sample::new(&[1.0, 2.0, 3.0, 4.0], &[true, false, true, false]);
//! let estimates = Estimator::KaplanMeier.at(&sample, None, &[3.0])?;
//! assert_eq!(estimates[0].survival, 0.375);
//! # Ok::<(), graunt_survival::nonparametric::Error>(())
//! ```

mod digitised;
mod estimator;
mod population;
mod reconstruct;
mod risk_sets;
mod schoenfeld;
mod smoothed_hazard;
mod summaries;
#[cfg(test)]
mod tests;
mod timeline;

pub use digitised::Digitised;
pub use estimator::{Estimate, Estimator};
pub use population::Population;
pub use reconstruct::{Reconstruction, reconstruct};
pub use risk_sets::Sample;
pub use schoenfeld::Schoenfeld;
pub use smoothed_hazard::smoothed_hazard;
pub use summaries::{quantile, restricted_mean};

/// Why an estimate or a reconstruction could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments do not fit together.
    #[error("{0}")]
    Input(String),
    /// A patient reached a gap in the life table.
    #[error("patient {}: {source}", row + 1)]
    LifeTable {
        /// The patient, from 0.
        row: usize,
        /// The gap.
        source: crate::life_table::Error,
    },
    /// A digitised point cannot lie on a survival curve.
    #[error("point {} of the curve: {problem}", index + 1)]
    Curve {
        /// The point, from 0.
        index: usize,
        /// What is wrong with it.
        problem: String,
    },
    /// Digitised survival rises.
    #[error("point {} of the curve: {problem}", index + 1)]
    Rise {
        /// The point, from 0.
        index: usize,
        /// From what to what.
        problem: String,
    },
    /// A number at risk is impossible.
    #[error("entry {} of the numbers at risk: {problem}", index + 1)]
    AtRisk {
        /// The entry, from 0.
        index: usize,
        /// What is wrong with it.
        problem: String,
    },
}
