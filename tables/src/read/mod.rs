//! Reading a file: its kind is told from its first bytes, whatever its name.

mod arrow_schema;
mod blocks;
pub(crate) mod decode;
mod delimited;
mod doubts;
mod eurostat;
mod grid;
mod header;
mod names;
mod parquet;
mod parquet_pages;
mod parquet_values;
mod record;
mod sas;
mod separator;
mod stata;
mod workbook;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use encoding_rs::{Encoding, WINDOWS_1252};
use xxhash_rust::xxh3::Xxh3;

use self::decode::Decoder;
use crate::column::Column;
use crate::text::quote;
use crate::values::date::DateStyle;
use crate::values::number::Mark;
use crate::{Error, Format, Result, Table};

const BUFFER_BYTES: usize = 1 << 16;
const STATE_ENCODING: &str =
    "state the file's encoding, such as format = { encoding = \"windows-1250\" }";

/// What the caller asked for.
#[derive(Clone, Copy)]
struct Request<'a> {
    format: &'a Format,
    encoding: Option<&'static Encoding>,
    decoder: &'a Decoder,
    wanted: Option<&'a [&'a str]>,
}

impl Table {
    /// Reads every column of a file.
    pub fn read(path: impl AsRef<Path>, format: &Format) -> Result<Self> {
        let path = path.as_ref();
        workbook::choose(
            &path.display().to_string(),
            read_file(path, format, None)?,
            None,
        )
    }

    /// Reads a file and stores only the `wanted` columns. One that the file lacks is an error
    /// when it is used, not here.
    pub fn read_columns(path: impl AsRef<Path>, format: &Format, wanted: &[&str]) -> Result<Self> {
        let (path, wanted) = (path.as_ref(), Some(wanted));
        workbook::choose(
            &path.display().to_string(),
            read_file(path, format, wanted)?,
            wanted,
        )
    }

    /// Reads every visible sheet of a workbook that has a header, or only the stated sheet. Any
    /// other file gives one table.
    pub fn read_sheets(path: impl AsRef<Path>, format: &Format) -> Result<Vec<Self>> {
        read_file(path.as_ref(), format, None)
    }

    /// Reads the bytes of a file in any format but Parquet. `source` names it in errors.
    pub fn from_bytes(source: &str, bytes: &[u8], format: &Format) -> Result<Self> {
        workbook::choose(
            source,
            read(source, Cursor::new(bytes), None, format, None)?,
            None,
        )
    }
}

fn read_file(path: &Path, format: &Format, wanted: Option<&[&str]>) -> Result<Vec<Table>> {
    let source = path.display().to_string();
    if path.is_dir() {
        return Err(Error::new(
            source,
            "this is a folder",
            "give the name of a file",
        ));
    }
    let file = File::open(path).map_err(|error| unreadable(&source, &error))?;
    read(
        &source,
        BufReader::with_capacity(BUFFER_BYTES, &file),
        Some(&file),
        format,
        wanted,
    )
}

fn read(
    source: &str,
    mut input: impl BufRead + Seek,
    file: Option<&File>,
    format: &Format,
    wanted: Option<&[&str]>,
) -> Result<Vec<Table>> {
    let unreadable = |error| unreadable(source, &error);
    let mut table = Table {
        source: source.to_owned(),
        ..Table::default()
    };
    let encoding = apply_format(&mut table, format)?;
    let size;
    (table.fingerprint, size) = fingerprint(&mut input).map_err(unreadable)?;

    let mut read_as = |decoder: &Decoder| {
        let request = Request {
            format,
            encoding,
            decoder,
            wanted,
        };
        let mut table = table.clone();
        input.rewind().map_err(unreadable)?;
        if !(input.fill_buf().map_err(unreadable)?).starts_with(&decode::GZIP_MAGIC) {
            return read_plain(table, &mut input, file, size, request);
        }
        let (mut inflated, mut bytes) = (decode::gunzip(&mut input, size), Vec::new());
        if Kind::of(inflated.fill_buf().map_err(unreadable)?) == Kind::Text {
            return delimited::read(&mut table, &mut inflated, request).map(|()| vec![table]);
        }
        let size = inflated.read_to_end(&mut bytes).map_err(unreadable)? as u64;
        read_plain(table, Cursor::new(&bytes[..]), None, size, request)
    };
    // The encoding is known only once all the text has been seen, so an unusual one is read twice.
    let decoder = Decoder::new(encoding.unwrap_or(WINDOWS_1252));
    let first = read_as(&decoder);
    let guess = decoder.guess().filter(|_| encoding.is_none());
    let mut tables = match guess {
        Some((guess, _)) if guess != WINDOWS_1252 => read_as(&Decoder::new(guess))?,
        _ => first?,
    };
    for table in &mut tables {
        table.notices.extend(guess.iter().map(|(guess, word)| {
            let (name, word) = (guess.name(), quote(word));
            format!(
                "{source}: not UTF-8, so read as {name}. If {word} looks wrong, {STATE_ENCODING}."
            )
        }));
        table.columns.iter_mut().flatten().for_each(Column::finish);
        doubts::note(table);
    }
    Ok(tables)
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Text,
    Stata,
    SasTransport,
    SasData,
    Workbook,
    Parquet,
    /// A known format that is not read.
    Foreign(&'static str),
}

impl Kind {
    fn of(start: &[u8]) -> Self {
        const FOREIGN: [(&[u8], &str); 8] = [
            (b"$FL2", "an SPSS file"),
            (b"$FL3", "an SPSS file"),
            (b"RDX", "an R data file"),
            (b"X\n\0\0", "an R data file"),
            (b"ARROW1", "an Arrow file"),
            (b"%PDF", "a PDF document"),
            (b"\xfd7zXZ", "compressed with xz"),
            (b"\x28\xb5\x2f\xfd", "compressed with Zstandard"),
        ];
        let foreign = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic));
        match foreign {
            _ if stata::recognises(start) => Self::Stata,
            _ if start.starts_with(sas::TRANSPORT_MAGIC) => Self::SasTransport,
            _ if start.starts_with(sas::DATA_MAGIC) => Self::SasData,
            _ if start.starts_with(b"**COMPRESSED**") => {
                Self::Foreign("a SAS file from PROC CPORT")
            }
            _ if workbook::recognises(start) => Self::Workbook,
            // Text may start with the same letters, but has no zero bytes.
            _ if start.starts_with(parquet::MAGIC) && start.contains(&0) => Self::Parquet,
            Some((_, name)) if start.contains(&0) => Self::Foreign(name),
            _ => Self::Text,
        }
    }
}

