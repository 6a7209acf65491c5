//! Joins the chains of separate runs of one model.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::fit::Output;
use super::input::FitInput;
use super::work::{Work, task};
use crate::error::Result;
use crate::fit::Fit;
use crate::store::{self, Lock};

/// The runs to join.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The fits, each run with its own `first_chain`.
    pub fits: Vec<FitInput>,
    /// The folder for the joined fit.
    pub out: Option<PathBuf>,
}

task!(Request => Output);

impl Request {
    fn perform(&self, work: &Work) -> Result<Output> {
        let fits = self
            .fits
            .iter()
            .map(|fit| work.fit_quietly(fit))
            .collect::<Result<Vec<_>>>()?;
        let fit = Fit::join(&fits)?;
        if let Some(folder) = &self.out {
            store::check_destination(folder)?;
            work.may_write(store::FILES.map(|name| folder.join(name)))?;
            fit.save_locked(&Lock::take(folder)?, work)?;
            work.wrote(folder);
        }
        work.say_all(&Vec::from_iter(fit.warnings()));
        Ok(Output {
            fit,
            folder: self.out.clone(),
            survival: None,
            effects: None,
        })
    }
}
