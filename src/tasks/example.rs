//! The `example` task.

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

use serde_json::json;

use super::work::{Work, task};
use crate::error::{Result, bad_option};
use crate::example::{self, Example};

/// Writes a ready example, with its data, to a folder.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, remote = "Self")]
#[non_exhaustive]
pub struct Request {
    /// Which example; by default, the first.
    #[schemars(schema_with = "names", extend("usage" = "optional operand"))]
    pub name: Option<String>,
    /// The folder; by default, the example's name.
    #[schemars(extend("format" = "folder"))]
    pub out: Option<PathBuf>,
}

fn names(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"oneOf": Vec::from_iter(example::names().map(|name| json!({"const": name})))})
}

// The result is the folder.
task!(PathBuf);

struct Checked(&'static Example, PathBuf);

impl Request {
    fn resolve(&self, _: &Work) -> Result<Checked> {
        let names = Vec::from_iter(example::names());
        let name = self.name.as_deref().unwrap_or(names[0]);
        let remedy = format!("choose from {}", names.join(", "));
        let example = example::named(name)
            .ok_or_else(|| bad_option("name", format!("there is no example `{name}`"), remedy))?;
        Ok(Checked(
            example,
            self.out.clone().unwrap_or(example.name.into()),
        ))
    }
}

impl Checked {
    fn run(self, work: &Work) -> Result<PathBuf> {
        let Self(example, folder) = self;
        example::write(example, &folder, work)?;
        work.wrote(&folder);
        Ok(folder)
    }
}
