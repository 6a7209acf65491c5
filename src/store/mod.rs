//! A fit's folder: its lock, its files in each format, and the journal of an unfinished run.

mod bytes;
mod exports;
mod files;
mod folder;
mod format1;
mod format2;
pub(crate) mod identity;
pub(crate) mod journal;
mod mirror;
pub(crate) mod output;

pub(crate) use bytes::{STAT_NAMES, checksum, stat_numbers};
pub(crate) use files::{
    ANALYSIS, FILES, Stored, check_destination, holds_fit, read_record, read_run,
};
pub(crate) use folder::Lock;
pub(crate) use identity::Run;

/// The format that is written.
pub(crate) const FORMAT: u32 = 2;
