//! An analysis: the data, the background mortality, the model and any external evidence.

use std::path::{Path, PathBuf};

use models::cohort::{BackgroundSpec, Cohort, DataSpec, Request};
use models::{ExternalSpec, Inference, ModelSpec, SurvivalModel};
use serde::{Deserialize, Serialize};
use tables::Table;

use crate::error::{Error, Result};
use crate::fit::{Fit, FitOptions, Progress};
use crate::model_file;

/// The content of a model file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Analysis {
    /// The patients.
    pub data: DataSpec,
    /// Mortality from other causes. Without it the model is of all-cause survival.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub background: Option<BackgroundSpec>,
    /// The hazard model.
    #[serde(default)]
    pub model: ModelSpec,
    /// Evidence from outside the data.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub external: Vec<ExternalSpec>,
}

fn absolute(path: &Path) -> Result<PathBuf> {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    std::path::absolute(path).map_err(|cause| Error::reading(path, cause))
}

impl Analysis {
    /// An analysis of all-cause survival with the default model, whose fields can then be set.
    pub fn new(data: DataSpec) -> Self {
        Self { data, background: None, model: ModelSpec::default(), external: Vec::new() }
    }

    /// Reads a model file. The paths in it start at its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &[])
    }

    /// Reads a model file and overrides some keys, each as `KEY=VALUE`. A value is TOML or else a
    /// bare string, and a path in it starts at the working directory.
    pub fn read_with(path: impl AsRef<Path>, overrides: &[String]) -> Result<Self> {
        let path = path.as_ref();
        let mut table = model_file::read_table(path)?;
        anchor(&mut table, &absolute(path.parent().unwrap_or(path))?);
        for assignment in overrides {
            model_file::override_key(&mut table, assignment)?;
        }
        model_file::deserialise(table, path)
    }

    /// The text of a model file that describes this analysis from any folder.
    pub fn to_toml(&self) -> Result<String> {
        let failed = |cause: toml::ser::Error| Error::Failed(format!("cannot write the model file: {cause}"));
        let mut table = toml::Table::try_from(self).map_err(failed)?;
        anchor(&mut table, &absolute(Path::new("."))?);
        toml::to_string(&table).map_err(failed)
    }

    /// Fits the model.
    pub fn fit(&self, options: &FitOptions) -> Result<Fit> {
        self.fit_watched(options, &())
    }

    /// Fits the model, reporting to `progress`.
    pub fn fit_watched(&self, options: &FitOptions, progress: &dyn Progress) -> Result<Fit> {
        options.backend.check()?;
        Fit::new(self, self.cohort(&[])?, None, options, progress)
    }

    /// Fits the model to a table in memory, in place of the data file. The fit keeps the table for
    /// its predictions, but does not save it.
    pub fn fit_table(&self, table: Table, options: &FitOptions) -> Result<Fit> {
        Fit::new(self, self.cohort_of(&table, &[])?, Some(table), options, &())
    }

    /// What the model needs, and `extra` columns that never cause a row to be left out.
    fn request(&self, extra: &[String]) -> Result<Request> {
        let mut request = self.model.request()?;
        let settings = self.external.iter().flat_map(|source| source.setting.keys().chain(source.versus.keys()));
        for column in extra.iter().chain(settings) {
            if !request.covariates.iter().chain(&request.may_be_missing).any(|known| known.eq_ignore_ascii_case(column)) {
                request.may_be_missing.push(column.clone());
            }
        }
        Ok(request)
    }

    pub(crate) fn cohort(&self, extra: &[String]) -> Result<Cohort> {
        Ok(Cohort::read(&self.data, self.background.as_ref(), &self.request(extra)?)?)
    }

    pub(crate) fn cohort_of(&self, table: &Table, extra: &[String]) -> Result<Cohort> {
        Ok(Cohort::from_table(table, &self.data, self.background.as_ref(), &self.request(extra)?)?)
    }

    pub(crate) fn resolve(&self, cohort: &Cohort, inference: Inference) -> Result<SurvivalModel> {
        Ok(SurvivalModel::new(&self.model, &self.data, &self.external, cohort, inference)?)
    }
}

/// Makes the relative paths of a model file start at `folder`.
fn anchor(table: &mut toml::Table, folder: &Path) {
    fn visit(key: &str, value: &mut toml::Value, folder: &Path) {
        match (key, value) {
            ("data.file" | "background.life_table" | "external.file", toml::Value::String(path)) => {
                *path = folder.join(&path).to_string_lossy().into_owned();
            }
            (_, toml::Value::String(text)) if key.starts_with("model.") => *text = models::anchor_maps(text, folder),
            (_, toml::Value::Array(items)) => items.iter_mut().for_each(|item| visit(key, item, folder)),
            (_, toml::Value::Table(table)) => {
                table.iter_mut().for_each(|(name, value)| visit(&format!("{key}.{name}"), value, folder));
            }
            _ => {}
        }
    }
    table.iter_mut().for_each(|(key, value)| visit(key, value, folder));
}
