//! Keywords that are the model file's keys: they change a file's model, or stand in place of a file.

use graunt::{DataSpec, ModelSpec};
use serde::de::value::Error;
use serde::de::{self, Deserialize, Deserializer, Visitor};
use serde_json::{Value, json};

use crate::held::is_handle;
use crate::shapes::{list, numbered};
use crate::{Keywords, Result, fault, frames};

const SECTIONS: [&str; 3] = ["background", "external", "labels"];

/// Reads nothing, and notes the fields of the struct that it was asked for.
struct Survey<'a>(&'a mut &'static [&'static str]);

impl<'de> Deserializer<'de> for Survey<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> std::result::Result<V::Value, Error> {
        Err(de::Error::custom("a survey has no value"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> std::result::Result<V::Value, Error> {
        *self.0 = fields;
        self.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

fn keys_of<'de, T: Deserialize<'de>>() -> &'static [&'static str] {
    let mut fields: &[&str] = &[];
    let _ = T::deserialize(Survey(&mut fields));
    fields
}

/// `KEY=VALUE`, with the value in TOML.
pub(crate) fn assignment(key: &str, value: &Value) -> Result<String> {
    let value = toml::Value::deserialize(value)
        .map_err(|error| fault(key, error, "leave out what is empty"))?;
    Ok(format!("{key}={value}"))
}

/// A frame of numbers as rows of a model file, so that the fit keeps them.
fn records(frame: &str) -> Result<Value> {
    let table = frames::whole(frame)?;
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
/// in years, or an event that is 1.
fn spelt_out(key: &str, value: Value, unit: Option<&Value>) -> Result<Value> {
    Ok(match (key, value) {
        ("time" | "entry" | "event_after", Value::String(column)) => {
            let remedy = "give `unit` as days, months or years";
            json!({"column": column, "unit": unit.ok_or_else(|| fault(key, "its unit is not stated", remedy))?})
        }
        ("age", Value::String(column)) => json!({"column": column, "unit": "years"}),
        ("event", Value::String(column)) => json!({"column": column, "values": [1]}),
        ("event" | "keep" | "reference", value) => numbered(value),
        // A whole number is a count of knots, as in a model file.
        ("knots", value) if value.is_f64() => list(value).into(),
        ("external", Value::Array(mut sources)) => {
            for rows in sources.iter_mut().filter_map(|own| own.get_mut("rows")) {
                if let Some(frame) = rows.as_str().filter(|text| frames::is_lent(text)) {
                    *rows = records(frame)?;
                }
            }
            sources.into()
        }
        ("background", Value::Object(mut keys)) => {
            if let Some(by) = keys.get_mut("by") {
                *by = list(by.take()).into();
            }
            keys.into()
        }
        (_, value) => value,
    })
}

/// Every key that may be a keyword, by its section.
pub(crate) fn sections() -> [(&'static str, &'static [&'static str]); 3] {
    [
        ("model", keys_of::<ModelSpec>()),
        ("data", keys_of::<DataSpec>()),
        ("", &SECTIONS),
    ]
}

/// Moves the model's keys from `keywords` into its input.
pub(crate) fn complete(
    input: &mut Value,
    file: Option<Value>,
    mut keywords: Keywords,
) -> Result<()> {
    let unit = keywords.get("unit").cloned();
    let mut stated = json!({"data": {}});
    let mut assignments = Vec::new();
    for (section, keys) in sections() {
        for (key, value) in keys.iter().filter_map(|key| keywords.remove_entry(*key)) {
            let value = spelt_out(&key, value, unit.as_ref())?;
            match (section, &value) {
                ("", Value::Object(keys)) => {
                    for (inner, value) in keys {
                        assignments.push(assignment(&format!("{key}.{inner}"), value)?);
                    }
                }
                ("", _) => assignments.push(assignment(&key, &value)?),
                _ => assignments.push(assignment(&format!("{section}.{key}"), &value)?),
            }
            match section {
                "" => stated[key] = value,
                _ => stated[section][key] = value,
            }
        }
    }
    if let Some(file) = file {
        assignments.extend(
            list(input["overrides"].take())
                .iter()
                .filter_map(|text| Some(text.as_str()?.to_owned())),
        );
        (input["analysis"], input["overrides"]) = (file, assignments.into());
        return Ok(());
    }
    let named = |name: &str| match input["inputs"][name].as_str() {
        Some(handle) if is_handle(handle) => Some(format!("{name} in memory")),
        path => path.map(str::to_owned),
    };
    let remedy = "give a model file, or the patients with `time`, `event` and `formula`";
    stated["data"]["file"] = named("data")
        .ok_or_else(|| fault("data", "it is needed", remedy))?
        .into();
    if let Some(life_table) = named("life_table").filter(|_| !stated["background"].is_array()) {
        let background = stated["background"]
            .as_object()
            .cloned()
            .unwrap_or_default();
        stated["background"] = background.into();
        stated["background"]["life_table"] = life_table.into();
    }
    input["analysis"] = stated;
    Ok(())
}
