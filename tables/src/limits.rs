//! Sizes past which a file is refused. Each is far above real use.

use crate::{Error, Result, Table};

/// Bytes in one row of a text file.
pub const ROW_BYTES: usize = 4 << 20;

/// Columns in a table.
pub const COLUMNS: usize = 32_768;

/// Rows in a table.
pub const ROWS: usize = 200_000_000;

/// Levels of a categorical column.
pub const LEVELS: usize = 100_000;

/// Bytes that a gzip file may expand to.
pub const DECOMPRESSED_BYTES: u64 = 32 << 30;

/// How many times its own size a compressed file may expand to, once it is past
/// [`FREE_EXPANSION_BYTES`]. Real tables expand 3 to 30 times.
pub const EXPANSION: u64 = 100;

/// Bytes that a compressed file of any size may expand to.
pub const FREE_EXPANSION_BYTES: u64 = 64 << 20;

/// The most that a compressed file of this size may expand to.
pub(crate) fn expanded_bytes(compressed: u64) -> u64 {
    compressed
        .saturating_mul(EXPANSION)
        .clamp(FREE_EXPANSION_BYTES, DECOMPRESSED_BYTES)
}

/// Says that a compressed file of this size is past its limit.
pub(crate) fn expansion_problem(compressed: u64) -> String {
    format!(
        "it expands to more than {} MB, the limit for a compressed file of its size",
        expanded_bytes(compressed) >> 20
    )
}

impl Table {
    pub(crate) fn check_rows(&self, rows: u64) -> Result<()> {
        if rows <= ROWS as u64 {
            return Ok(());
        }
        Err(self.error(format!("there are more than {ROWS} rows"), "split the file"))
    }

    pub(crate) fn too_many_columns(&self) -> Error {
        self.error(
            format!("there are more than {COLUMNS} columns"),
            "save only the columns that the analysis needs",
        )
    }

    pub(crate) fn expands_too_far(&self, compressed: u64) -> Error {
        self.error(
            expansion_problem(compressed),
            "if it is a real table, save it as plain CSV",
        )
    }
}
