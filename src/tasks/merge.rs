//! The `merge` task.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

use super::fit::Output;
use super::work::{Work, task};
use crate::error::Result;
use crate::fit::Fit;
use crate::options::{FitInput, Inputs};
use crate::store::{self, Lock};

/// Joins the chains of separate runs of one model.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The fits, each run with its own first chain.
    #[schemars(extend("usage" = "operand"))]
    pub fits: Vec<FitInput>,
    /// The folder for the joined fit.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
    /// Where their inputs are now.
    #[serde(flatten)]
    pub inputs: Inputs,
}

task!(Output);

struct Checked<'a> {
    fits: Vec<Fit>,
    out: Option<&'a Path>,
}

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        let fits = work.fits_quietly(&self.fits, &self.inputs)?;
        if let Some(folder) = &self.out {
            store::check_destination(folder)?;
            work.spares_inputs(store::FILES.map(|name| folder.join(name)))?;
        }
        Ok(Checked {
            fits,
            out: self.out.as_deref(),
        })
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<Output> {
        let fit = Fit::merge(&self.fits)?;
        if let Some(folder) = self.out {
            fit.save_locked(&Lock::take(folder)?, work)?;
            work.wrote(folder);
        }
        work.say_all(&Vec::from_iter(fit.warnings()));
        Ok(Output {
            fit,
            folder: self.out.map(Path::to_owned),
            survival: None,
            effects: None,
        })
    }
}
