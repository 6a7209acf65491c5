//! Areas or hospitals compared at one case mix: survival, exceedance probabilities and ranks.

use feedback::Diagnostic;
use models::assess::{Standing, standings};
use models::cohort::Frame;
use models::predict::{Quantity, Query};
use serde::{Deserialize, Serialize};
use spatial::Map;
use survival::time::TimeUnit;

use super::{Fit, Watched};
use crate::error::{Error, Result, bad_option};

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
    /// The same, in words.
    pub notices: Vec<String>,
    pub(crate) is_net: bool,
    pub(crate) unit: TimeUnit,
    /// Whether the estimates are the effects themselves, and not survival.
    #[serde(default)]
    pub(crate) are_effects: bool,
}

/// What levels are compared on.
#[derive(Default)]
pub(crate) struct Basis {
    /// Its settings, standard and level are used.
    pub query: Query,
    /// The people, in place of the cohort.
    pub people: Option<Frame>,
    pub are_effects: bool,
}

impl Fit {
    /// Compares the levels of a random, spatial or categorical term by net survival at `time`.
    ///
    /// The default time is five years, or the end of follow-up if that is sooner.
    pub fn standings(&self, column: &str, time: Option<f64>) -> Result<Standings, Error> {
        Ok(self
            .watched(&())
            .standings(column, time, &Basis::default())?)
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
    pub fn standings(&self, column: &str, time: Option<f64>, basis: &Basis) -> Result<Standings> {
        let design = self.design();
        let time = time.unwrap_or(
            TimeUnit::Years
                .convert(5.0, design.unit)
                .min(design.last_time),
        );
        if time <= 0.0 {
            return Err(bad_option(
                "time",
                format!("{time} is not after diagnosis"),
                "give a time above 0",
            ));
        }
        let mut query = basis.query.clone();
        (query.quantity, query.times) = (Quantity::NetSurvival, vec![time]);
        // Every cluster is given the same case mix, whose error tells none from another.
        query.fixed_case_mix = true;
        let (estimates, population, diagnostics) = match basis.are_effects {
            true => (
                self.fitted()?.effects_of(column, &query)?,
                String::new(),
                Vec::new(),
            ),
            false => {
                let prediction = self.predict_each_level(column, basis.people.as_ref(), &query)?;
                (
                    prediction.estimates,
                    prediction.population,
                    prediction.diagnostics,
                )
            }
        };
        let (levels, overall) = standings(design, &*self.cohort(&[])?, column, estimates)?;
        Ok(Standings {
            column: column.to_owned(),
            time,
            overall,
            levels,
            population,
            notices: feedback::in_words(&diagnostics),
            diagnostics,
            are_effects: basis.are_effects,
            is_net: design.excess,
            unit: design.unit,
        })
    }
}
