//! Flat keywords as a request. Each goes to the shallowest field of its name in the default request.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{Keywords, Result, fault, frames, model};

const FITS: [&str; 4] = ["fit", "all_cause", "progression_free", "overall"];
const LISTS_OF_FITS: [&str; 4] = ["fits", "others", "competing", "beside"];

pub(crate) fn request<T: Default + Serialize + DeserializeOwned>(
    mut keywords: Keywords,
) -> Result<T> {
    let mut request = serde_json::to_value(T::default()).expect("a default request is plain");
    keywords.retain(|_, value| !value.is_null());
    check_tables(&keywords)?;
    if let Some(Value::Object(options)) = field(&mut request, "options") {
        // As in the command, a fit does not sample on past a number of draws that was asked for.
        options.insert(
            "extend".into(),
            keywords.contains_key("draws").then_some(false).into(),
        );
    }
    if field(&mut request, "query").is_some() {
        wane(&mut keywords);
    }
    // A benchmark's model is optional, and so is not in its default request.
    if request.get("model").is_some_and(Value::is_null) && keywords.contains_key("model") {
        request["model"] = json!(graunt::api::ModelInput::default());
    }
    let (file, mut rest) = (keywords.remove("model"), Keywords::new());
    // A whole fit is placed before the keywords that go inside it.
    let (whole, parts): (Vec<_>, Vec<_>) =
        keywords.into_iter().partition(|(name, _)| name == "fit");
    for (name, value) in whole.into_iter().chain(parts) {
        match field(&mut request, &name) {
            // A list of sources is the model's own; a table for each goes in place of its file.
            Some(_) if name == "external" && value.is_array() => drop(rest.insert(name, value)),
            Some(place) => *place = shaped(&name, value, place)?,
            None => drop(rest.insert(name, value)),
        }
    }
    let mut known = names(&request);
    if let Some(model) = field(&mut request, "model").filter(|model| model.is_object()) {
        known.extend(model::complete(model, file, &mut rest)?);
    } else if let Some(file) = file {
        rest.insert("model".into(), file);
    }
    if let Some(unknown) = rest.keys().next() {
        let nearest = tables::nearest(unknown, &known);
        let remedy = nearest.map_or("leave it out".to_owned(), |name| {
            format!("did you mean `{name}`?")
        });
        return Err(fault(unknown, "this task has no such argument", &remedy));
    }
    serde_path_to_error::deserialize(request).map_err(|error| {
        let path = error.path().to_string();
        let inner = [
            "options.",
            "query.",
            "trial.",
            "settings.",
            "model.analysis.",
            "model.inputs.",
        ];
        let name = inner
            .iter()
            .fold(path, |path, start| path.replacen(start, "", 1));
        fault(&name, error.into_inner(), "")
    })
}

/// Refuses a table that is out of its place, and anything else in the place of a table.
fn check_tables(keywords: &Keywords) -> Result<()> {
    for (name, value) in keywords {
        let is_frame = value.as_str().is_some_and(frames::is_lent);
        let is_table = match (name.as_str(), value) {
            ("life_table", Value::Array(files)) => files.iter().all(Value::is_string),
            ("newdata", Value::Object(_)) => true,
            _ => value.is_string(),
        };
        let (problem, remedy) = match name.as_str() {
            "data" if keywords.contains_key("fit") => (
                "a fit has its patients already",
                "give other people as `newdata`, or the fit's own patients when you open it",
            ),
            "data" | "life_table" | "newdata" if value["fit"].is_string() => (
                "a fit is given where a table is needed",
                "check the order of the arguments",
            ),
            "data" | "life_table" | "newdata" if !is_table => {
                ("it is not a table", "give a data frame, or a file's path")
            }
            "model" if is_frame => ("it is a table", "give the patients as `data`"),
            "quantity" if is_frame => ("it is a table", "give people as `newdata`"),
            _ => continue,
        };
        return Err(fault(name, problem, remedy));
    }
    Ok(())
}

