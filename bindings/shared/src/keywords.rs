//! A face's keywords as a task's: fits and frames in memory, and a model that keywords state.

use std::sync::Arc;

use graunt::api::{Kind, Schema, Usage, held, model_keys};
use serde_json::Value;

use crate::{Keywords, Result, fault, frames, model};

/// The keywords, whose frames are held as tables until this is dropped.
pub(crate) struct Prepared {
    pub keywords: Keywords,
    tables: Vec<String>,
}

impl Drop for Prepared {
    fn drop(&mut self) {
        self.tables.iter().for_each(|table| held::release(table));
    }
}

impl Prepared {
    pub fn new(mut schema: Schema, mut keywords: Keywords) -> Result<Self> {
        keywords.retain(|_, value| !value.is_null());
        let names = Vec::from_iter(schema.options.iter().map(|option| option.name.clone()));
        let has_model = (schema.option("model")).is_ok_and(|model| model.usage == Usage::Operand);
        let mut keys = if has_model { model_keys() } else { Vec::new() };
        schema
            .options
            .extend(keys.iter().map(|(_, key)| key.clone()));
        for (name, value) in &keywords {
            check_names(name, value, has_model)?;
            check_table(name, &schema.option(name)?.kind, value, &keywords)?;
        }
        if has_model {
            // A list of sources is the model's own; a table for each goes in place of its file.
            let lists_sources = keywords.get("external").is_some_and(Value::is_array);
            keys.retain(|(_, key)| {
                !names.contains(&key.name) || key.name == "external" && lists_sources
            });
            model::complete(&mut keywords, &keys)?;
        }
        // A fit in memory comes with its inputs.
        if let Some(Value::Object(parts)) = keywords.get("fit").cloned() {
            keywords.remove("fit");
            parts
                .into_iter()
                .for_each(|(name, part)| _ = keywords.entry(name).or_insert(part));
        }
        let mut prepared = Self {
            keywords: Keywords::new(),
            tables: Vec::new(),
        };
        (keywords.values_mut()).try_for_each(|value| prepared.hold_tables(value))?;
        prepared.keywords = keywords;
        Ok(prepared)
    }

    fn hold_tables(&mut self, value: &mut Value) -> Result<()> {
        match value {
            Value::Array(items) => items
                .iter_mut()
                .try_for_each(|item| self.hold_tables(item))?,
            Value::Object(parts) => parts
                .values_mut()
                .try_for_each(|item| self.hold_tables(item))?,
            Value::String(text) if let Some(table) = frames::table(text) => {
                *text = held::hold(Arc::new(table?));
                self.tables.push(text.clone());
            }
            _ => {}
        }
        Ok(())
    }
}

/// Refuses a column's values in place of its name, which another error would go on to quote.
fn check_names(name: &str, value: &Value, has_model: bool) -> Result<()> {
    const OF_MODEL: &str =
        "time entry event_after event age birth diagnosis exit weight id formula shape";
    const MOST_NAMES: usize = 12;
    let value = value.get("column").unwrap_or(value);
    let are_values =
        |items: &Vec<Value>| items.len() > MOST_NAMES || !items.iter().all(Value::is_string);
    let names_columns = matches!(name, "arm" | "by" | "each" | "average_over")
        || has_model && OF_MODEL.split(' ').any(|key| key == name);
    match names_columns && value.as_array().is_some_and(are_values) {
        true => Err(fault(
            name,
            "it holds values, and not the name of a column",
            "give the name, in quotes",
        )),
        false => Ok(()),
    }
}

fn is_held_fit(value: &Value) -> bool {
    value["fit"].as_str().is_some_and(held::is_handle)
}

/// Refuses a table that is out of its place, and anything else in the place of a table.
fn check_table(name: &str, kind: &Kind, value: &Value, keywords: &Keywords) -> Result<()> {
    let is_table = match value {
        Value::Array(files) => {
            name == "life_table"
                && files
                    .iter()
                    .all(|file| file.is_string() || file["file"].is_string())
        }
        _ => value.is_string() || value.is_object() && !matches!(name, "data" | "life_table"),
    };
    let (problem, remedy) = match (name, kind) {
        ("data", _) if keywords.get("fit").is_some_and(is_held_fit) => (
            "a fit has its patients already",
            "give other people as `newdata`, or the fit's own patients when you open it",
        ),
        (_, Kind::Table) if is_held_fit(value) => (
            "a fit is given where a table is needed",
            "check the order of the arguments",
        ),
        (_, Kind::Table) if !is_table => {
            ("it is not a table", "give a data frame, or a file's path")
        }
        _ if *kind == Kind::Table || !frames::is_lent(value) => return Ok(()),
        ("model", _) => ("it is a table", "give the patients as `data`"),
        ("quantity", _) => ("it is a table", "give people as `newdata`"),
        ("background", _) => ("it is a table", "give it as `life_table`"),
        _ => ("it is a table", "see the help for what it takes"),
    };
    Err(fault(name, problem, remedy))
}
