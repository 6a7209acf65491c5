//! How each kind of value is written on a command line.

use serde_json::{Value, json};

use crate::api::Kind;

type Result<T> = std::result::Result<T, String>;

/// The most values that one list may expand to.
const MOST_VALUES: f64 = 10_000.0;

pub(super) fn placeholder(kind: &Kind) -> String {
    match kind {
        Kind::List(item) => return format!("{},...", placeholder(item)),
        Kind::Pairs(item) => match **item {
            Kind::List(_) => "COL[=VALUES]",
            Kind::Pairs(_) => "COL=LEVEL:SHARE,...",
            Kind::Text => "COL=VALUE,...",
            _ => "VALUE=FILE,...",
        },
        Kind::Named(_) => "NAME=FILE,...",
        Kind::Truth => "BOOL",
        Kind::Integer => "N",
        Kind::Number => "X",
        Kind::File | Kind::Table | Kind::Graph => "FILE",
        Kind::Folder | Kind::Fit => "DIR",
        Kind::Model => "MODEL.toml",
        Kind::Scenarios => "SCENARIOS.toml",
        Kind::Event => "COL=VALUE,...",
        Kind::Years => "FIRST-LAST",
        Kind::Keys | Kind::Assignments => "KEY=VALUE",
        _ => "NAME",
    }
    .into()
}

/// Whether its flag may be given several times.
pub(super) fn is_repeated(kind: &Kind) -> bool {
    matches!(
        kind,
        Kind::List(_) | Kind::Pairs(_) | Kind::Named(_) | Kind::Keys | Kind::Assignments
    )
}

/// One value from those of each time that a flag was given.
pub(super) fn joined(kind: &Kind, mut values: impl Iterator<Item = Value>) -> Value {
    let items = |value: Value| value.as_array().cloned().unwrap_or(vec![value]);
    let entry = |pair: Value| {
        (
            pair[0].as_str().unwrap_or_default().to_owned(),
            pair[1].clone(),
        )
    };
    match kind {
        Kind::Named(_) => values.flat_map(items).map(entry).collect(),
        _ if is_repeated(kind) => values.flat_map(items).collect(),
        _ => values.next().unwrap_or_default(),
    }
}

pub(super) fn value(kind: &Kind, text: &str) -> Result<Value> {
    Ok(match kind {
        Kind::Truth => json!(text.parse::<bool>().or(Err("write true or false"))?),
        Kind::Integer => json!(text.trim().parse::<u64>().or(Err("give a whole number from 0"))?),
        Kind::Number => json!(number(text).ok_or("give a number")?),
        Kind::Years => {
            let (first, last) = text.split_once(['-', ':']).unwrap_or((text, text));
            let year = |word: &str| word.trim().parse::<i32>().ok();
            json!(year(first).zip(year(last)).ok_or(format!("`{text}` is not a span of years. Write 2010-2013,2014-2017, say"))?)
        }
        Kind::Event => {
            let (column, values) = text.split_once('=').unwrap_or((text, ""));
            let values = values.split(',').map(str::trim).filter(|value| !value.is_empty());
            json!({"column": column, "values": Vec::from_iter(values)})
        }
        Kind::List(item) if **item == Kind::Number => json!(numbers(text)?),
        Kind::List(item) => (pieces(text).iter().map(|piece| value(item, piece))).collect::<Result<_>>()?,
        Kind::Pairs(item) | Kind::Named(item) => match **item {
            Kind::List(_) => json!([axis(text)]),
            Kind::Pairs(_) => json!([shares(text).ok_or("it does not give a column's levels and their shares. Write sex=male:0.8,female:0.2, say")?]),
            _ => json!(setting(text)?),
        },
        _ => text.into(),
    })
}

fn number(word: &str) -> Option<f64> {
    word.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}

