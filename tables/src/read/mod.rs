//! Reading a file: its kind is told from its first bytes, whatever its name.

mod decode;
mod delimited;
mod grid;
mod header;
mod record;
mod separator;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use encoding_rs::Encoding;
use xxhash_rust::xxh3::Xxh3;

use crate::text::quote;
use crate::values::date::DateStyle;
use crate::values::number::Mark;
use crate::{Error, Format, Result, Table};

const BUFFER_BYTES: usize = 1 << 16;

/// What the caller asked for.
#[derive(Clone, Copy)]
struct Request<'a> {
    format: &'a Format,
    encoding: Option<&'static Encoding>,
    wanted: Option<&'a [&'a str]>,
}

impl Table {
    /// Reads every column of a file.
    pub fn read(path: impl AsRef<Path>, format: &Format) -> Result<Self> {
        read_file(path.as_ref(), format, None)
    }

    /// Reads a file and stores only the `wanted` columns. One that the file lacks is an error
    /// when it is used, not here.
    pub fn read_columns(path: impl AsRef<Path>, format: &Format, wanted: &[&str]) -> Result<Self> {
        read_file(path.as_ref(), format, Some(wanted))
    }

    /// Reads the bytes of a file that is in memory. `source` names it in errors.
    pub fn from_bytes(source: &str, bytes: &[u8], format: &Format) -> Result<Self> {
        read(source, Cursor::new(bytes), format, None)
    }
}

fn read_file(path: &Path, format: &Format, wanted: Option<&[&str]>) -> Result<Table> {
    let source = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&source, &error))?;
    read(
        &source,
        BufReader::with_capacity(BUFFER_BYTES, file),
        format,
        wanted,
    )
}

fn read(
    source: &str,
    mut input: impl BufRead + Seek,
    format: &Format,
    wanted: Option<&[&str]>,
) -> Result<Table> {
    let mut table = Table {
        source: source.to_owned(),
        ..Table::default()
    };
    let request = Request {
        format,
        encoding: apply_format(&mut table, format)?,
        wanted,
    };
    let size;
    (table.fingerprint, size) =
        fingerprint(&mut input).map_err(|error| unreadable(source, &error))?;
    delimited::read(&mut table, &mut input, size, request)?;
    table
        .columns
        .iter_mut()
        .flatten()
        .for_each(|column| column.finish());
    Ok(table)
}

/// Checks what the user stated, and returns the encoding.
fn apply_format(table: &mut Table, format: &Format) -> Result<Option<&'static Encoding>> {
    let source = table.source.clone();
    let invalid = |key: &str, value: &str, remedy: &str| {
        Error::new(
            &source,
            format!("format.{key} cannot be {}", quote(value)),
            remedy,
        )
    };
    table.conventions.stated_mark = match format.decimal {
        None => None,
        Some('.') => Some(Mark::Point),
        Some(',') => Some(Mark::Comma),
        Some(other) => return Err(invalid("decimal", &other.to_string(), "use \".\" or \",\"")),
    };
    if let Some(dates) = &format.dates {
        let remedy = "use \"dmy\", \"mdy\", \"ymd\", a pattern such as \"%d/%m/%Y\", or for day \
                      counts \"r\", \"stata\", \"sas\" or \"excel\"";
        let style = DateStyle::parse(dates).ok_or_else(|| invalid("dates", dates, remedy))?;
        table.conventions.stated_dates = Some(style);
    }
    if format.header_row == Some(0) {
        return Err(invalid("header_row", "0", "rows are counted from 1"));
    }
    let encoding = |label: &String| {
        let remedy =
            "use a name such as \"utf-8\", \"utf-16le\", \"windows-1252\" or \"shift_jis\"";
        decode::encoding(label).ok_or_else(|| invalid("encoding", label, remedy))
    };
    format.encoding.as_ref().map(encoding).transpose()
}

/// Hashes and counts the bytes, and goes back to the first.
fn fingerprint(input: &mut (impl Read + Seek)) -> io::Result<(u64, u64)> {
    let mut hash = Xxh3::new();
    let mut buffer = vec![0; BUFFER_BYTES];
    let size = input.seek(io::SeekFrom::End(0))?;
    input.rewind()?;
    let mut bounded = input.by_ref().take(size);
    loop {
        match bounded.read(&mut buffer)? {
            0 => break,
            count => hash.update(&buffer[..count]),
        }
    }
    input.rewind()?;
    Ok((hash.digest(), size))
}

fn unreadable(source: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => {
            Error::new(source, "there is no such file", "check its name and folder")
        }
        io::ErrorKind::NotSeekable => Error::new(
            source,
            "this is a pipe, not a file",
            "save it to a file first",
        ),
        _ => Error::new(source, format!("the file cannot be read: {error}"), ""),
    }
}
