//! Why a fit could not be made.

use feedback::{Code, Diagnostic};

/// A failure that no other position can mend, such as a lost device. It ends the run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct DensityError {
    message: String,
}

impl DensityError {
    /// An error that shows `message` to the user.
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
        }
    }
}

/// Why sampling or maximising failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting, starting point or saved chain cannot be used.
    #[error("{0}")]
    Input(String),
    /// A [`GaussianBlock`](crate::GaussianBlock) does not fit its target.
    #[error("Gaussian block {index} is not valid: {reason}")]
    Block {
        /// The block's place in the target's list.
        index: usize,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// No point of finite density was found.
    #[error(
        "the log-density or its gradient is not finite at any starting point that was tried; \
         look for data that the model cannot produce, or for extreme covariate values"
    )]
    NoStart,
    /// The density itself failed.
    #[error(transparent)]
    Density(#[from] DensityError),
    /// The arithmetic broke down.
    #[error("{0}; look for extreme covariate values, or simplify the model")]
    Numerical(String),
    /// The observer asked to stop. [`sample`](crate::sample) returns the draws so far instead.
    #[error("interrupted")]
    Interrupted,
}

impl From<linalg::NotFinite> for Error {
    fn from(_: linalg::NotFinite) -> Self {
        Self::Numerical("the curvature of the log-density is not finite".into())
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Input(_) => Code::BadOption,
            Error::Interrupted => Code::Cancelled,
            _ => Code::Failed,
        };
        Self::error(code, error)
    }
}
