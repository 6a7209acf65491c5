//! The serde form of each thing that a request can hold in memory.

use models::predict::Scenarios;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use spatial::Graph;
use tables::{Table, Values};

use crate::analysis::Analysis;
use crate::error::Result;
use crate::fit::Fit;

/// Has a plain form that serde can write and read.
pub trait Portable: Sized + Send + Sync + 'static {
    /// Its `format` in a schema.
    const KIND: &str;
    type Plain: Serialize + DeserializeOwned;

    fn to_plain(&self) -> Result<Self::Plain>;

    fn from_plain(plain: Self::Plain) -> Result<Self>;
}

macro_rules! already_plain {
    ($($type:ty = $kind:literal),+) => {$(
        impl Portable for $type {
            const KIND: &str = $kind;
            type Plain = Self;

            fn to_plain(&self) -> Result<Self> {
                Ok(self.clone())
            }

            fn from_plain(plain: Self) -> Result<Self> {
                Ok(plain)
            }
        }
    )+};
}

already_plain!(Analysis = "model", Fit = "fit", Scenarios = "scenarios");

/// `{"name": "trial", "columns": [["years", [1.5, null]], ["arm", ["a", "b"]]]}`
#[derive(Serialize, Deserialize)]
pub struct PlainTable {
    name: String,
    columns: Vec<(String, PlainColumn)>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum PlainColumn {
    Numbers(Vec<Option<f64>>),
    /// Dates are written as YYYY-MM-DD.
    Texts(Vec<Option<String>>),
}

impl Portable for Table {
    const KIND: &str = "table";
    type Plain = PlainTable;

    fn to_plain(&self) -> Result<PlainTable> {
        let column = |name: &String| {
            let found = self.categories(name, &[]);
            // Codes such as 007, and Stata's labels, would be lost as numbers.
            let is_as_written = |level: &String| {
                level
                    .parse::<f64>()
                    .is_ok_and(|number| number.to_string() == *level)
            };
            let values = match (found, self.numbers(name, &[])) {
                (Ok(found), numbers)
                    if numbers.is_err() || !found.levels.iter().all(is_as_written) =>
                {
                    let text = |&code: &u32| found.levels.get(code as usize).cloned();
                    PlainColumn::Texts(found.codes.iter().map(text).collect())
                }
                (_, numbers) => PlainColumn::Numbers(
                    numbers?
                        .into_iter()
                        .map(|x| Some(x).filter(|x| !x.is_nan()))
                        .collect(),
                ),
            };
            Ok((name.clone(), values))
        };
        Ok(PlainTable {
            name: self.source().to_owned(),
            columns: self.names().iter().map(column).collect::<Result<_>>()?,
        })
    }

    fn from_plain(plain: PlainTable) -> Result<Self> {
        let values = |column| match column {
            PlainColumn::Numbers(numbers) => {
                Values::Numbers(numbers.into_iter().map(|x| x.unwrap_or(f64::NAN)).collect())
            }
            PlainColumn::Texts(texts) => {
                Values::Texts(texts.into_iter().map(Option::unwrap_or_default).collect())
            }
        };
        Self::from_columns(
            &plain.name,
            plain
                .columns
                .into_iter()
                .map(|(name, column)| (name, values(column))),
        )
    }
}

/// `{"labels": ["north", "south"], "edges": [[0, 1]]}`
#[derive(Serialize, Deserialize)]
pub struct PlainGraph {
    labels: Vec<String>,
    edges: Vec<(usize, usize)>,
}

impl Portable for Graph {
    const KIND: &str = "graph";
    type Plain = PlainGraph;

    fn to_plain(&self) -> Result<PlainGraph> {
        Ok(PlainGraph {
            labels: self.labels().to_vec(),
            edges: self.edges().to_vec(),
        })
    }

    fn from_plain(plain: PlainGraph) -> Result<Self> {
        Self::from_edges(plain.labels, plain.edges)
    }
}
