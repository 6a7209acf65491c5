//! An analysis: the data, the background mortality, the model and any external evidence.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use feedback::Diagnostic;
use models::spec::{BackgroundSpec, DataSpec, ExternalSpec, InMemory, ModelSpec, Study, move_maps};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::{model_file, paths};

/// The content of a model file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Analysis {
    /// The patients.
    #[schemars(skip)]
    pub data: DataSpec,
    /// Mortality from other causes, such as the columns `by` which the life table is divided, or a
    /// column of each patient's `rate`. Without it the model is of all-cause survival.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "BTreeMap<String, String>", extend("format" = "keys"))]
    pub background: Option<BackgroundSpec>,
    /// The hazard model.
    #[serde(default)]
    #[schemars(skip)]
    pub model: ModelSpec,
    /// Evidence from outside the data.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Vec<BTreeMap<String, String>>")]
    pub external: Vec<ExternalSpec>,
    /// What reports and figures call a column, or one of its levels, whose key is `column=level`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
}

impl Analysis {
    /// An analysis of all-cause survival with the default model, whose fields can then be set.
    pub fn new(data: DataSpec) -> Self {
        Self {
            data,
            background: None,
            model: ModelSpec::default(),
            external: Vec::new(),
            labels: BTreeMap::new(),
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
        move_paths(&mut table, &|path| paths::starting_at(folder, path));
        for assignment in overrides {
            model_file::override_key(&mut table, assignment)?;
        }
        model_file::deserialise(table, path.display())
    }

    /// The text of a model file for this analysis, to be kept in `folder`.
    ///
    /// A file that shares only the root with `folder` is unlikely to move with it, and keeps its whole path.
    pub fn to_toml(&self, folder: impl AsRef<Path>) -> Result<String> {
        let folder = folder.as_ref();
        self.text_with(&|path| {
            let way = paths::way(path, folder).filter(|_| paths::are_related(path, folder));
            way.unwrap_or_else(|| paths::resolved(path))
        })
    }

    /// The text of a model file, with each path changed.
    pub(crate) fn text_with(&self, change: &dyn Fn(&Path) -> PathBuf) -> Result<String> {
        let mut table = model_file::to_table(self)?;
        move_paths(&mut table, change);
        Ok(table.to_string())
    }

    /// A column in words: the model file's, or else those among the data file's `descriptions`.
    pub(crate) fn label(&self, column: &str, descriptions: &[(String, String)]) -> String {
        let stated = self
            .labels
            .iter()
            .chain(descriptions.iter().map(|(name, words)| (name, words)));
        let mut found = stated.filter(|(name, _)| name.eq_ignore_ascii_case(column));
        found.next().map_or(column, |(_, words)| words).to_owned()
    }

    /// A level in words. A bare number needs its column's.
    pub(crate) fn level_label(
        &self,
        column: &str,
        level: &str,
        descriptions: &[(String, String)],
    ) -> String {
        match self.labels.get(&format!("{column}={level}")) {
            Some(words) => words.clone(),
            None if level.parse::<f64>().is_ok() => {
                format!("{} {level}", self.label(column, descriptions))
            }
            None => level.to_owned(),
        }
    }

    /// What is stored or published travels, so it names the analysis' files without their folders.
    pub(crate) fn hide_folders(&self, diagnostic: &mut Diagnostic) {
        for path in self
            .files()
            .iter()
            .filter(|path| path.file_name().is_some())
        {
            diagnostic.replace(&path.display().to_string(), &paths::file_name(path));
        }
    }

    /// Names another data file or life table.
    pub(crate) fn relocate(&mut self, data: Option<PathBuf>, life_table: Option<PathBuf>) {
        if let Some(file) = data {
            self.data.file = file;
        }
        if let Some((background, file)) = self.background.as_mut().zip(life_table) {
            background.relocate(file);
        }
    }

    /// Every file that it names.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let found = RefCell::new(Vec::new());
        let note = |path: &Path| {
            found.borrow_mut().push(path.to_owned());
            PathBuf::new()
        };
        move_paths(&mut model_file::to_table(self).unwrap_or_default(), &note);
        found.into_inner()
    }

    pub(crate) fn study<'a>(&'a self, memory: &'a InMemory) -> Study<'a> {
        Study {
            data: &self.data,
            background: self.background.as_ref(),
            model: &self.model,
            external: &self.external,
            memory,
        }
    }
}

/// Changes every path in a model file.
fn move_paths(table: &mut toml::Table, change: &dyn Fn(&Path) -> PathBuf) {
    fn visit(key: &str, value: &mut toml::Value, change: &dyn Fn(&Path) -> PathBuf) {
        match (key, value) {
            (
                "data.file"
                | "background.life_table"
                | "background.life_table.file"
                | "external.file",
                toml::Value::String(path),
            ) => {
                *path = change(Path::new(path)).to_string_lossy().into_owned();
            }
            (_, toml::Value::String(text)) if key.starts_with("model.") => {
                *text = move_maps(text, change)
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
