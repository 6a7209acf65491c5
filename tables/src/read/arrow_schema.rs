//! Which columns of a Parquet file are durations.
//!
//! Parquet has no such type. Arrow's writers store plain integers, and put the unit in a copy of
//! their own schema: a FlatBuffers message in base64, of which only these few fields are needed.

use std::collections::HashMap;

use base64::Engine;

use crate::limits;

pub(super) const KEY: &str = "ARROW:schema";

// Fields are found by their position in Arrow's Message.fbs and Schema.fbs.
const MESSAGE_HEADER: usize = 2;
const SCHEMA_FIELDS: usize = 1;
const FIELD_NAME: usize = 0;
const FIELD_TYPE_TAG: usize = 2;
const FIELD_TYPE: usize = 3;
const DURATION_UNIT: usize = 0;
const DURATION_TAG: u8 = 18;
const MILLISECONDS: u16 = 1;

/// For each column of durations, how many of its units make a second. `None` if the schema is damaged.
pub(super) fn durations(encoded: &str) -> Option<HashMap<String, i64>> {
    let bytes = (base64::engine::general_purpose::STANDARD.decode(encoded)).ok()?;
    // The message follows its length, and since Arrow 0.15 a marker before that.
    let buffer = Buffer(bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?);
    let schema = buffer.child(buffer.follow(0)?, MESSAGE_HEADER)?;
    let fields = buffer.child(schema, SCHEMA_FIELDS)?;
    let mut found = HashMap::new();
    for index in 0..buffer.length(fields)?.min(limits::COLUMNS) {
        let field = buffer.follow(fields + 4 + 4 * index)?;
        if buffer.0.get(buffer.field(field, FIELD_TYPE_TAG)?) != Some(&DURATION_TAG) {
            continue;
        }
        let unit = match buffer.field(buffer.child(field, FIELD_TYPE)?, DURATION_UNIT) {
            Some(at) => u16::from_le_bytes(buffer.bytes(at)?),
            None => MILLISECONDS,
        };
        let name = buffer.child(field, FIELD_NAME)?;
        let name = buffer.0.get(name + 4..)?.get(..buffer.length(name)?)?;
        let per_second = [1, 1_000, 1_000_000, 1_000_000_000].get(usize::from(unit))?;
        found.insert(String::from_utf8_lossy(name).into_owned(), *per_second);
    }
    Some(found)
}

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn length(&self, at: usize) -> Option<usize> {
        Some(u32::from_le_bytes(self.bytes(at)?) as usize)
    }

    /// Where the offset that is stored here points.
    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.length(at)?)
    }

    /// Where a table holds a field, unless the field has its default value.
    fn field(&self, table: usize, position: usize) -> Option<usize> {
        let back = i32::from_le_bytes(self.bytes(table)?);
        let directory = table.checked_add_signed((back as isize).checked_neg()?)?;
        let entry = |at: usize| Some(usize::from(u16::from_le_bytes(self.bytes(directory + at)?)));
        let slot = 4 + 2 * position;
        let offset = (slot < entry(0)?).then(|| entry(slot))??;
        (offset > 0).then_some(table + offset)
    }

    fn child(&self, table: usize, position: usize) -> Option<usize> {
        self.follow(self.field(table, position)?)
    }
}
