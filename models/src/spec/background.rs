//! The `[background]` table of a model file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tables::{Error, Format, Result};

use crate::label;
use crate::life_table_file::RateScale;

/// Where the hazard of dying from other causes comes from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BackgroundSpec {
    /// A file of population rates by age, year and strata. Give this or `rate`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub life_table: Option<PathBuf>,
    /// A column of the data file that holds each patient's yearly rate at exit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<String>,
    /// The data file's columns by which the life table is divided.
    #[serde(
        deserialize_with = "label::several",
        skip_serializing_if = "Vec::is_empty"
    )]
    pub by: Vec<String>,
    /// The life table's own name for `age`, `year`, `rate` or a column of `by`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, String>,
    /// For a column of `by`, the life table's level for each of the data file's.
    #[serde(
        deserialize_with = "label::mappings",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    pub levels: BTreeMap<String, BTreeMap<String, String>>,
    /// What the rates are, if not deaths per person-year.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<RateScale>,
    /// What the life table's content leaves ambiguous.
    #[serde(skip_serializing_if = "Format::is_empty")]
    pub format: Format,
}

impl BackgroundSpec {
    /// A life table that is divided by these columns of the data file.
    pub fn from_life_table(
        file: impl Into<PathBuf>,
        by: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            life_table: Some(file.into()),
            by: by.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }

    /// A column of the data file that holds each patient's yearly rate at exit.
    pub fn from_rate(column: impl Into<String>) -> Self {
        Self {
            rate: Some(column.into()),
            ..Self::default()
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.life_table.is_some() == self.rate.is_some() {
            return Err(Error::new(
                "[background]",
                "this needs one of `life_table` and `rate`",
                "name a life table's file or a column of rates, or leave [background] out for all-cause survival",
            ));
        }
        if self.rate.is_some()
            && !(self.by.is_empty() && self.columns.is_empty() && self.format.is_empty())
        {
            return Err(Error::new(
                "[background]",
                "`by`, `columns` and `format` describe a life table",
                "remove them when `rate` is given",
            ));
        }
        match self
            .levels
            .keys()
            .find(|name| !self.by.iter().any(|by| by.eq_ignore_ascii_case(name)))
        {
            Some(name) => Err(Error::new(
                "background.levels",
                format!("{name:?} is not in `by`"),
                "",
            )),
            None => Ok(()),
        }
    }
}
