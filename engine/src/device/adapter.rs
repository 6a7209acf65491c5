//! What is known of a graphics adapter.

use std::fmt;

use super::Precision;

/// A graphics adapter, as one API sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adapter {
    /// Its place in the list of [`devices`](crate::devices), from 0.
    pub number: usize,
    /// The name that its driver gives.
    pub name: String,
    /// Vulkan, Metal or DirectX 12.
    pub api: &'static str,
    /// The driver's name and version.
    pub driver: String,
    /// The precisions that it computes in.
    pub precisions: Vec<Precision>,
    /// Why it is not taken by default.
    pub hindrance: Option<Hindrance>,
}

/// Why an [`Adapter`] is passed over.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hindrance {
    /// It only imitates a GPU on the CPU. It is used if it is asked for by number.
    Software,
    /// This environment variable, which a scheduler sets, gives the job other cards or none.
    NotGranted(&'static str),
    /// It could not be opened, for this reason.
    Broken(String),
}

impl fmt::Display for Hindrance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Software => formatter.write_str("is software, and slower than the CPU itself"),
            Self::NotGranted(variable) => {
                write!(formatter, "is not among this job's cards in {variable}")
            }
            Self::Broken(reason) => write!(formatter, "could not be opened ({reason})"),
        }
    }
}
