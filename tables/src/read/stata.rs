//! Stata's `.dta` files, with their value labels and dates.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap};
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use dta::stata::dta::byte_order::ByteOrder;
use dta::stata::dta::dta_error::{DtaError, FormatErrorKind};
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::header::Header;
use dta::stata::dta::value::Value;
use dta::stata::dta::variable_type::VariableType;
use dta::stata::temporal::TemporalKind;

use super::decode::{Decoder, LOSSLESS};
use super::{Fault, Request};
use crate::column::Column;
use crate::labels::Labels;
use crate::text::compose;
use crate::values::date::{self, STATA_ORIGIN};
use crate::{Table, limits};

/// What comes before the release's three digits.
const OPENING: &[u8] = b"<stata_dta><header><release>";
/// How the `dta` crate reports the type of an alias variable.
const ALIAS: FormatErrorKind = FormatErrorKind::InvalidVariableType { code: 65_525 };

/// Releases 120 and 121 are 118 and 119 with one more type of variable.
fn is_release_with_aliases(start: &[u8]) -> bool {
    matches!(
        start.strip_prefix(OPENING),
        Some([b'1', b'2', b'0' | b'1', ..])
    )
}

/// Since release 117 a file opens with a tag; before, with its release, byte order and type.
pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"<stata_dta>") || matches!(start, [102..=115, 0..=2, 1, ..])
}

pub(super) fn read(
    table: &mut Table,
    mut input: impl BufRead + Seek,
    size: u64,
    request: Request,
) -> Result<(), Fault> {
    let has_new_release = is_release_with_aliases(input.fill_buf()?);
    let input = Shared {
        input: RefCell::new(input),
        size,
        disguise: Cell::new(has_new_release.then_some(0)),
    };
    let reader = DtaReader::new().encoding(LOSSLESS).from_reader(&input);
    let reader = reader.read_header()?;
    let header = reader.header().clone();
    if header.variable_count() as usize > limits::COLUMNS {
        return Err(table.too_many_columns().into());
    }
    table.check_rows(header.observation_count())?;

    let mut reader = reader.read_schema().map_err(|error| match error {
        DtaError::Format(fault) if fault.kind() == ALIAS => Fault::from(table.error(
            "this file has alias variables, whose values are in other files",
            "copy them in with Stata's frunalias, and save the file again",
        )),
        other => other.into(),
    })?;
    let variables = reader.schema().variables().to_vec();
    // Later releases hold UTF-8, except in what was carried over from an older file.
    let (decoder, is_unicode) = (request.decoder, header.release() as u8 >= 118);
    let names = variables.iter().map(|variable| variable.name());
    let names = names.map(|name| decoder.recode(name, is_unicode).into_owned());
    table.set_names(names.collect(), request.wanted)?;
    if variables.is_empty() {
        return Err(table.error("the file is empty", "").into());
    }
    while input
        .check(Block::Characteristic, &header)
        .map(|()| reader.read_characteristic())??
        .is_some()
    {}

    // A format such as %-td is %td aligned left.
    let kinds: Vec<_> = (variables.iter())
        .map(|variable| TemporalKind::from_format(&variable.format().replacen("%-", "%", 1)))
        .collect();
    // A description is no part of the data, so its encoding draws no notice.
    let aside = Decoder::new(decoder.encoding);
    table.descriptions = variables
        .iter()
        .map(|variable| aside.recode(variable.label(), is_unicode).to_string())
        .collect();
    let mut references = vec![Vec::new(); variables.len()];
    let mut reader = reader.into_record_reader()?;
    while let Some(record) = reader.read_lazy_record()? {
        for (index, column) in table.columns.iter_mut().enumerate() {
            let Some(column) = column else { continue };
            let number = match record.value(index)? {
                Value::Byte(value) => value.present().map(f64::from),
                Value::Int(value) => value.present().map(f64::from),
                Value::Long(value) => value.present().map(f64::from),
                Value::Float(value) => value.present().map(super::widen),
                Value::Double(value) => value.present(),
                Value::String(text) => {
                    column.push_text(&decoder.recode(&text, is_unicode));
                    continue;
                }
                Value::LongStringRef(text) => {
                    references[index].push((text.variable(), text.observation()));
                    continue;
                }
            };
            push(column, number.unwrap_or(f64::NAN), kinds[index]);
        }
        table.rows += 1;
    }

    // Long strings and value labels follow the rows.
    let mut reader = reader.into_long_string_reader()?;
    let mut texts = HashMap::new();
    let any_wanted = references.iter().any(|column| !column.is_empty());
    while let Some(text) = input
        .check(Block::LongString, &header)
        .map(|()| reader.read_long_string())??
    {
        if any_wanted {
            let raw = text.data_str(LOSSLESS).ok_or("a long string is not text")?;
            texts.insert((text.variable(), text.observation()), raw.into_owned());
        }
    }
    let mut reader = reader.into_value_label_reader()?;
    let mut sets = HashMap::new();
    while let Some(set) = input
        .check(Block::Labels, &header)
        .map(|()| reader.read_value_label_set())??
    {
        sets.insert(set.name().to_owned(), set);
    }
    for ((variable, column), references) in variables.iter().zip(&mut table.columns).zip(references)
    {
        let Some(column) = column else { continue };
        if variable.variable_type() == VariableType::LongString {
            for key in references {
                let empty = (key == (0, 0)).then_some("");
                let raw = texts.get(&key).map(String::as_str).or(empty);
                column
                    .push_text(&decoder.recode(raw.ok_or("a long string is missing")?, is_unicode));
            }
        } else if let Some(set) = sets.get(variable.value_label_name()) {
            let mut labels = BTreeMap::new();
            for entry in set.entries() {
                let label = decoder.recode(entry.label(), is_unicode);
                if !label.trim().is_empty() {
                    labels.insert(entry.value(), compose(label.trim()).into_owned());
                }
            }
            column.labels = Labels::new(labels, column.stored_numbers());
        }
    }
    Ok(())
}

