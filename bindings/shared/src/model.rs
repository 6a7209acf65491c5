//! Keywords that are the model file's keys: they change a file's model, or stand in place of a file.

use graunt::Table;
use graunt::api::{Parameter, assignment, held, list};
use serde_json::{Value, json};

use crate::{Keywords, Result, fault, frames};

/// A frame's column of truths is read as 1 and 0, and so is any truth that names one of its values.
fn numbered(value: Value) -> Value {
    match value {
        Value::Bool(truth) => u8::from(truth).into(),
        Value::Array(items) => items.into_iter().map(numbered).collect(),
        Value::Object(entries) => entries
            .into_iter()
            .map(|(name, entry)| (name, numbered(entry)))
            .collect(),
        other => other,
    }
}

/// A frame of numbers as rows of a model file, so that the fit keeps them.
fn records(frame: &Table) -> Result<Value> {
    let table = frame.having(None)?;
    let mut rows = vec![Keywords::new(); table.rows()];
    for name in table.names() {
        let cells = rows.iter_mut().zip(table.numbers(name, &[])?);
        for (row, number) in cells.filter(|(_, number)| !number.is_nan()) {
            row.insert(name.clone(), number.into());
        }
    }
    Ok(rows.into())
}

/// A value as the model file has it. A column's name stands for a time in the model's unit, an age
/// in years, or an event that is 1 and otherwise 0.
fn spelt_out(key: &str, value: Value, unit: Option<&Value>) -> Result<Value> {
    Ok(match (key, value) {
        ("time" | "entry" | "event_after", stated) => {
            let mut time = if stated.is_object() {
                stated
            } else {
                json!({"column": stated})
            };
            if time["unit"].is_null() {
                let remedy = "give `unit` as days, months or years";
                time["unit"] = unit
                    .ok_or_else(|| fault(key, "its unit is not stated", remedy))?
                    .clone();
            }
            time
        }
        ("age", Value::String(column)) => json!({"column": column, "unit": "years"}),
        ("event", Value::String(column)) => {
            json!({"column": column, "values": [1], "censored": [0]})
        }
        ("event" | "keep" | "reference", value) => numbered(value),
        // A whole number is a count of knots, as in a model file.
        ("knots", value) if value.is_f64() => list(value).into(),
        ("external", Value::Array(mut sources)) => {
            for rows in sources
                .iter_mut()
                .filter_map(|source| source.get_mut("rows"))
            {
                if let Some(frame) = rows.as_str().and_then(frames::table) {
                    *rows = records(&frame?)?;
                }
            }
            sources.into()
        }
        (_, value) => value,
    })
}

/// Moves some `keys`, each with its section, from the keywords into the model or its overrides.
pub(crate) fn complete(keywords: &mut Keywords, keys: &[(&str, Parameter)]) -> Result<()> {
    let unit = keywords.get("unit").cloned();
    let (mut stated, completed) = (json!({"data": {}}), keywords.remove("completed"));
    for (section, key) in keys {
        let Some(value) = keywords.remove(&key.name) else {
            continue;
        };
        let place = if section.is_empty() {
            &mut stated
        } else {
            &mut stated[section]
        };
        place[&key.name] = spelt_out(&key.name, value, unit.as_ref())?;
    }
    let named = |name: &str| match keywords.get(name)? {
        handle if handle.as_str().is_some_and(held::is_handle) => {
            Some(json!(format!("{name} in memory")))
        }
        paths => Some(paths.clone()),
    };
    let listed = |files: Value| {
        if files.is_object() {
            json!([files])
        } else {
            files
        }
    };
    let (data, life_table) = (named("data"), named("life_table").map(listed));
    let has_file = keywords.contains_key("model");
    if let Some(files) = life_table.filter(|files| files.is_array() || !has_file) {
        if !(stated["background"].is_object() || stated["background"].is_null()) {
            return Err(fault(
                "background",
                "it is not a mapping",
                "give its keys by name",
            ));
        }
        keywords.retain(|name, _| name != "life_table" || !files.is_array());
        stated["background"]["life_table"] = files;
    }
    if !has_file {
        let remedy = "give a model file, or the patients with `time`, `event` and `formula`";
        stated["data"]["file"] = data.ok_or_else(|| fault("data", "it is needed", remedy))?;
        if let Some(completed) = completed {
            let time = (stated["data"].get_mut("time"))
                .ok_or_else(|| fault("completed", "it is for `time`", "leave it out"))?;
            time["completed"] = completed;
        }
        keywords.insert("model".into(), stated);
        return Ok(());
    }
    let mut overrides = Vec::new();
    for (section, value) in stated.as_object().into_iter().flatten() {
        match value {
            Value::Object(keys) => overrides.extend(
                keys.iter()
                    .map(|(key, value)| assignment(&format!("{section}.{key}"), value)),
            ),
            _ => overrides.push(assignment(section, value)),
        }
    }
    overrides.extend(completed.map(|value| assignment("data.time.completed", &value)));
    let mut overrides = overrides
        .into_iter()
        .map(|assignment| assignment.map(Value::from))
        .collect::<Result<Vec<_>>>()?;
    match keywords.remove("overrides") {
        Some(Value::Object(keys)) => {
            for (key, value) in &keys {
                overrides.push(assignment(key, value)?.into());
            }
        }
        texts => overrides.extend(texts.into_iter().flat_map(list)),
    }
    keywords.insert("overrides".into(), overrides.into());
    Ok(())
}
