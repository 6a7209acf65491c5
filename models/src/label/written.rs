//! Reads labels as a model file writes them: as text, numbers, truth values or dates.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};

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

pub(crate) fn some<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    let labels = Some(several(input)?).filter(|labels| !labels.is_empty());
    labels.ok_or_else(|| D::Error::custom("the list is empty"))
}

/// A lone item is written without a list.
pub(crate) fn one_or_list<S: serde::Serializer>(
    items: &[impl serde::Serialize],
    out: S,
) -> Result<S::Ok, S::Error> {
    match items {
        [item] => item.serialize(out),
        _ => out.collect_seq(items),
    }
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
