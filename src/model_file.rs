//! Reads TOML files into typed values, with overrides and with errors that name the key.

use std::io::Read;
use std::path::Path;

use feedback::{Code, Diagnostic, Text, option_set, text};
use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::error::{Result, failed, reading, refuse};

const MOST_BYTES: u64 = 4 << 20;

pub(crate) fn read_table(path: &Path) -> Result<Table> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|cause| reading(path, cause))?;
    let fault =
        |problem: &str, remedy| refuse(Code::UnreadableFile, path.display(), problem, remedy);
    if bytes.len() as u64 > MOST_BYTES {
        return Err(fault(
            "it is larger than the limit of 4 MB",
            "give the model file here, not the data",
        ));
    }
    tables::decode(&bytes)
        .parse()
        .map_err(|cause: toml::de::Error| {
            let hint = if cause.message().contains("escape") || cause.message().contains("unicode")
            {
                "\nWrite a Windows path between single quotes, or with forward slashes."
            } else {
                ""
            };
            Diagnostic::error(
                Code::BadKey,
                format!("{}{hint}", cause.to_string().trim_end()),
            )
            .at(path.display())
        })
}

/// Applies `KEY=VALUE`, where the value is TOML or else a bare string, and the key's parts are
/// names or, in a list of tables, numbers from 1.
pub(crate) fn override_key(table: &mut Table, assignment: &str) -> Result<()> {
    let fault = |problem: &str| {
        refuse(
            Code::BadKey,
            option_set("overrides", assignment),
            problem,
            text![
                "write ",
                option_set("overrides", "model.baseline=weibull"),
                ", say"
            ],
        )
    };
    let (key, text) = assignment
        .split_once('=')
        .ok_or_else(|| fault("there is no `=`"))?;
    let value = text
        .trim()
        .parse()
        .unwrap_or_else(|_| Value::String(text.trim().to_owned()));
    let parts: Vec<String> = match toml_edit::Key::parse(key) {
        Ok(parts) => parts.iter().map(|part| part.get().to_owned()).collect(),
        Err(_) => key.split('.').map(|part| part.trim().to_owned()).collect(),
    };
    let mut root = Value::Table(std::mem::take(table));
    let mut place = &mut root;
    for part in &parts {
        if let (Value::String(base), true) = (&*place, parts.iter().any(|part| part == "priors")) {
            *place = Value::Table(Table::from_iter([(
                "base".to_owned(),
                Value::String(base.clone()),
            )]));
        }
        place = match place {
            Value::Table(table) => table
                .entry(part)
                .or_insert_with(|| Value::Table(Table::new())),
            Value::Array(items) => {
                let named = items
                    .iter()
                    .position(|item| item.get("name").and_then(Value::as_str) == Some(part));
                let index = named.or_else(|| part.parse::<usize>().ok()?.checked_sub(1));
                index
                    .and_then(|index| items.get_mut(index))
                    .ok_or_else(|| fault(&format!("the list has no entry `{part}`")))?
            }
            _ => return Err(fault(&format!("the key before `{part}` is not a table"))),
        };
    }
    *place = value;
    if let Value::Table(changed) = root {
        *table = changed;
    }
    Ok(())
}

pub(crate) fn deserialise<T: DeserializeOwned>(table: Table, source: impl Into<Text>) -> Result<T> {
    serde_path_to_error::deserialize(table).map_err(|error| {
        let (key, message) = (error.path().to_string(), error.inner().message().trim());
        let place = if key == "." {
            source.into()
        } else {
            text![source, ", ", key]
        };
        let (problem, remedy) = tables::reworded(message);
        refuse(Code::BadKey, place, problem, remedy)
    })
}

/// Changes some keys of a value, each as `KEY=VALUE`.
pub(crate) fn overridden<T: Serialize + DeserializeOwned>(
    value: &T,
    assignments: &[String],
    source: Text,
) -> Result<T> {
    let mut table = to_table(value)?;
    for assignment in assignments {
        override_key(&mut table, assignment)?;
    }
    deserialise(table, source)
}

pub(crate) fn to_table(value: &impl Serialize) -> Result<Table> {
    Table::try_from(value).map_err(|cause| failed(format!("cannot write the model file: {cause}")))
}
