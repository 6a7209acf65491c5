//! Values as Python and R users write them, in the forms that requests have.

use serde_json::{Value, json};

use crate::held::is_handle;
use crate::{Keywords, Result, model};

const FITS: [&str; 4] = ["fit", "all_cause", "progression_free", "overall"];
const LISTS_OF_FITS: [&str; 4] = ["fits", "others", "competing", "beside"];

/// `waning` is two times, and wanes to `waning_to`, or else to `versus`.
pub(crate) fn wane(keywords: &mut Keywords) {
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

/// A frame's column of truths is read as 1 and 0, and so is any truth that names one of its values.
pub(crate) fn numbered(value: Value) -> Value {
    match value {
        Value::Bool(truth) => u8::from(truth).into(),
        Value::Array(items) => items.into_iter().map(numbered).collect(),
        Value::Object(entries) => (entries.into_iter())
            .map(|(name, value)| (name, numbered(value)))
            .collect(),
        other => other,
    }
}

fn text(value: Value) -> Value {
    match numbered(value) {
        Value::Number(number) => number.to_string().into(),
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
    let column = |(name, values): (String, Value)| {
        let values = match values {
            Value::Array(values) => values,
            one => vec![one; rows.unwrap_or(1)],
        };
        json!([name, texts(values.into())])
    };
    json!({"name": name, "columns": columns.into_iter().map(column).collect::<Value>()})
}

/// A fit is a folder, or a face's `{"fit": handle, "inputs": {...}, "name": "weibull"}`.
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

pub(crate) fn is_held_fit(value: &Value) -> bool {
    value["fit"].as_str().is_some_and(is_handle)
}

/// A keyword's value, in the form of the field that it goes to.
pub(crate) fn shaped(name: &str, value: Value, default: &Value) -> Result<Value> {
    Ok(match (name, value) {
        ("set" | "versus", value) => pairs(value, text),
        ("newdata", Value::Object(columns)) => table(name, columns),
        ("grid", value) => pairs(value, texts),
        ("periods", one) if one[0].is_number() => json!([one]),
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
