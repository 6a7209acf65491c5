//! The choice of what does the arithmetic.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Error;

/// What evaluates a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// The model's graph, compiled to vector instructions on the CPU, in f64.
    #[default]
    Fused,
    /// burn's eager CPU backend, in f64.
    Flex,
    /// burn's older eager CPU backend, in f64. It needs the cargo feature `ndarray`.
    Ndarray,
    /// A GPU: in f32 for the chains, and in f64 for the rest. It needs the cargo feature `gpu`.
    Wgpu,
    /// `fused` or `wgpu`, whichever is the faster for this model on this machine.
    Auto,
}

impl Backend {
    const ALL: [Self; 4] = [Self::Fused, Self::Flex, Self::Ndarray, Self::Wgpu];

    /// The backends in this build.
    pub fn available() -> Vec<Self> {
        let built = |backend: &Self| backend.check().is_ok();
        Self::ALL.into_iter().filter(built).collect()
    }

    /// Fails, naming the cargo feature to add, if this build lacks the backend.
    pub fn check(self) -> Result<(), Error> {
        let (built, feature) = match self {
            Self::Fused | Self::Flex | Self::Auto => return Ok(()),
            Self::Ndarray => (cfg!(feature = "ndarray"), "ndarray"),
            Self::Wgpu => (cfg!(feature = "gpu"), "gpu"),
        };
        built.then_some(()).ok_or(Error::NotBuilt {
            backend: self,
            feature,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Fused => "fused",
            Self::Flex => "flex",
            Self::Ndarray => "ndarray",
            Self::Wgpu => "wgpu",
            Self::Auto => "auto",
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::ALL
            .into_iter()
            .chain([Self::Auto])
            .find(|backend| backend.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| Error::UnknownBackend(text.to_owned()))
    }
}
