//! What a model file says, before any data are read.

mod background;
mod data;
mod distribution;
mod external;
mod families;
mod keep;
mod life_table_file;
mod model;
mod priors;
mod rates;
mod request;
mod variants;

use std::collections::BTreeMap;
use std::sync::Arc;

use spatial::Graph;
use tables::Table;

use crate::error::Result;
pub use background::{BackgroundSpec, Multiplier};
pub use data::{DataSpec, EventColumn, TimeColumn, WeightKind};
pub use distribution::Distribution;
pub use external::{Counts, ExternalKind, ExternalSpec};
pub use families::Member;
pub use keep::{Filter, KeepRange};
pub use life_table_file::LifeTableFile;
pub use model::{Baseline, Knots, ModelSpec, Tail, TimeScale, move_maps};
pub(crate) use model::{parse_formula, read_options};
pub use priors::Priors;
pub use rates::{AgeLabels, RateScale};
pub use request::Request;
pub use survival::hazard::Link;

/// What is in memory, in place of the files that a study names.
#[derive(Clone, Debug, Default)]
pub struct InMemory {
    /// The patients.
    pub data: Option<Arc<Table>>,
    /// The life table.
    pub life_table: Option<Arc<Table>>,
    /// The graph of a spatial term, by the term's column.
    pub graphs: BTreeMap<String, Arc<Graph>>,
}

/// All the parts of a model file.
#[derive(Clone, Copy, Debug)]
pub struct Study<'a> {
    /// The patients.
    pub data: &'a DataSpec,
    /// Mortality from other causes.
    pub background: Option<&'a BackgroundSpec>,
    /// The hazard model.
    pub model: &'a ModelSpec,
    /// Evidence from outside the data.
    pub external: &'a [ExternalSpec],
    /// What stands in for its files.
    pub memory: &'a InMemory,
}

impl Study<'_> {
    /// What the model needs, and `extra` columns that never cause a row to be left out.
    pub fn request(&self, extra: &[String]) -> Result<Request> {
        let mut request = self.model.request()?;
        request.categorical.extend(self.data.arm.clone());
        let settings = self
            .external
            .iter()
            .flat_map(|source| source.setting.keys().chain(source.versus.keys()));
        for column in extra.iter().chain(settings).chain(&self.data.arm) {
            let column = &crate::formula::column_of(column);
            let mut known = request.covariates.iter().chain(&request.may_be_missing);
            if !known.any(|known| known.eq_ignore_ascii_case(column)) {
                request.may_be_missing.push(column.clone());
            }
        }
        Ok(request)
    }
}