/// The shallowest field of a name.
fn field<'a>(request: &'a mut Value, name: &str) -> Option<&'a mut Value> {
    let mut level = vec![request];
    while !level.is_empty() {
        let fields = level.into_iter().filter_map(Value::as_object_mut).flatten();
        let (found, others): (Vec<_>, Vec<_>) = fields.partition(|(own, _)| *own == name);
        if let Some((_, value)) = found.into_iter().next() {
            return Some(value);
        }
        level = others.into_iter().map(|(_, value)| value).collect();
    }
    None
}

fn names(request: &Value) -> Vec<String> {
    let fields = request.as_object().into_iter().flatten();
    fields
        .flat_map(|(name, value)| [vec![name.clone()], names(value)].concat())
        .collect()
}

/// `waning` is two times, and wanes to `waning_to`, or else to `versus`.
fn wane(keywords: &mut Keywords) {
    if let Some(times) = keywords.remove("waning") {
        let towards = keywords
            .remove("waning_to")
            .or_else(|| keywords.get("versus").cloned());
        keywords.insert(
            "waning".into(),
            json!([times, pairs(towards.unwrap_or(json!([])), text)]),
        );
    }
}

pub(crate) fn list(value: Value) -> Vec<Value> {
    match value {
        Value::Array(items) => items,
        one => vec![one],
    }
}

fn text(value: Value) -> Value {
    match value {
        Value::Number(_) | Value::Bool(_) => value.to_string().into(),
        other => other,
    }
}

fn texts(value: Value) -> Value {
    list(value).into_iter().map(text).collect()
}

/// A mapping as a list of pairs.
fn pairs(value: Value, each: fn(Value) -> Value) -> Value {
    match value {
        Value::Object(entries) => entries
            .into_iter()
            .map(|(name, value)| json!([name, each(value)]))
            .collect(),
        other => other,
    }
}

/// A mapping of columns as a table. A single value serves every row.
fn table(name: &str, columns: Keywords) -> Value {
    let rows = columns
        .values()
        .filter_map(Value::as_array)
        .map(Vec::len)
        .max();
    let cell = |value| match value {
        Value::Bool(flag) => text(u8::from(flag).into()),
        other => text(other),
    };
    let column = |(name, values): (String, Value)| {
        let values = match values {
            Value::Array(values) => values,
            one => vec![one; rows.unwrap_or(1)],
        };
        json!([name, values.into_iter().map(cell).collect::<Value>()])
    };
    json!({"name": name, "columns": columns.into_iter().map(column).collect::<Value>()})
}

/// A fit is a folder, or a face's `{"fit": handle, "inputs": {...}}`.
fn fit_input(given: Value) -> Value {
    let mut input = json!(graunt::api::FitInput::default());
    match given {
        Value::Object(parts) => parts
            .into_iter()
            .for_each(|(name, part)| input[name] = part),
        folder => input["fit"] = folder,
    }
    input
}

/// A value as a Python or an R user writes it, in the form of the field that it goes to.
fn shaped(name: &str, value: Value, default: &Value) -> Result<Value> {
    Ok(match (name, value) {
        ("set" | "versus", value) => pairs(value, text),
        ("newdata", Value::Object(columns)) => table(name, columns),
        ("grid", value) => pairs(value, texts),
        ("standard_for", value) => pairs(value, |table| table),
        ("share", value) => pairs(value, |shares| pairs(shares, |share| share)),
        ("event", Value::Object(event)) => {
            json!([event.get("column"), event.get("values").cloned().map(texts)])
        }
        ("hazard_ratio", Value::Number(ratio)) => json!([ratio, ratio, ratio]),
        ("overrides", Value::Object(keys)) => {
            let each = keys
                .iter()
                .map(|(key, value)| model::assignment(key, value));
            each.collect::<Result<Vec<_>>>()?.into()
        }
        (_, fit) if FITS.contains(&name) => fit_input(fit),
        (_, fits) if LISTS_OF_FITS.contains(&name) => {
            list(fits).into_iter().map(fit_input).collect()
        }
        (_, value) if default.is_array() => list(value).into(),
        (_, value) => value,
    })
}
