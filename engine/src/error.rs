//! What can go wrong in preparing a model.

use feedback::{Code, Diagnostic, option, option_set, text};

use crate::Backend;

/// Why a [`Posterior`](crate::Posterior) or a [`Program`](crate::Program) could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter, or a hint about its prior, is badly declared.
    #[error("parameter `{name}`: {problem}")]
    Parameter {
        /// The parameter's name.
        name: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The model's tensor code is at fault.
    #[error("{0}")]
    Model(String),
    /// No backend has this name.
    #[error("unknown backend `{0}`: choose fused, flex, ndarray, wgpu or auto")]
    UnknownBackend(String),
    /// The backend was left out of this build.
    #[error(
        "this build has no `{backend}` backend: install again with the cargo feature `{feature}` (`--features {feature}`), as docs/fits.md shows for each package"
    )]
    NotBuilt {
        /// The backend that was asked for.
        backend: Backend,
        /// The cargo feature that adds it.
        feature: &'static str,
    },
    /// No graphics adapter can be used, for these reasons.
    #[error("no GPU can be used: {0}")]
    NoGpu(String),
    /// The device is lost, or gives wrong answers.
    #[error("{0}")]
    Device(String),
}

impl Error {
    /// Fails unless a log-density has one value.
    pub(crate) fn unless_single(outputs: usize) -> Result<(), Self> {
        match outputs {
            1 => Ok(()),
            _ => Err(Self::Model(format!(
                "the log-density has {outputs} values: sum them, to a tensor of shape [1]"
            ))),
        }
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::NoGpu(_) => {
                let remedy = text![
                    "use ",
                    option_set("backend", "fused"),
                    ", or name an adapter with ",
                    option("device")
                ];
                return Self::error(Code::NoBackend, error).with_remedy(remedy);
            }
            Error::UnknownBackend(_) | Error::NotBuilt { .. } => Code::NoBackend,
            _ => Code::Failed,
        };
        Self::error(code, error)
    }
}
