//! An analysis: the data, the background mortality, the model and any external evidence.

use std::path::{Component, Path, PathBuf};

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

impl Analysis {
    /// An analysis of all-cause survival with the default model, whose fields can then be set.
    pub fn new(data: DataSpec) -> Self {
        Self {
            data,
            background: None,
            model: ModelSpec::default(),
            external: Vec::new(),
        }
    }

    /// Reads a model file. The paths in it start at its folder.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &[])
    }

    /// Reads a model file and overrides some keys, each as `KEY=VALUE`. A value is TOML or else a
    /// bare string, and a path in it starts at the working directory.
    pub fn read_with(path: impl AsRef<Path>, overrides: &[String]) -> Result<Self> {
        let path = path.as_ref();
        Self::read_as_from(path, path.parent().unwrap_or(path), overrides)
    }

    /// Reads a model file whose paths start at `folder`.
    pub(crate) fn read_as_from(path: &Path, folder: &Path, overrides: &[String]) -> Result<Self> {
        let mut table = model_file::read_table(path)?;
        move_paths(&mut table, &|path| resolved(&folder.join(path)));
        for assignment in overrides {
            model_file::override_key(&mut table, assignment)?;
        }
        model_file::deserialise(table, path)
    }

    /// The text of a model file for this analysis, to be kept in `folder`.
    pub fn to_toml(&self, folder: impl AsRef<Path>) -> Result<String> {
        let failed = |cause: toml::ser::Error| {
            Error::Failed(format!("cannot write the model file: {cause}"))
        };
        let mut table = toml::Table::try_from(self).map_err(failed)?;
        move_paths(&mut table, &|path| relative(path, folder.as_ref()));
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
        Fit::new(
            self,
            self.cohort_of(&table, &[])?,
            Some(table),
            options,
            &(),
        )
    }

    /// What the model needs, and `extra` columns that never cause a row to be left out.
    fn request(&self, extra: &[String]) -> Result<Request> {
        let mut request = self.model.request()?;
        let settings = self
            .external
            .iter()
            .flat_map(|source| source.setting.keys().chain(source.versus.keys()));
        for column in extra.iter().chain(settings) {
            if !request
                .covariates
                .iter()
                .chain(&request.may_be_missing)
                .any(|known| known.eq_ignore_ascii_case(column))
            {
                request.may_be_missing.push(column.clone());
            }
        }
        Ok(request)
    }

    pub(crate) fn cohort(&self, extra: &[String]) -> Result<Cohort> {
        Ok(Cohort::read(
            &self.data,
            self.background.as_ref(),
            &self.request(extra)?,
        )?)
    }

    pub(crate) fn cohort_of(&self, table: &Table, extra: &[String]) -> Result<Cohort> {
        Ok(Cohort::from_table(
            table,
            &self.data,
            self.background.as_ref(),
            &self.request(extra)?,
        )?)
    }

    pub(crate) fn resolve(&self, cohort: &Cohort, inference: Inference) -> Result<SurvivalModel> {
        Ok(SurvivalModel::new(
            &self.model,
            &self.data,
            &self.external,
            cohort,
            inference,
        )?)
    }
}

/// Changes every path in a model file.
fn move_paths(table: &mut toml::Table, change: &dyn Fn(&Path) -> PathBuf) {
    fn visit(key: &str, value: &mut toml::Value, change: &dyn Fn(&Path) -> PathBuf) {
        match (key, value) {
            (
                "data.file" | "background.life_table" | "external.file",
                toml::Value::String(path),
            ) => {
                *path = change(Path::new(path)).to_string_lossy().into_owned();
            }
            (_, toml::Value::String(text)) if key.starts_with("model.") => {
                *text = models::move_maps(text, change)
            }
            (_, toml::Value::Array(items)) => {
                items.iter_mut().for_each(|item| visit(key, item, change))
            }
            (_, toml::Value::Table(table)) => {
                table
                    .iter_mut()
                    .for_each(|(name, value)| visit(&format!("{key}.{name}"), value, change));
            }
            _ => {}
        }
    }
    table
        .iter_mut()
        .for_each(|(key, value)| visit(key, value, change));
}

/// A path from the root, without `..`, and without links in the part of it that exists.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let mut resolved = std::env::current_dir().unwrap_or_default();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = resolved.pop(),
            _ => resolved.push(component),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    resolved
}

/// The way from `folder` to `path`, if they share more than the root.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    let (path, folder) = (resolved(path), resolved(folder));
    let below = |(steps, ancestor): (usize, &Path)| {
        let rest = path
            .strip_prefix(ancestor)
            .ok()
            .filter(|_| ancestor.parent().is_some())?;
        Some(
            std::iter::repeat_n("..", steps)
                .collect::<PathBuf>()
                .join(rest),
        )
    };
    let way = folder.ancestors().enumerate().find_map(below);
    way.unwrap_or(path)
}
