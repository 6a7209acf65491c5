//! Population mortality: a life table as a model file states it.

pub(crate) mod expected;
pub(crate) mod strata;

use std::collections::BTreeMap;
use std::sync::Arc;

use feedback::Diagnostic;
use survival::life_table::{LifeTable, Stratum};

/// Population mortality, ready to be matched to patients. Cloning shares the table.
#[derive(Clone, Debug)]
pub struct Background {
    pub(crate) table: Arc<LifeTable>,
    pub(crate) source: String,
    pub(crate) levels: BTreeMap<String, BTreeMap<String, String>>,
    pub(crate) notices: Vec<Diagnostic>,
    /// The first and last year of the patients for whom it was read.
    pub(crate) years: Option<[i32; 2]>,
    /// For a stated mix, the table that was read, in words. `table` is then by time since diagnosis.
    pub(crate) mixed_from: Option<Diagnostic>,
}

impl Background {
    /// Whether everyone has the mortality of one stated mix.
    pub fn is_of_mix(&self) -> bool {
        self.mixed_from.is_some()
    }

    /// The same with every rate multiplied.
    pub(crate) fn multiplied(&self, ratio: f64) -> Self {
        Self {
            table: Arc::new(LifeTable::clone(&self.table).multiplied(ratio)),
            ..self.clone()
        }
    }

    /// The life table.
    pub fn table(&self) -> &LifeTable {
        &self.table
    }

    /// What the user should know about how the table was read.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// Every rate of a stratum, year by year.
    pub(crate) fn rates_of(&self, stratum: Stratum) -> impl Iterator<Item = f64> {
        self.table
            .schedule_years()
            .iter()
            .flat_map(move |&year| self.table.rates(stratum, year))
            .copied()
    }

    /// Whether its rates change with the calendar year.
    pub fn is_dated(&self) -> bool {
        self.table.years().len() > 1
    }
}
