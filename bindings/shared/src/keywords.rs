//! Flat keywords as a request. Each goes to the shallowest field of its name in the default request.

use std::collections::BTreeSet;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::shapes::{is_held_fit, shaped, wane};
use crate::{Keywords, Result, fault, frames, model};

/// Fields that only hold others, or that the faces fill.
const INNER: [&str; 9] = [
    "analysis", "file", "inputs", "journal", "options", "query", "settings", "stated", "trial",
];

const TABLES: [&str; 9] = [
    "at_risk",
    "background",
    "curve",
    "data",
    "life_table",
    "mix",
    "newdata",
    "sites",
    "standard",
];

const RUST_TYPES: [(&str, &str); 6] = [
    ("usize", "a whole number from 0"),
    ("u64", "a whole number from 0"),
    ("u32", "a whole number from 0"),
    ("i32", "a whole number"),
    ("f64", "a number"),
    ("a sequence", "a list"),
];

fn default_request<T: Default + Serialize>(has_model: bool) -> Value {
    let mut request = serde_json::to_value(T::default()).expect("a default request is plain");
    // A benchmark's model is optional, and so is not in its default request.
    if has_model && request.get("model").is_some_and(Value::is_null) {
        request["model"] = json!(graunt::api::ModelInput::default());
    }
    // It is not written while it is unset.
    if let Some(options) = field(&mut request, "options") {
        options["extend"] = Value::Null;
    }
    request
}

fn accepted_by(request: &mut Value) -> BTreeSet<String> {
    let mut known = BTreeSet::from_iter(names(request));
    if field(request, "model").is_some_and(|model| model.is_object()) {
        let keys = model::sections().into_iter().flat_map(|(_, keys)| keys);
        known.extend(keys.map(|key| (*key).to_owned()));
    }
    if field(request, "query").is_some() {
        known.extend(["probabilities", "waning_to"].map(str::to_owned));
    }
    known.retain(|name| !INNER.contains(&name.as_str()));
    known
}

/// The keywords that a task takes.
pub(crate) fn accepted<T: Default + Serialize>() -> BTreeSet<String> {
    accepted_by(&mut default_request::<T>(false))
}

fn check_names(keywords: &Keywords, request: &mut Value) -> Result<()> {
    let known = Vec::from_iter(accepted_by(request));
    let Some(unknown) = keywords.keys().find(|name| !known.contains(name)) else {
        return Ok(());
    };
    let nearest = tables::nearest(unknown, &known);
    let remedy = nearest.map_or("its help lists them".to_owned(), |name| {
        format!("did you mean `{name}`?")
    });
    Err(fault(unknown, "this task has no such argument", &remedy))
}

pub(crate) fn request<T: Default + Serialize + DeserializeOwned>(
    mut keywords: Keywords,
) -> Result<T> {
    keywords.retain(|_, value| !value.is_null());
    let mut request = default_request::<T>(keywords.contains_key("model"));
    check_names(&keywords, &mut request)?;
    check_tables(&keywords)?;
    // As in the command, a fit does not sample on past a number of draws that was asked for.
    if let Some(extend) = field(&mut request, "extend") {
        *extend = keywords.contains_key("draws").then_some(false).into();
    }
    if let Some(stated) = field(&mut request, "stated") {
        *stated = keywords.keys().cloned().collect();
    }
    if field(&mut request, "query").is_some() {
        wane(&mut keywords);
        // A query holds a quantile's shares as its times.
        if !keywords.contains_key("times")
            && let Some(shares) = keywords.remove("probabilities")
        {
            keywords.insert("times".into(), shares);
        }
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
    if let Some(model) = field(&mut request, "model").filter(|model| model.is_object()) {
        model::complete(model, file, rest)?;
    } else if let Some(name) = rest.keys().next() {
        return Err(fault(name, "it has no effect here", "leave it out"));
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
        let problem = error.into_inner().to_string();
        let plain = RUST_TYPES.iter().fold(problem, |problem, (theirs, ours)| {
            problem.replace(&format!("expected {theirs}"), &format!("expected {ours}"))
        });
        let (problem, remedy) = tables::reworded(&plain);
        fault(&name, problem, &remedy)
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
            "data" if keywords.get("fit").is_some_and(is_held_fit) => (
                "a fit has its patients already",
                "give other people as `newdata`, or the fit's own patients when you open it",
            ),
            "data" | "life_table" | "newdata" if is_held_fit(value) => (
                "a fit is given where a table is needed",
                "check the order of the arguments",
            ),
            "data" | "life_table" | "newdata" if !is_table => {
                ("it is not a table", "give a data frame, or a file's path")
            }
            "model" if is_frame => ("it is a table", "give the patients as `data`"),
            "quantity" if is_frame => ("it is a table", "give people as `newdata`"),
            "background" if is_frame && !keywords.contains_key("fit") => {
                ("it is a table", "give it as `life_table`")
            }
            _ if is_frame && !TABLES.contains(&name.as_str()) => {
                ("it is a table", "see the help for what it takes")
            }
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
