//! The `priors` of a model file: a name, or a table.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Distribution;

/// The priors: graunt's defaults or the papers', with any of the user's own on top.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Priors {
    /// Whether to start from the papers' priors, which are on the data's own units.
    pub published: bool,
    /// Priors by a parameter's name in the summary, or by class: `intercept`, `coefficient`,
    /// `baseline`, `smooth`, `sd` or `rho`.
    pub own: BTreeMap<String, Distribution>,
}

impl Priors {
    fn base(&self) -> &'static str {
        if self.published {
            "published"
        } else {
            "default"
        }
    }
}

impl Serialize for Priors {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.own.is_empty() {
            return serializer.serialize_str(self.base());
        }
        let mut table = serializer.serialize_map(Some(self.own.len() + 1))?;
        table.serialize_entry("base", self.base())?;
        for (name, distribution) in &self.own {
            table.serialize_entry(name, distribution)?;
        }
        table.end()
    }
}

impl<'de> Deserialize<'de> for Priors {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PriorsVisitor)
    }
}

struct PriorsVisitor;

impl<'de> Visitor<'de> for PriorsVisitor {
    type Value = Priors;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("\"default\", \"published\" or a table of priors")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Priors, E> {
        match name {
            "default" | "published" => Ok(Priors {
                published: name == "published",
                own: BTreeMap::new(),
            }),
            _ => Err(E::unknown_variant(name, &["default", "published"])),
        }
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Priors, A::Error> {
        let mut priors = Priors::default();
        while let Some(name) = table.next_key::<String>()? {
            if name == "base" {
                priors.published = Self
                    .visit_str::<A::Error>(&table.next_value::<String>()?)?
                    .published;
            } else {
                priors.own.insert(name, table.next_value()?);
            }
        }
        Ok(priors)
    }
}
