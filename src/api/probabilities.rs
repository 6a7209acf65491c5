//! Lists each patient's probability of each level of a missing covariate, such as stage.

use serde::{Deserialize, Serialize};

use super::input::FitInput;
use super::work::{Work, task};
use crate::error::Result;
use crate::render::table::{Cell, ResultTable};

/// The fit to ask.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Request {
    /// A fit whose model has a regression for missing values.
    pub fit: FitInput,
}

task!(Request => ResultTable);

impl Request {
    fn perform(&self, work: &Work) -> Result<ResultTable> {
        let fit = work.fit(&self.fit)?;
        if fit.analysis().model.missing.is_empty() {
            return Err(feedback::Diagnostic::new(
                "",
                "this fit models no missing covariate",
                "add model.missing, and fit again",
            ));
        }
        let mut table = ResultTable::new(["row", "column", "level", "probability"]);
        for entry in fit.watched(work).level_probabilities()? {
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
