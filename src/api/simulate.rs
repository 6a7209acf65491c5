//! Simulates a registry with known truth, and writes its life table and model file.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::work::{Work, task};
use crate::error::Result;
use crate::render::table::{Cell, ResultTable};
use crate::simulate::{Settings, Truth, write_with};

/// What to simulate, and where.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// The registry.
    pub settings: Settings,
    /// The folder for the files that [`simulate::write`](crate::simulate::write) lists.
    pub out: PathBuf,
}

task!(Request => Truth);

impl Request {
    fn perform(&self, work: &Work) -> Result<Truth> {
        let model = self.settings.model_file();
        let truth = write_with(&self.settings, &self.out, &[("model.toml", &model)], work)?;
        work.wrote(&self.out);
        Ok(truth)
    }
}

impl Truth {
    /// The true net survival, as the command's table.
    pub fn table(&self) -> ResultTable {
        let mut table = ResultTable::new(["time", "true_net_survival"]);
        for (&time, &survival) in self.times.iter().zip(&self.net_survival) {
            table.push([Cell::Exact(time), survival.into()]);
        }
        table
    }
}
