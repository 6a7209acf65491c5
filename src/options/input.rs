//! What a task reads: each a path, or a value in memory.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use feedback::{option, text};
use models::cohort::Standard;
use models::predict::Scenarios;
use models::spec::{InMemory, move_maps};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spatial::Graph;
use tables::Table;

use super::held;
use super::portable::Portable;
use crate::analysis::Analysis;
use crate::error::{Result, bad_option};
use crate::fit::Fit;

/// A path, or a value in memory. Paths and values both convert to it with `into`.
///
/// In serde a string is a path. A table is `{"name": "trial", "columns": [["years", [1.5, null]]]}`,
/// and a graph is `{"labels": ["north", "south"], "edges": [[0, 1]]}`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Input<T> {
    /// A file, or a fit's folder.
    Path(PathBuf),
    /// A value, which clones of the request share.
    Memory(Arc<T>),
}

impl<T> Input<T> {
    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Path(path) => Some(path),
            Self::Memory(_) => None,
        }
    }

    fn memory(&self) -> Option<Arc<T>> {
        match self {
            Self::Path(_) => None,
            Self::Memory(value) => Some(value.clone()),
        }
    }
}

impl Input<Table> {
    /// A table in memory, with all the columns that were only lent to it.
    pub(crate) fn whole(&self) -> Result<Option<Arc<Table>>> {
        let whole = |table: Arc<Table>| match table.having(None)? {
            Cow::Owned(whole) => Ok(Arc::new(whole)),
            Cow::Borrowed(_) => Ok(table.clone()),
        };
        self.memory().map(whole).transpose()
    }

    /// The path or the name of a life table, and the table if it is in memory.
    pub(crate) fn as_life_table(&self) -> Result<(PathBuf, InMemory)> {
        let path = match self {
            Self::Path(path) => path.clone(),
            Self::Memory(table) => table.source().into(),
        };
        Ok((
            path,
            InMemory {
                life_table: self.whole()?,
                ..InMemory::default()
            },
        ))
    }

    /// A standard by its name, its file or its table.
    pub(crate) fn standard(&self) -> Result<Standard> {
        match self {
            Self::Path(name) => Standard::named_or_file(&name.to_string_lossy()),
            Self::Memory(table) => Standard::from_table(&*table.having(None)?),
        }
    }
}

impl<T: Portable> JsonSchema for Input<T> {
    fn schema_name() -> Cow<'static, str> {
        T::KIND.into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": ["string", "object"], "format": T::KIND})
    }
}

impl<T> Clone for Input<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Path(path) => Self::Path(path.clone()),
            Self::Memory(value) => Self::Memory(value.clone()),
        }
    }
}

/// An empty path, which every task refuses.
impl<T> Default for Input<T> {
    fn default() -> Self {
        Self::Path(PathBuf::new())
    }
}

macro_rules! conversions {
    (paths: $($path:ty),+; values: $($value:ty),+) => {
        $(impl<T> From<$path> for Input<T> {
            fn from(path: $path) -> Self {
                Self::Path(path.into())
            }
        })+
        $(impl From<$value> for Input<$value> {
            fn from(value: $value) -> Self {
                Self::Memory(Arc::new(value))
            }
        })+
    };
}

conversions!(paths: &str, String, &Path, PathBuf; values: Table, Graph, Analysis, Fit, Scenarios);

impl<T: Portable> Serialize for Input<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Path(path) => path.serialize(serializer),
            Self::Memory(value) => value
                .to_plain()
                .map_err(ser::Error::custom)?
                .serialize(serializer),
        }
    }
}

impl<'de, T: Portable> Deserialize<'de> for Input<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(InputVisitor(PhantomData))
    }
}

/// An untagged enum would hide which key of a value is at fault.
struct InputVisitor<T>(PhantomData<T>);

impl<T: Portable> InputVisitor<T> {
    fn value<'de, D: Deserializer<'de>>(input: D) -> Result<Input<T>, D::Error> {
        let value = T::from_plain(T::Plain::deserialize(input)?).map_err(de::Error::custom)?;
        Ok(Input::Memory(Arc::new(value)))
    }
}

impl<'de, T: Portable> de::Visitor<'de> for InputVisitor<T> {
    type Value = Input<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a path, or the value itself")
    }

    fn visit_str<E: de::Error>(self, path: &str) -> Result<Input<T>, E> {
        match held::is_handle(path) {
            true => (held::find(path).map(Input::Memory))
                .ok_or_else(|| E::custom(format!("it is no {}", T::KIND))),
            false => Ok(path.into()),
        }
    }

    fn visit_map<A: de::MapAccess<'de>>(self, entries: A) -> Result<Input<T>, A::Error> {
        Self::value(MapAccessDeserializer::new(entries))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Input<T>, A::Error> {
        Self::value(SeqAccessDeserializer::new(items))
    }
}

