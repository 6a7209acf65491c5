//! The `probabilities` task.

use models::likelihood::LevelProbability;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::work::{Work, task};
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::options::FitInput;
use crate::table::{Cell, ResultTable};

/// Lists each patient's probability of each level of a missing covariate, such as stage.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// A fit whose model has a regression for missing values.
    #[serde(flatten)]
    pub fit: FitInput,
}

task!(ResultTable);

struct Checked(Fit);

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked> {
        let fit = work.fit(&self.fit)?;
        let has_gaps = !fit.analysis().model.missing.is_empty();
        require(
            has_gaps,
            "fit",
            "it models no missing covariate",
            "add model.missing, and fit again",
        )?;
        Ok(Checked(fit))
    }
}

impl Checked {
    fn run(self, work: &Work) -> Result<ResultTable> {
        let mut table = ResultTable::new(["row", "column", "level", "probability"]);
        for entry in self.0.watched(work).level_probabilities()? {
            table.push([
                Cell::Exact(entry.row as f64),
                entry.column.into(),
                entry.level.into(),
                entry.probability.into(),
            ]);
        }
        Ok(table)
    }
}

impl Fit {
    /// Each patient's probability of each level of a missing covariate.
    pub fn level_probabilities(&self) -> Result<Vec<LevelProbability>> {
        self.watched(&()).level_probabilities()
    }
}
