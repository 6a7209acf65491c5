//! One entry of `life_table`: a file, with whatever its own content does not say.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::de::{self, MapAccess, SeqAccess, Visitor, value};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::label;

/// A file of a life table. It is written as its path, or as `{ file = "mxM.txt", sex = "male" }`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LifeTableFile {
    /// Its path.
    pub file: PathBuf,
    /// The column of its `rate`, its `sheet`, and the `year` or the level of a stratum that all its rows have.
    pub keys: BTreeMap<String, String>,
}

impl LifeTableFile {
    /// A file that says everything itself.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        let (file, keys) = (file.into(), BTreeMap::new());
        Self { file, keys }
    }
}

impl Serialize for LifeTableFile {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let file = ("file".to_owned(), self.file.to_string_lossy().into_owned());
        match self.keys.is_empty() {
            true => self.file.serialize(out),
            false => out.collect_map([file].into_iter().chain(self.keys.clone())),
        }
    }
}

/// One entry, or a list of them.
struct Entries(Vec<LifeTableFile>);

impl<'de> Deserialize<'de> for Entries {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a file, or a list such as [{ file = \"men.csv\", sex = \"male\" }]")
    }

    fn visit_str<E>(self, path: &str) -> Result<Self, E> {
        Ok(Self(vec![LifeTableFile::new(path)]))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(Self(entries)) = items.next_element()? {
            self.0.extend(entries);
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Self, A::Error> {
        let mut keys = label::one_by_name(value::MapAccessDeserializer::new(keys))?;
        let file = keys
            .remove("file")
            .ok_or_else(|| de::Error::missing_field("file"))?
            .into();
        Ok(Self(vec![LifeTableFile { file, keys }]))
    }
}

pub(super) fn several<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<LifeTableFile>, D::Error> {
    Ok(Entries::deserialize(input)?.0)
}