/// Stores a number, or the first day of the period that it counts from 1960.
fn push(column: &mut Column, number: f64, kind: Option<TemporalKind>) {
    let mut start = |period_months: u8| {
        column.period_months = Some(period_months);
        let months = number.floor() * f64::from(period_months);
        let year = 1960.0 + months.div_euclid(12.0);
        let month = 1.0 + months.rem_euclid(12.0);
        date::days(year as u32, month as u32, 1)
    };
    let days = match kind {
        _ if number.is_nan() => None,
        Some(TemporalKind::Date) => Some(STATA_ORIGIN + number),
        Some(TemporalKind::DateTime | TemporalKind::DateTimeLeap) => {
            Some(STATA_ORIGIN + number / 86_400_000.0)
        }
        Some(TemporalKind::Week) => date::days((1960.0 + number.div_euclid(52.0)) as u32, 1, 1)
            .map(|new_year| new_year + 7.0 * number.floor().rem_euclid(52.0)),
        Some(TemporalKind::Month) => start(1),
        Some(TemporalKind::Quarter) => start(3),
        Some(TemporalKind::HalfYear) => start(6),
        _ => None,
    };
    match days {
        Some(days) => column.push_date(days),
        None => column.push_number(number),
    }
}

/// A part of the file that states its own length.
#[derive(Clone, Copy)]
enum Block {
    Characteristic,
    LongString,
    Labels,
}

/// The input, shared with the `dta` crate so that each block's length can be checked first: that
/// crate allocates whatever a damaged length asks for.
struct Shared<R> {
    input: RefCell<R>,
    size: u64,
    /// How many bytes have been read, until a release that the crate does not know has passed.
    disguise: Cell<Option<usize>>,
}

impl<R: Read + Seek> Shared<R> {
    fn check(&self, block: Block, header: &Header) -> io::Result<()> {
        let mut input = self.input.borrow_mut();
        let mut ahead = Vec::new();
        input.by_ref().take(40).read_to_end(&mut ahead)?;
        input.seek(SeekFrom::Current(-(ahead.len() as i64)))?;

        let release = header.release() as u8;
        let after = |section: &[u8], tag: &[u8], skipped: usize| {
            ahead
                .strip_prefix(section)
                .unwrap_or(&ahead)
                .strip_prefix(tag)?
                .get(skipped..)
        };
        let length = match (block, release) {
            (Block::Characteristic, 117..) => after(b"<characteristics>", b"<ch>", 0),
            (Block::Characteristic, 110..) => ahead.get(1..),
            (Block::LongString, 117) => after(b"<strls>", b"GSO", 9),
            (Block::LongString, 118..) => after(b"<strls>", b"GSO", 13),
            (Block::Labels, 117..) => after(b"<value_labels>", b"<lbl>", 0),
            (Block::Labels, 108..) => Some(&ahead[..]),
            _ => None,
        };
        let length =
            length
                .and_then(<[u8]>::first_chunk)
                .map_or(0, |&bytes| match header.byte_order() {
                    ByteOrder::BigEndian => u32::from_be_bytes(bytes),
                    ByteOrder::LittleEndian => u32::from_le_bytes(bytes),
                });
        if u64::from(length) > self.size {
            return Err(io::Error::other("a part claims to be longer than the file"));
        }
        Ok(())
    }
}

impl<R: Read> Read for &Shared<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.borrow_mut().read(buffer)?;
        if let Some(before) = self.disguise.take() {
            for (position, byte) in (before..).zip(&mut buffer[..count]) {
                match position.checked_sub(OPENING.len()) {
                    Some(1) => *byte = b'1',
                    Some(2) => *byte += 8,
                    _ => {}
                }
            }
            let read = before + count;
            self.disguise
                .set((read < OPENING.len() + 3).then_some(read));
        }
        Ok(count)
    }
}
