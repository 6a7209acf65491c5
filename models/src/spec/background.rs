//! The `[background]` table of a model file.

use super::LifeTableFile;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tables::{Error, Format, Result};

use super::{AgeLabels, RateScale};
use crate::label;

/// A file for each sex, year and region stays far below this.
const MOST_FILES: usize = 10_000;

/// Where the hazard of dying from other causes comes from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[serde(expecting = "a table of keys that describe the background mortality")]
#[non_exhaustive]
pub struct BackgroundSpec {
    /// The file of population rates by age, year and strata, or one for each sex or period. Give this or `rate`.
    #[serde(
        serialize_with = "label::one_or_list",
        deserialize_with = "super::life_table_file::several"
    )]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub life_table: Vec<LifeTableFile>,
    /// A column of the data file that holds each patient's yearly rate at exit.
    pub rate: Option<String>,
    /// The data file's columns by which the life table is divided.
    #[serde(
        deserialize_with = "label::several",
        skip_serializing_if = "Vec::is_empty"
    )]
    pub by: Vec<String>,
    /// The life table's own name for `age`, `year`, `rate`, `deaths`, `population` or a column of `by`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub columns: BTreeMap<String, String>,
    /// Only the life table's rows that have one of the listed values, in each of these columns, are used.
    #[serde(deserialize_with = "label::several_by_name")]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub keep: BTreeMap<String, Vec<String>>,
    /// For a column of `by`, the life table's level for each of the data file's.
    #[serde(deserialize_with = "label::mappings")]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub levels: BTreeMap<String, BTreeMap<String, String>>,
    /// What the rates are, if not deaths per person-year.
    pub scale: Option<RateScale>,
    /// What the life table's bare ages are, if not the starts of their bands.
    pub ages: Option<AgeLabels>,
    /// What the life table's content leaves ambiguous.
    #[serde(skip_serializing_if = "Format::is_empty")]
    pub format: Format,
    /// A standardised mortality ratio, by which every rate is multiplied.
    pub multiplier: Option<Multiplier>,
    /// The people whose mortality every patient is given: rows of `age`, the table's strata, any
    /// year of `diagnosis`, and any `weight`.
    #[serde(deserialize_with = "label::each_by_name")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mix: Vec<BTreeMap<String, String>>,
    /// Whether the model is of all causes, and the life table only a floor under its predicted hazard.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub floor: bool,
}

/// A standardised mortality ratio.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[serde(expecting = "multiplier must be a number, such as 1.5, or \"estimate\"")]
pub enum Multiplier {
    /// It is estimated with the model.
    Estimate,
    /// It is known.
    #[serde(untagged)]
    Stated(f64),
}

impl BackgroundSpec {
    /// A life table that is divided by these columns of the data file.
    pub fn from_life_table(
        file: impl Into<PathBuf>,
        by: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            life_table: vec![LifeTableFile::new(file)],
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

    /// The columns that place each patient in the life table, beside age and the date.
    pub fn columns_of_patients(&self) -> &[String] {
        if self.mix.is_empty() { &self.by } else { &[] }
    }

    /// The columns by which the life table is divided: `by`, or else the other keys of `mix`.
    pub(crate) fn strata(&self) -> Vec<String> {
        let is_stratum = |key: &&String| {
            !["age", "diagnosis", "weight"]
                .iter()
                .any(|known| key.eq_ignore_ascii_case(known))
        };
        match self.mix.first().filter(|_| self.by.is_empty()) {
            Some(row) => row.keys().filter(is_stratum).cloned().collect(),
            None => self.by.clone(),
        }
    }

    /// The multiplier, if a number is stated.
    pub fn stated_multiplier(&self) -> Option<f64> {
        match self.multiplier? {
            Multiplier::Stated(ratio) => Some(ratio),
            Multiplier::Estimate => None,
        }
    }

    /// Names another life table. Several files move together if given their folder, or one of them.
    #[doc(hidden)]
    pub fn relocate(&mut self, path: PathBuf) {
        let is_one_of_them = self
            .life_table
            .iter()
            .any(|entry| entry.file.file_name() == path.file_name());
        let folder = match path.is_dir() {
            true => Some(path.as_path()),
            false => path.parent().filter(|_| is_one_of_them),
        };
        let Some(folder) = folder.filter(|_| self.life_table.len() > 1) else {
            // What is stated of a lone file holds for the new one.
            self.life_table
                .truncate(usize::from(self.life_table.len() == 1));
            let stated = self.life_table.pop().unwrap_or_default();
            self.life_table.push(LifeTableFile {
                file: path,
                ..stated
            });
            return;
        };
        // Files of one name, such as 2010/men.csv and 2011/men.csv, keep their own folders.
        let first = &self.life_table[0].file;
        let holds_all = |root: &&Path| {
            self.life_table
                .iter()
                .all(|entry| entry.file.starts_with(root))
        };
        let root = first
            .ancestors()
            .skip(1)
            .find(holds_all)
            .map(Path::to_owned);
        for LifeTableFile { file, .. } in &mut self.life_table {
            let within = root.as_ref().and_then(|root| file.strip_prefix(root).ok());
            *file = folder.join(within.unwrap_or(file));
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.life_table.is_empty() == self.rate.is_none() {
            return Err(Error::new(
                "[background]",
                "this needs one of `life_table` and `rate`",
                "name a life table's file or a column of rates, or leave [background] out for all-cause survival",
            ));
        }
        if self.rate.is_some()
            && !(self.by.is_empty()
                && self.columns.is_empty()
                && self.format.is_empty()
                && self.keep.is_empty()
                && self.ages.is_none())
        {
            return Err(Error::new(
                "[background]",
                "`by`, `columns`, `keep`, `ages` and `format` describe a life table",
                "remove them when `rate` is given",
            ));
        }
        if self.rate.is_some() && (self.floor || !self.mix.is_empty()) {
            return Err(Error::new(
                "[background]",
                "`mix` and `floor` need rates throughout life",
                "give life_table in place of `rate`",
            ));
        }
        if self.multiplier == Some(Multiplier::Estimate) && (self.rate.is_some() || self.floor) {
            return Err(Error::new(
                "background.multiplier",
                "it can be estimated only for a life table that is part of the model",
                "give life_table without `floor`, or state a number",
            ));
        }
        if let Some(multiplier) = self
            .stated_multiplier()
            .filter(|ratio| !(*ratio > 0.0 && ratio.is_finite()))
        {
            return Err(Error::new(
                "background.multiplier",
                format!("{multiplier} is not a ratio of mortality"),
                "give a number above 0, such as 1.5",
            ));
        }
        if self.life_table.len() > MOST_FILES {
            let problem = format!("there are more than {MOST_FILES} files");
            return Err(Error::new("background.life_table", problem, "join them"));
        }
        match self
            .levels
            .keys()
            .find(|name| !self.strata().iter().any(|by| by.eq_ignore_ascii_case(name)))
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
