//! What a user may state about a file when its content does not settle it.

use serde::{Deserialize, Deserializer, Serialize};

/// How a file is written. Every key is optional, and what is left out is found from the content.
///
/// In a model file this is the `format = { ... }` key beside a file's name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Format {
    /// What stands between cells: one character, `"tab"`, or `"whitespace"` for runs of spaces.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub separator: Option<String>,
    /// The decimal mark: `'.'` or `','`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<char>,
    /// The text encoding, such as `"windows-1250"`. A byte-order mark overrides it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// A workbook's sheet, by name or by position from 1.
    #[serde(
        skip_serializing_if = "Option::is_none",
        deserialize_with = "name_or_position"
    )]
    pub sheet: Option<String>,
    /// The row that holds the columns' names, counted from 1. With 0 there is none, and they are `column1` and so on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header_row: Option<usize>,
    /// How dates are written: an order (`"dmy"`, `"mdy"`, `"ymd"`), a pattern such as
    /// `"%d/%m/%y"`, or the origin of day counts (`"r"`, `"stata"`, `"sas"`, `"excel"`).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dates: Option<String>,
}

impl Format {
    /// Whether nothing is stated.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

fn name_or_position<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a sheet's name, or its position from 1")]
    enum Sheet {
        Name(String),
        Position(u32),
    }
    Ok(
        Option::<Sheet>::deserialize(input)?.map(|sheet| match sheet {
            Sheet::Name(name) => name,
            Sheet::Position(position) => position.to_string(),
        }),
    )
}