/// Numbers separated by commas, each of which may be a range `FROM:TO` or `FROM:TO:STEP`.
fn numbers(text: &str) -> Result<Vec<f64>> {
    let mut numbers = Vec::new();
    for item in text.split(',') {
        let parts: Option<Vec<f64>> = item.split(':').map(number).collect();
        let (from, to, step) = match parts.as_deref() {
            Some(&[value]) => (value, value, 1.0),
            Some(&[from, to]) if from <= to => (from, to, 1.0),
            Some(&[from, to, step]) if from <= to && step > 0.0 => (from, to, step),
            _ => {
                return Err(format!(
                    "{item:?} is neither a number nor a range FROM:TO:STEP"
                ));
            }
        };
        let steps = ((to - from) / step + 1e-9).floor();
        if numbers.len() as f64 + steps >= MOST_VALUES {
            return Err(format!(
                "it lists more than the limit of {MOST_VALUES} values"
            ));
        }
        // Rounding makes three steps of 0.1 come to 0.3.
        let tidy = |value: f64| format!("{value:.12e}").parse().unwrap_or(value);
        numbers.push(from);
        numbers.extend((1..=steps as usize).map(|count| tidy(from + count as f64 * step)));
    }
    Ok(numbers)
}

/// Reads `COL=VALUE,...`. A piece without `=` continues the value before it, which had a comma.
fn setting(text: &str) -> Result<Vec<(String, String)>> {
    let mut setting: Vec<(String, String)> = Vec::new();
    for piece in text.split(',') {
        let is_name = |name: &str| !name.trim().is_empty() && !name.ends_with(['<', '>']);
        match (
            piece.split_once('=').filter(|pair| is_name(pair.0)),
            setting.last_mut(),
        ) {
            (Some((name, value)), _) => setting.push((name.trim().to_owned(), value.to_owned())),
            (None, Some((_, value))) => *value = format!("{value},{piece}"),
            (None, None) => {
                return Err(format!(
                    "{piece:?} gives no column a value. Write sex=male, say"
                ));
            }
        }
    }
    Ok(setting)
}

/// A list, split at every comma but those within `cut(...)`.
fn pieces(list: &str) -> Vec<String> {
    let mut pieces: Vec<String> = Vec::new();
    for piece in list.split(',') {
        match pieces.last_mut() {
            Some(open) if open.starts_with("cut(") && !open.ends_with(')') => {
                *open += &format!(",{piece}")
            }
            _ => pieces.push(piece.into()),
        }
    }
    pieces
}

/// Reads `COL`, `COL=VALUE,...` or `COL=FROM:TO:STEP`.
fn axis(text: &str) -> (&str, Vec<String>) {
    let Some((name, values)) = text.split_once('=') else {
        return (text, Vec::new());
    };
    let values = match numbers(values) {
        Ok(numbers) if values.contains(':') => numbers.iter().map(f64::to_string).collect(),
        _ => values.split(',').map(|value| value.trim().into()).collect(),
    };
    (name.trim(), values)
}

/// Reads `COL=LEVEL:SHARE,...`. A lone level needs no share.
fn shares(text: &str) -> Option<(&str, Vec<(&str, f64)>)> {
    let (name, list) = text.split_once('=')?;
    let shares = list.split(',').map(|item| {
        let (level, share) = (item.rsplit_once(':')).or((item == list).then_some((item, "1")))?;
        Some((level.trim(), number(share)?))
    });
    Some((name.trim(), shares.collect::<Option<_>>()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_include_their_end_and_values_may_hold_commas() {
        assert_eq!(
            numbers("0:0.3:0.1, 5,7:8").unwrap(),
            [0.0, 0.1, 0.2, 0.3, 5.0, 7.0, 8.0]
        );
        assert!(
            ["1:0", "0:1:0", "one", "0:1e9"]
                .iter()
                .all(|text| numbers(text).is_err())
        );
        let read = setting("site=Head, neck,group=>=75").unwrap();
        assert_eq!(
            json!(read),
            json!([["site", "Head, neck"], ["group", ">=75"]])
        );
    }
}
