//! A request from its keywords, whose values are written as people write them: one value for a list
//! of one, a mapping for pairs, a number for a level.

use feedback::Diagnostic;
use serde::Deserialize;
use serde_json::{Value, json};

use super::context::Task;
use super::schema::Kind;
use crate::error::{Result, bad_option};
use crate::model_file::override_key;

/// Options by their names.
pub type Keywords = serde_json::Map<String, Value>;

const RUST_TYPES: [(&str, &str); 6] = [
    ("usize", "a whole number from 0"),
    ("u64", "a whole number from 0"),
    ("u32", "a whole number from 0"),
    ("i32", "a whole number"),
    ("f64", "a number"),
    ("a sequence", "a list"),
];

/// A key of a model file and its value, as `KEY=VALUE`.
pub fn assignment(key: &str, value: &Value) -> Result<String> {
    let value = toml::Value::deserialize(value)
        .map_err(|cause| bad_option(key, cause, "leave out what is empty"))?;
    Ok(format!("{key}={value}"))
}

/// A value as a list, which may be of itself alone.
pub fn list(value: Value) -> Vec<Value> {
    match value {
        Value::Array(items) => items,
        one => vec![one],
    }
}

/// A frame's column of truths is read as 1 and 0, and so is any truth that names one of its values.
fn text(value: Value) -> Value {
    match value {
        Value::Bool(truth) => u8::from(truth).to_string().into(),
        Value::Number(number) => number.to_string().into(),
        other => other,
    }
}

/// A mapping of columns as a table. A single value serves every row.
fn table(columns: Keywords) -> Value {
    let rows = columns
        .values()
        .filter_map(Value::as_array)
        .map(Vec::len)
        .max();
    let column = |(name, values): (String, Value)| {
        let values = match values {
            Value::Array(values) => values,
            one => vec![one; rows.unwrap_or(1)],
        };
        json!([name, Value::from_iter(values.into_iter().map(text))])
    };
    json!({"name": "the given values", "columns": Value::from_iter(columns.into_iter().map(column))})
}

/// A value in the form that its field has. One that has that form already stays as it is.
fn shaped(kind: &Kind, value: Value) -> Result<Value> {
    Ok(match (kind, value) {
        (Kind::Text, value) => text(value),
        (Kind::Fit, Value::String(folder)) => json!({"fit": folder}),
        (Kind::Table, Value::Object(columns)) if !columns.contains_key("columns") => table(columns),
        (Kind::Event, Value::Object(mut event)) => {
            let values = event.entry("values").or_insert(json!([]));
            *values = list(values.take()).into_iter().map(text).collect();
            event.into()
        }
        (Kind::Assignments, Value::Object(keys)) => keys
            .iter()
            .map(|(key, value)| assignment(key, value))
            .collect::<Result<_>>()?,
        (Kind::Assignments, value) => list(value).into(),
        (Kind::Keys, Value::Array(assignments)) => {
            let mut keys = toml::Table::new();
            for assignment in &assignments {
                override_key(&mut keys, assignment.as_str().unwrap_or_default())?;
            }
            json!(keys)
        }
        (Kind::List(item), value) if **item == Kind::Years && value[0].is_number() => {
            json!([value])
        }
        (Kind::List(item), value) => list(value)
            .into_iter()
            .map(|element| shaped(item, element))
            .collect::<Result<_>>()?,
        (Kind::Pairs(item), Value::Object(entries)) => {
            let pair = |(name, element)| Ok(json!([name, shaped(item, element)?]));
            entries.into_iter().map(pair).collect::<Result<_>>()?
        }
        (_, value) => value,
    })
}

fn misread(name: &str, cause: &serde_json::Error) -> Diagnostic {
    let plain = RUST_TYPES
        .iter()
        .fold(cause.to_string(), |problem, (theirs, ours)| {
            problem.replace(&format!("expected {theirs}"), &format!("expected {ours}"))
        });
    let (problem, remedy) = tables::reworded(&plain);
    bad_option(name, problem, remedy)
}

/// `fields` is the request's derived reader, which cannot see a name that no group of options knows.
pub(super) fn read<T: Task>(
    keywords: Keywords,
    fields: fn(Value) -> serde_json::Result<T>,
) -> Result<T> {
    let (schema, default, mut stated) = (T::schema(), json!(T::default()), Keywords::new());
    for (name, value) in keywords {
        if value.is_null() || value == default[&name] {
            continue;
        }
        let kind = &schema.option(&name)?.kind;
        // The task's own fit is a group of options, and any other is one value.
        let value = if name == "fit" {
            value
        } else {
            shaped(kind, value)?
        };
        stated.insert(name, value);
    }
    // serde does not say which of a group's fields is at fault, so each is then tried alone.
    fields(stated.clone().into()).map_err(|cause| {
        let alone = |(name, value): (&String, &Value)| {
            Some(misread(name, &fields(json!({name: value})).err()?))
        };
        stated
            .iter()
            .find_map(alone)
            .unwrap_or_else(|| misread("keywords", &cause))
    })
}