fn read_plain(
    mut table: Table,
    mut input: impl BufRead + Seek,
    file: Option<&File>,
    size: u64,
    request: Request,
) -> Result<Vec<Table>> {
    let source = table.source.clone();
    let unreadable = |error| unreadable(&source, &error);
    let kind = Kind::of(input.fill_buf().map_err(unreadable)?);
    if ends_in_zeros(&mut input, kind, size).map_err(unreadable)? {
        let problem = "the file ends in a run of zero bytes, so it was cut short";
        return Err(table.error(problem, "save or copy it again"));
    }
    match kind {
        Kind::Text => delimited::read(&mut table, &mut input, request)?,
        Kind::Stata => guard(&source, "Stata file", || {
            stata::read(&mut table, input, size, request)
        })?,
        Kind::SasTransport => guard(&source, "SAS transport file", || {
            sas::read_transport(&mut table, input, size, request)
        })?,
        Kind::SasData => guard(&source, "SAS file", || {
            sas::read_data(&mut table, input, size, request)
        })?,
        Kind::Parquet => {
            let file = file.ok_or_else(|| {
                table.error(
                    "Parquet is read only from a plain file",
                    "decompress or save it first",
                )
            })?;
            guard(&source, "Parquet file", || {
                parquet::read(&mut table, file.try_clone()?, size, request)
            })?;
        }
        Kind::Workbook => {
            let mut bytes = Vec::new();
            input.read_to_end(&mut bytes).map_err(unreadable)?;
            return guard(&source, "workbook", || {
                workbook::read(&table, &bytes, request)
            });
        }
        Kind::Foreign(name) => {
            return Err(table.error(
                format!("this is {name}"),
                "save the table as CSV, Stata, SAS, Excel or Parquet",
            ));
        }
    }
    Ok(vec![table])
}

/// Whether a file ends as a copy does that was broken off after its space was set aside. The formats
/// that are not listed would show that by their own structure.
fn ends_in_zeros(input: &mut (impl Read + Seek), kind: Kind, size: u64) -> io::Result<bool> {
    let mut end = match kind {
        Kind::Text => vec![0; 8],
        Kind::SasTransport => vec![0; 160],
        Kind::Stata => vec![0; 4096],
        _ => return Ok(false),
    };
    let Some(start) = size.checked_sub(end.len() as u64) else {
        return Ok(false);
    };
    input.seek(io::SeekFrom::Start(start))?;
    input.read_exact(&mut end)?;
    input.rewind()?;
    Ok(end.iter().all(|byte| *byte == 0))
}

/// Why a binary file was not read.
enum Fault {
    Refused(Error),
    Damaged(String),
}

impl<E: Into<Box<dyn std::error::Error>>> From<E> for Fault {
    fn from(error: E) -> Self {
        match error.into().downcast::<Error>() {
            Ok(refusal) => Self::Refused(*refusal),
            Err(other) => Self::Damaged(other.to_string()),
        }
    }
}

/// Runs a reader of a binary format. The crates behind them panic on some damaged files.
fn guard<T>(source: &str, kind: &str, read: impl FnOnce() -> Result<T, Fault>) -> Result<T> {
    let reason = match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(Fault::Refused(error))) => return Err(error),
        Ok(Err(Fault::Damaged(reason))) => reason,
        Err(_) => "its parts do not agree".to_owned(),
    };
    let problem =
        format!("this {kind} is damaged, cut short or of a kind that is not supported ({reason})");
    Err(Error::new(source, problem, "save or copy it again"))
}

/// The shortest decimal that a 32-bit number stands for: 0.1, not 0.100000001.
fn widen(number: f32) -> f64 {
    if number.fract() == 0.0 {
        return number.into();
    }
    number.to_string().parse().unwrap_or(number.into())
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
                      counts \"r\", \"stata\", \"sas\", \"excel\" or \"excel-1904\"";
        let style = DateStyle::parse(dates).ok_or_else(|| invalid("dates", dates, remedy))?;
        table.conventions.stated_dates = Some(style);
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
