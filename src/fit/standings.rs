//! Areas or hospitals compared at one case mix: survival, exceedance probabilities and ranks.

use feedback::Diagnostic;
use models::assess::{Standing, standings};
use models::cohort::Frame;
use models::predict::Question;
use serde::{Deserialize, Serialize};
use spatial::Map;
use survival::time::TimeUnit;
use survival::time::reaches;

use super::{Fit, Watched};
use crate::error::Result;

/// Every level of one column, standardised to the case mix of the whole cohort.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Standings {
    /// The column.
    pub column: String,
    /// The time since diagnosis, in the model's unit.
    pub time: f64,
    /// The levels' mean survival, weighted by their patients.
    pub overall: f64,
    /// The levels, in the model's order.
    pub levels: Vec<Standing>,
    /// Whose case mix they are standardised to.
    pub population: String,
    /// What the user should know about how they were computed.
    pub diagnostics: Vec<Diagnostic>,
    pub(crate) is_net: bool,
    pub(crate) unit: TimeUnit,
    /// Whether the estimates are the effects themselves, and not survival.
    #[serde(default)]
    pub(crate) are_effects: bool,
}

impl Fit {
    /// The time at which groups are compared by default: five years, or the end of follow-up if that is sooner.
    pub(crate) fn landmark(&self) -> f64 {
        let five_years = TimeUnit::Years
            .one_in(self.design().unit)
            .map(|year| 5.0 * year);
        (five_years.filter(|&time| reaches(self.last_time(), time))).unwrap_or(self.last_time())
    }

    /// The outlines behind the column's spatial term, if it has one and its file holds polygons.
    pub(crate) fn outlines(&self, column: &str) -> Result<Option<Map>> {
        match self.analysis().model.map(column) {
            Some((file, options)) if !self.memory.graphs.contains_key(column) => {
                Ok(Map::read(file, &options)?)
            }
            _ => Ok(None),
        }
    }
}

impl Watched<'_> {
    /// By net survival over `people` or else the cohort, or by the effects themselves if the question has no time.
    pub fn standings(
        &self,
        column: &str,
        mut question: Question,
        people: Option<&Frame>,
    ) -> Result<Standings> {
        let (design, time) = (self.design(), question.measure.times.first().copied());
        // Every cluster is given the same case mix, whose error tells none from another.
        question.population.fixed_case_mix = true;
        let (estimates, population, diagnostics) = match time {
            None => (
                self.fitted()?.effects_of(column, &question)?,
                String::new(),
                Vec::new(),
            ),
            Some(_) => {
                let found = self.answer(&question, people, Some(column))?;
                (found.estimates, found.population, found.diagnostics)
            }
        };
        let (levels, overall) = standings(
            self.estimation(),
            &*self.cohort(&[])?,
            column,
            estimates,
            time.is_none(),
        )?;
        Ok(Standings {
            column: column.to_owned(),
            time: time.unwrap_or_default(),
            overall,
            levels,
            population,
            diagnostics,
            are_effects: time.is_none(),
            is_net: design.excess,
            unit: design.unit,
        })
    }
}
