//! Writes a ready example, with its data, to a folder.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::work::{Work, task};
use crate::error::Result;

/// Which example, and where.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// One of [`example::names`](crate::example::names).
    pub name: String,
    /// The folder; by default, the example's name.
    pub out: Option<PathBuf>,
}

// The result is the folder.
task!(Request => PathBuf);

impl Request {
    fn perform(&self, work: &Work) -> Result<PathBuf> {
        let folder = self
            .out
            .clone()
            .unwrap_or_else(|| PathBuf::from(&self.name));
        crate::example::write_watched(&self.name, &folder, work)?;
        work.wrote(&folder);
        Ok(folder)
    }
}