/// What to read in place of the files that an analysis names.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct Inputs {
    /// The patients, in place of the file that the model names.
    pub data: Option<Input<Table>>,
    /// The life table, in place of the file that the model names.
    pub life_table: Option<Input<Table>>,
    /// For the column of a spatial term, its neighbours, in place of the file that the model names.
    pub graphs: BTreeMap<String, Input<Graph>>,
    /// For the name of an external source, its counts, in place of those in the model.
    pub external: BTreeMap<String, Input<Table>>,
}

impl Inputs {
    /// Puts the paths into the analysis, and the values into `memory`.
    pub(crate) fn apply(&self, analysis: &mut Analysis, memory: &mut InMemory) -> Result<()> {
        let unused = |name, problem: String| {
            bad_option(
                name,
                problem,
                text!["name it there, or leave out ", option(name)],
            )
        };
        let path = |input: &Option<Input<Table>>| Some(input.as_ref()?.path()?.to_owned());
        analysis.relocate(path(&self.data), path(&self.life_table));
        if let Some(data) = &self.data {
            memory.data = data.memory();
        }
        if let Some(table) = &self.life_table {
            memory.life_table = table.whole()?;
            let named = analysis
                .background
                .as_mut()
                .map(|background| &mut background.life_table);
            match (named, &memory.life_table) {
                (Some(named), Some(table)) if named.is_empty() => {
                    named.push(crate::LifeTableFile::new(table.source()))
                }
                (None, _) => {
                    return Err(unused("life_table", "the model has no [background]".into()));
                }
                _ => {}
            }
        }
        for (column, graph) in &self.graphs {
            let (old, _) = analysis.model.map(column).ok_or_else(|| {
                unused(
                    "graphs",
                    format!("the formula has no spatial term of `{column}`"),
                )
            })?;
            memory.graphs.remove(column);
            memory
                .graphs
                .extend(graph.memory().map(|graph| (column.clone(), graph)));
            let moved = |path: &Path| {
                graph
                    .path()
                    .filter(|_| path == old)
                    .unwrap_or(path)
                    .to_owned()
            };
            analysis.model.formula = move_maps(&analysis.model.formula, &moved);
        }
        for (name, counts) in &self.external {
            let source = analysis
                .external
                .iter_mut()
                .find(|source| source.name == *name);
            let source = source.ok_or_else(|| {
                unused(
                    "external",
                    format!("the model has no external source {name:?}"),
                )
            })?;
            source.rows.clear();
            source.file = counts.path().map(Path::to_owned);
            // A stored fit must be whole without the table, so the counts move into the analysis.
            if let Some(table) = counts.whole()? {
                source.rows = models::evidence::counts_in(source, &table)?;
            }
        }
        Ok(())
    }
}

/// A model with its inputs. A path or an [`Analysis`] converts to it with `into`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct ModelInput {
    /// The model file.
    #[serde(rename = "model")]
    #[schemars(extend("usage" = "operand"))]
    pub analysis: Input<Analysis>,
    /// Changes to the model file's keys, such as `model.baseline=weibull`.
    #[schemars(extend("format" = "assignments"))]
    pub overrides: Vec<String>,
    /// What to read in place of its files.
    #[serde(flatten)]
    pub inputs: Inputs,
}

impl<T: Into<Input<Analysis>>> From<T> for ModelInput {
    fn from(analysis: T) -> Self {
        Self {
            analysis: analysis.into(),
            ..Self::default()
        }
    }
}

/// A fit with its inputs. A folder's path or a [`Fit`] converts to it with `into`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct FitInput {
    /// The fit, or its folder.
    #[schemars(extend("usage" = "operand"))]
    pub fit: Input<Fit>,
    /// Where its inputs are now, if they have moved or came from memory.
    #[serde(flatten)]
    pub inputs: Inputs,
    /// What it is called among several fits; by default its folder, or else its number from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    pub name: Option<String>,
}

impl FitInput {
    pub(crate) fn name(&self, number: usize) -> String {
        let folder = || Some(self.fit.path()?.display().to_string());
        (self.name.clone().or_else(folder)).unwrap_or_else(|| number.to_string())
    }
}

impl<T: Into<Input<Fit>>> From<T> for FitInput {
    fn from(fit: T) -> Self {
        Self {
            fit: fit.into(),
            ..Self::default()
        }
    }
}
