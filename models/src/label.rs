//! Labels as users write them in a model file, and the levels that they mean.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

/// The level that `wanted` names: by its exact label, in another case, as the same number, or by
/// the Stata code behind a label.
pub(crate) fn find(levels: &[String], codes: &[Option<f64>], wanted: &str) -> Option<usize> {
    let wanted = wanted.trim();
    let number = wanted.parse::<f64>().ok();
    let lower = wanted.to_lowercase();
    let only = |matches: &dyn Fn(usize) -> bool| {
        let mut found = (0..levels.len()).filter(|&index| matches(index));
        found.next().filter(|_| found.next().is_none())
    };
    only(&|index| levels[index] == wanted)
        .or_else(|| only(&|index| levels[index].to_lowercase() == lower))
        .or_else(|| number.and_then(|_| only(&|index| levels[index].parse().ok() == number)))
        .or_else(|| number.and_then(|_| only(&|index| codes.get(index) == Some(&number))))
        .or_else(|| sharing(levels, codes, wanted).next())
}

/// The levels of Stata values that have one label, and so are told apart as `Other (1)` and `Other (3)`.
pub(crate) fn sharing<'a>(
    levels: &'a [String],
    codes: &'a [Option<f64>],
    label: &str,
) -> impl Iterator<Item = usize> + use<'a> {
    let lower = label.trim().to_lowercase();
    (0..levels.len().min(codes.len())).filter(move |&index| {
        let bare = codes[index].and_then(|code| levels[index].strip_suffix(&format!(" ({code})")));
        bare.is_some_and(|bare| bare.to_lowercase() == lower)
    })
}

/// Whether a label is digits whose leading zero would be lost as a number.
pub(crate) fn is_padded(label: &str) -> bool {
    label.len() > 1 && label.starts_with('0') && label.bytes().all(|byte| byte.is_ascii_digit())
}

/// Quotes the first few labels for a message.
pub(crate) fn list<S: AsRef<str>>(labels: impl IntoIterator<Item = S>) -> String {
    first_few(
        labels
            .into_iter()
            .map(|label| format!("{:?}", label.as_ref())),
        20,
    )
}

/// Joins the first few items, and counts the rest.
pub(crate) fn first_few(mut items: impl Iterator<Item = String>, shown: usize) -> String {
    let text = items.by_ref().take(shown).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => text,
        more => format!("{text} and {more} more"),
    }
}

/// One or more labels, each written as text, a number, a truth value or a date.
struct Labels(Vec<String>);

impl Labels {
    fn of(label: impl ToString) -> Self {
        Self(vec![label.to_string()])
    }

    fn only<E: Error>(self) -> Result<String, E> {
        let [label] = <[String; 1]>::try_from(self.0)
            .map_err(|_| E::custom("expected one value, not a list"))?;
        Ok(label)
    }
}

impl<'de> Deserialize<'de> for Labels {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(LabelsVisitor)
    }
}

struct LabelsVisitor;

impl<'de> Visitor<'de> for LabelsVisitor {
    type Value = Labels;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("text or a number")
    }

    fn visit_str<E>(self, value: &str) -> Result<Labels, E> {
        Ok(Labels::of(value))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Labels, E> {
        Ok(Labels::of(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Labels, E> {
        Ok(Labels::of(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Labels, E> {
        Ok(Labels::of(value))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Labels, E> {
        Ok(Labels::of(value))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Labels, A::Error> {
        let mut labels = Vec::new();
        while let Some(item) = items.next_element::<Labels>()? {
            labels.push(item.only()?);
        }
        Ok(Labels(labels))
    }

    /// TOML hands over an unquoted date as a table with one private key.
    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Labels, A::Error> {
        match entries.next_key::<String>()? {
            Some(key) if key.starts_with('$') => entries.next_value::<String>().map(Labels::of),
            _ => Err(A::Error::custom("expected text or a number, not a table")),
        }
    }
}

pub(crate) fn one<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    Labels::deserialize(input)?.only()
}

pub(crate) fn optional<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    Option::<Labels>::deserialize(input)?
        .map(Labels::only)
        .transpose()
}

pub(crate) fn several<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    Ok(Labels::deserialize(input)?.0)
}

pub(crate) fn pair<'de, D: Deserializer<'de>>(input: D) -> Result<Option<[String; 2]>, D::Error> {
    let pair = |labels: Labels| {
        labels
            .0
            .try_into()
            .map_err(|_| D::Error::custom("expected a first and a last date"))
    };
    Option::<Labels>::deserialize(input)?.map(pair).transpose()
}

pub(crate) fn several_by_name<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<BTreeMap<String, Vec<String>>, D::Error> {
    let named = BTreeMap::<String, Labels>::deserialize(input)?;
    Ok(named
        .into_iter()
        .map(|(name, labels)| (name, labels.0))
        .collect())
}

pub(crate) fn one_by_name<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<BTreeMap<String, String>, D::Error> {
    only_each(BTreeMap::deserialize(input)?)
}

pub(crate) fn each_by_name<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Vec<BTreeMap<String, String>>, D::Error> {
    Vec::deserialize(input)?
        .into_iter()
        .map(only_each)
        .collect()
}

pub(crate) fn mappings<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<BTreeMap<String, BTreeMap<String, String>>, D::Error> {
    let named = BTreeMap::<String, BTreeMap<String, Labels>>::deserialize(input)?;
    named
        .into_iter()
        .map(|(name, mapping)| Ok((name, only_each(mapping)?)))
        .collect()
}

fn only_each<E: Error>(named: BTreeMap<String, Labels>) -> Result<BTreeMap<String, String>, E> {
    named
        .into_iter()
        .map(|(name, labels)| Ok((name, labels.only()?)))
        .collect()
}

/// The entry of this name, or else of this name in another case.
pub(crate) fn by_name<'a, T>(entries: &'a BTreeMap<String, T>, name: &str) -> Option<&'a T> {
    let alike = || {
        entries
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(name))
    };
    entries
        .get(name)
        .or_else(|| alike().map(|(_, value)| value))
}
