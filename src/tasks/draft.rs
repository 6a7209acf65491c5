//! The `draft` task.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use feedback::Code;
use models::read::draft::Sources;
use models::spec::EventColumn;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tables::{Format, Table};

use super::work::{Work, task};
use crate::error::{Result, reading, refuse};
use crate::options::Input;

/// Drafts a commented model file from a data file's columns.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// The patients.
    #[schemars(extend("usage" = "operand"))]
    pub data: Input<Table>,
    /// The status column and its values that mean the event. They are never guessed, but a case
    /// listing's "Dead" is taken as such.
    pub event: Option<EventColumn>,
    /// A life table, for net survival.
    #[schemars(extend("format" = "file"))]
    pub life_table: Option<PathBuf>,
    /// What the data file leaves ambiguous.
    #[schemars(with = "BTreeMap<String, String>", extend("format" = "keys"))]
    pub format: Format,
    /// Write the draft to this new file.
    #[schemars(extend("format" = "file"))]
    pub out: Option<PathBuf>,
}

// The result is the draft's text.
task!(String);

struct Checked<'a>(Sources<'a>, Option<&'a Path>);

impl Request {
    fn resolve(&self, work: &Work) -> Result<Checked<'_>> {
        if let Some(path) = self.out.as_ref().filter(|path| path.exists()) {
            let remedy = "choose another name, or remove it";
            return Err(refuse(
                Code::WouldOverwrite,
                path.display(),
                "this file exists",
                remedy,
            ));
        }
        let table = work.table("data", &self.data, &self.format)?;
        let life_table = self.life_table.as_deref();
        let sources = Sources {
            file: self.path_in_draft(self.data.path().unwrap_or(Path::new(table.source())))?,
            table,
            event: self.event.as_ref(),
            life_table: life_table.zip(
                life_table
                    .map(|path| self.path_in_draft(path))
                    .transpose()?,
            ),
            format: &self.format,
        };
        Ok(Checked(sources, self.out.as_deref()))
    }

    /// A path as the draft must write it: from the draft's folder if it lies within, or else in full.
    fn path_in_draft(&self, path: &Path) -> Result<String> {
        let absolute =
            |path: &Path| std::path::absolute(path).map_err(|cause| reading(path, cause));
        let full = absolute(path)?;
        let draft = absolute(self.out.as_deref().unwrap_or(Path::new("model.toml")))?;
        let within = draft
            .parent()
            .and_then(|folder| full.strip_prefix(folder).ok());
        Ok(within.unwrap_or(&full).display().to_string())
    }
}

impl Checked<'_> {
    fn run(self, work: &Work) -> Result<String> {
        let text = self.0.draft()?;
        work.write(self.1, &text).map(|()| text)
    }
}
