//! The kinds of work that a GPU is asked for, and what they cost.

use std::fmt;

/// The width of a GPU's arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// f32, with sums that are finished to about 13 digits. Chains use it.
    Single,
    /// f64, for the mode, its curvature and predictions.
    Double,
}

impl Precision {
    /// Some precisions in words, such as "f32 and f64".
    pub fn list(precisions: &[Self]) -> String {
        Vec::from_iter(precisions.iter().map(Self::to_string)).join(" and ")
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Single => "f32",
            Self::Double => "f64",
        })
    }
}

/// Which of a plan's outputs are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outputs {
    /// A log-density without its gradient.
    Value,
    All,
}

/// What one gradient asks of a GPU and of its host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The kernels that are launched. They serve all chains.
    pub dispatches: usize,
    /// The bytes of data that those read from the card's memory, once for all chains.
    pub bytes_read: usize,
    /// The bytes that each chain sends to the card.
    pub bytes_sent: usize,
    /// The bytes that come back for each chain.
    pub bytes_returned: usize,
    /// The rows that the host goes through itself, such as those of the priors.
    pub host_rows: usize,
}
