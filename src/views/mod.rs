//! Results as tables, figures, pages and workbooks. Nothing here runs a model.

pub(crate) mod assessment;
pub(crate) mod bulletin;
pub(crate) mod curves;
pub(crate) mod effects;
pub(crate) mod overlay;
pub(crate) mod overview;
mod page;
pub(crate) mod plot;
pub(crate) mod prediction;
pub(crate) mod reconstruction;
pub(crate) mod report;
pub(crate) mod scenario;
mod standings;
mod trial;
mod workbook;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::fit::Fit;
use crate::table::ResultTable;
use plot::Axis;

/// Any task's result, in the parts that a face shows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct View {
    /// The main `table`, any `brief` form of it for reading, and any others.
    pub tables: BTreeMap<&'static str, ResultTable>,
    /// Words, a model file or a path.
    pub text: Option<String>,
    /// A page.
    pub html: Option<String>,
    /// The pictures.
    pub figures: Vec<Figure>,
    /// A fit.
    pub fit: Option<Fit>,
}

impl View {
    pub(crate) fn with(
        mut self,
        name: &'static str,
        table: impl Into<Option<ResultTable>>,
    ) -> Self {
        self.tables.extend(table.into().map(|table| (name, table)));
        self
    }
}

impl From<ResultTable> for View {
    fn from(table: ResultTable) -> Self {
        Self::default().with("table", table)
    }
}

impl From<String> for View {
    fn from(text: String) -> Self {
        Self {
            text: Some(text),
            ..Self::default()
        }
    }
}

impl From<PathBuf> for View {
    fn from(path: PathBuf) -> Self {
        path.display().to_string().into()
    }
}

impl From<Vec<Figure>> for View {
    fn from(figures: Vec<Figure>) -> Self {
        Self {
            figures,
            ..Self::default()
        }
    }
}

/// A picture with its caption.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figure {
    /// The stem of its file's name.
    pub name: String,
    /// The picture.
    pub svg: String,
    /// What it shows.
    pub caption: String,
}

impl Figure {
    pub(crate) fn new(
        name: impl Into<String>,
        svg: impl ToString,
        caption: impl Into<String>,
    ) -> Self {
        let (name, svg, caption) = (name.into(), svg.to_string(), caption.into());
        Self { name, svg, caption }
    }

    /// The name and the content of its file.
    pub(crate) fn file(&self) -> (String, &[u8]) {
        (format!("{}.svg", self.name), self.svg.as_bytes())
    }
}

fn survival_name(fit: &Fit) -> &'static str {
    ["Survival", "Net survival"][usize::from(fit.design().excess)]
}

fn hazard_name(fit: &Fit) -> &'static str {
    ["Hazard", "Excess hazard"][usize::from(fit.design().excess)]
}

fn hazard_axis(fit: &Fit) -> Axis {
    Axis::rate(hazard_name(fit), fit.design().unit)
}
