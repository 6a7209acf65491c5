//! A task's options, read off its request's JSON schema. Every face builds its own form of them from this.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Serialize;
use serde_json::Value;

use crate::error::{Result, bad_option};

/// What an option holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "is", content = "of", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// Something that is off unless it is named.
    Flag,
    /// True or false.
    Truth,
    /// A whole number.
    Integer,
    /// A number.
    Number,
    /// A column's name, a level or other text.
    Text,
    /// One of some names, each with its meaning.
    Choice(Vec<(String, String)>),
    /// A file's path.
    File,
    /// A folder's path.
    Folder,
    /// A table, or its file.
    Table,
    /// A graph of neighbours, or its file.
    Graph,
    /// A model, or its file.
    Model,
    /// A fit, or its folder.
    Fit,
    /// Scenarios, or their file.
    Scenarios,
    /// A column, and its values that mean the event.
    Event,
    /// The first and last of some years.
    Years,
    /// Some keys of a model file, with their values.
    Keys,
    /// Changes to a model file, each as `KEY=VALUE`.
    Assignments,
    /// Several of one kind.
    List(Box<Kind>),
    /// A value for each of some names, in order.
    Pairs(Box<Kind>),
    /// The same, in no order.
    Named(Box<Kind>),
}

/// How an option is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Usage {
    /// By its name, if at all.
    Optional,
    /// By its name, always.
    Needed,
    /// By its place, always.
    Operand,
    /// By its place, if at all.
    OptionalOperand,
}

/// One option of a task.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Its keyword.
    pub name: String,
    /// What it means.
    pub help: String,
    /// What it holds.
    pub kind: Kind,
    /// How it is given.
    pub usage: Usage,
}

/// All that a face needs to offer a task.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Schema {
    /// What the task does, in a line.
    pub about: String,
    /// More about it, if there is more to say.
    pub details: String,
    /// Its options, in the order of their declaration.
    pub options: Vec<Parameter>,
}

fn description(schema: &Value) -> String {
    let text = schema["description"].as_str().unwrap_or_default();
    Vec::from_iter(
        text.split("\n\n")
            .map(|paragraph| paragraph.replace('\n', " ")),
    )
    .join("\n\n")
}

impl Kind {
    fn of(schema: &Value) -> Self {
        if let Some(inner) = schema["anyOf"]
            .get(0)
            .filter(|_| schema["format"].is_null())
        {
            return Self::of(inner);
        }
        let inner = |schema: &Value| Box::new(Self::of(schema));
        let choice = |variant: &Value| {
            (
                variant["const"].as_str().unwrap_or_default().to_owned(),
                description(variant),
            )
        };
        let is_optional = schema["type"].is_array();
        let plain = if is_optional {
            &schema["type"][0]
        } else {
            &schema["type"]
        };
        match (schema["format"].as_str(), plain.as_str()) {
            (Some("file"), _) => Self::File,
            (Some("folder"), _) => Self::Folder,
            (Some("table"), _) => Self::Table,
            (Some("graph"), _) => Self::Graph,
            (Some("model"), _) => Self::Model,
            (Some("fit"), _) => Self::Fit,
            (Some("scenarios"), _) => Self::Scenarios,
            (Some("assignments"), _) => Self::Assignments,
            (Some("keys"), _) => Self::Keys,
            _ if let Some(choices) = schema["oneOf"].as_array() => {
                Self::Choice(choices.iter().map(choice).collect())
            }
            (_, Some("boolean")) if is_optional => Self::Truth,
            (_, Some("boolean")) => Self::Flag,
            (_, Some("integer")) => Self::Integer,
            (_, Some("number")) => Self::Number,
            (_, Some("string")) => Self::Text,
            (_, Some("array")) => match schema["items"]["prefixItems"].get(1) {
                Some(value) => Self::Pairs(inner(value)),
                None if schema["maxItems"] == 2 && schema["items"]["type"] == "integer" => {
                    Self::Years
                }
                None => Self::List(inner(&schema["items"])),
            },
            _ if schema["properties"]["fit"].is_object() => Self::Fit,
            _ if schema["properties"]["values"].is_object() => Self::Event,
            _ if schema["additionalProperties"].is_object() => {
                Self::Named(inner(&schema["additionalProperties"]))
            }
            _ => Self::Keys,
        }
    }
}

impl Schema {
    /// That of a struct's fields, in the order of their names.
    pub fn of_fields<T: JsonSchema>() -> Self {
        let settings =
            SchemaSettings::draft2020_12().with(|settings| settings.inline_subschemas = true);
        let schema = settings
            .into_generator()
            .into_root_schema_for::<T>()
            .to_value();
        let parameter = |(name, property): (&String, &Value)| Parameter {
            name: name.clone(),
            help: description(property),
            kind: Kind::of(property),
            usage: match property["usage"].as_str() {
                Some("needed") => Usage::Needed,
                Some("operand") => Usage::Operand,
                Some("optional operand") => Usage::OptionalOperand,
                _ => Usage::Optional,
            },
        };
        let text = description(&schema);
        let (about, details) = text.split_once("\n\n").unwrap_or((&text, ""));
        let fields = schema["properties"].as_object().into_iter().flatten();
        Self {
            about: about.to_owned(),
            details: details.to_owned(),
            options: fields.map(parameter).collect(),
        }
    }

    pub(super) fn of_request<T: JsonSchema + Default + Serialize>(without: &[&str]) -> Self {
        let mut schema = Self::of_fields::<T>();
        schema
            .options
            .retain(|option| !without.contains(&option.name.as_str()));
        // A JSON schema's fields have no order, and serde writes them as they are declared.
        let written = serde_json::to_string(&T::default()).unwrap_or_default();
        (schema.options)
            .sort_by_cached_key(|option| written.find(&format!("\"{}\":", option.name)));
        schema
    }

    /// The option of a name. The error of an unknown one suggests the nearest.
    pub fn option(&self, name: &str) -> Result<&Parameter> {
        self.options
            .iter()
            .find(|option| option.name == name)
            .ok_or_else(|| {
                let known = Vec::from_iter(self.options.iter().map(|option| option.name.clone()));
                let nearest =
                    tables::nearest(name, &known).map(|near| format!("did you mean `{near}`?"));
                bad_option(
                    name,
                    "this task has no such argument",
                    nearest.unwrap_or("its help lists them".into()),
                )
            })
    }
}
