//! Stata's `.dta` files, with their value labels and dates.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use dta::stata::dta::byte_order::ByteOrder;
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::header::Header;
use dta::stata::dta::value::Value;
use dta::stata::dta::variable_type::VariableType;
use dta::stata::temporal::TemporalKind;
use encoding_rs::UTF_8;

use super::{Fault, Request};
use crate::column::Column;
use crate::values::date::{self, STATA_ORIGIN};
use crate::{Table, limits};

/// Since release 117 a file opens with a tag; before, with its release, byte order and type.
pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"<stata_dta>") || matches!(start, [102..=115, 0..=2, 1, ..])
}

pub(super) fn read(
    table: &mut Table,
    input: impl BufRead + Seek,
    size: u64,
    request: Request,
) -> Result<(), Fault> {
    let input = Shared {
        input: RefCell::new(input),
        size,
    };
    let mut reader = DtaReader::new();
    if let Some(encoding) = request.encoding {
        reader = reader.encoding(encoding);
    }
    let reader = reader.from_reader(&input).read_header()?;
    let header = reader.header().clone();
    if header.variable_count() as usize > limits::COLUMNS {
        return Err(table.too_many_columns().into());
    }
    table.check_rows(header.observation_count())?;

    let mut reader = reader.read_schema()?;
    let variables = reader.schema().variables().to_vec();
    table.set_names(
        variables
            .iter()
            .map(|variable| variable.name().to_owned())
            .collect(),
        request.wanted,
    )?;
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
                    column.push_text(&text);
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
    let encoding = reader.encoding();
    let mut reader = reader.into_long_string_reader()?;
    let mut texts = HashMap::new();
    let any_wanted = references.iter().any(|column| !column.is_empty());
    while let Some(text) = input
        .check(Block::LongString, &header)
        .map(|()| reader.read_long_string())??
    {
        if any_wanted {
            // pandas writes long strings in UTF-8, whatever the release.
            let content = text
                .data_str(request.encoding.unwrap_or(UTF_8))
                .or_else(|| text.data_str(encoding));
            let content = content.ok_or("a long string is not text")?;
            texts.insert((text.variable(), text.observation()), content.into_owned());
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
                column.push_text(
                    texts
                        .get(&key)
                        .map(String::as_str)
                        .or(empty)
                        .ok_or("a long string is missing")?,
                );
            }
        } else if let Some(set) = sets.get(variable.value_label_name()) {
            let labels = set
                .entries()
                .iter()
                .map(|entry| (entry.value(), entry.label().trim().to_owned()));
            column.labels = labels.filter(|(_, label)| !label.is_empty()).collect();
        }
    }
    Ok(())
}

/// Stores a number, or the first day of the period that it counts from 1960.
fn push(column: &mut Column, number: f64, kind: Option<TemporalKind>) {
    let start = |periods_per_year: f64| {
        let months = number.floor() * 12.0 / periods_per_year;
        let (year, month) = (
            1960.0 + months.div_euclid(12.0),
            1.0 + months.rem_euclid(12.0),
        );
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
        Some(TemporalKind::Month) => start(12.0),
        Some(TemporalKind::Quarter) => start(4.0),
        Some(TemporalKind::HalfYear) => start(2.0),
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
        self.input.borrow_mut().read(buffer)
    }
}
