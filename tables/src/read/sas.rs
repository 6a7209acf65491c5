//! SAS transport (`.xpt`) and data (`.sas7bdat`) files, with their labels and dates.

use std::io::{self, BufRead, Read, Seek};
use std::ops::ControlFlow;

use sas_xport::sas::xport::{XportReader, XportValue};
use sas7bdat::{CellValue, Dataset};

use super::decode::LOSSLESS;
use super::{Fault, Request};
use crate::column::Column;
use crate::values::date::STATA_ORIGIN;
use crate::{Table, limits};

pub(super) const TRANSPORT_MAGIC: &[u8] = b"HEADER RECORD*******LIB";
pub(super) const DATA_MAGIC: &[u8] = b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60";
/// A transport file is made of records of this many bytes.
const RECORD_BYTES: u64 = 80;
const SECONDS_PER_DAY: f64 = 86_400.0;

/// What a number must be divided by to count days from 1960, if its format is of a date.
fn per_day(format: &str) -> Option<f64> {
    const DATES: [&str; 12] = [
        "DATE", "YYMMDD", "DDMMYY", "MMDDYY", "E8601DA", "B8601DA", "IS8601DA", "MONYY",
        "WORDDATE", "WEEKDATE", "JULIAN", "NLDATE",
    ];
    const MOMENTS: [&str; 5] = ["DATETIME", "DATEAMPM", "E8601DT", "B8601DT", "IS8601DT"];
    let format = format.to_uppercase();
    let is_among = |names: &[&str]| names.iter().any(|name| format.starts_with(name));
    if is_among(&MOMENTS) {
        Some(SECONDS_PER_DAY)
    } else {
        is_among(&DATES).then_some(1.0)
    }
}

fn push(column: &mut Column, number: f64, per_day: Option<f64>) {
    match per_day.filter(|_| !number.is_nan()) {
        Some(per_day) => column.push_date(STATA_ORIGIN + number / per_day),
        None => column.push_number(number),
    }
}

fn name_columns(
    table: &mut Table,
    columns: Vec<(String, String)>,
    request: Request,
) -> Result<(), Fault> {
    if columns.is_empty() {
        return Err(table.error("the file is empty", "").into());
    }
    if columns.len() > limits::COLUMNS {
        return Err(table.too_many_columns().into());
    }
    let (names, labels) = columns.into_iter().unzip();
    table.set_names(names, request.wanted)?;
    table.descriptions = labels;
    Ok(())
}

/// Whether only padding follows the first `bytes` of a transport file's rows.
fn ends_after(mut input: impl BufRead + Seek, bytes: u64) -> io::Result<bool> {
    input.rewind()?;
    let mut record = [0; RECORD_BYTES as usize];
    while !record.starts_with(b"HEADER RECORD*******OBS") {
        input.read_exact(&mut record)?;
    }
    input.seek_relative(bytes as i64)?;
    Ok(input
        .fill_buf()?
        .iter()
        .all(|byte| matches!(byte, b' ' | 0)))
}

pub(super) fn read_transport(
    table: &mut Table,
    mut input: impl BufRead + Seek,
    size: u64,
    request: Request,
) -> Result<(), Fault> {
    // The format holds no count of rows, so only a broken record or row shows a lost end.
    if !size.is_multiple_of(RECORD_BYTES) {
        return Err("it ends within a record".into());
    }
    let reader = XportReader::options()
        .encoding(LOSSLESS)
        .from_reader(&mut input)?;
    let mut data = reader.next_dataset()?.ok_or("it holds no data set")?;
    let variables = data.schema().variables().to_vec();
    let text = |raw: &str| request.decoder.recode(raw, false).into_owned();
    let names =
        (variables.iter()).map(|column| (text(column.full_name()), text(column.full_label())));
    name_columns(table, names.collect(), request)?;
    let scales = Vec::from_iter(
        variables
            .iter()
            .map(|variable| per_day(variable.full_format())),
    );
    while let Some(record) = data.next_lazy_record()? {
        for (index, column) in table.columns.iter_mut().enumerate() {
            let Some(column) = column else { continue };
            match record.get(index).ok_or("a row is cut short")?? {
                XportValue::Character(raw) => {
                    column.push_text(&request.decoder.recode(&raw, false))
                }
                XportValue::Number(number) => push(column, number, scales[index]),
            }
        }
        table.rows += 1;
        table.check_rows(table.rows as u64)?;
    }
    if data.next_dataset()?.is_some() {
        return Err(table
            .error(
                "this transport file holds several data sets",
                "export the one that is needed by itself",
            )
            .into());
    }
    let width: u64 = variables
        .iter()
        .map(|variable| u64::from(variable.value_length()))
        .sum();
    match ends_after(input, width * table.rows as u64)? {
        true => Ok(()),
        false => Err("it ends within a row".into()),
    }
}

pub(super) fn read_data(
    table: &mut Table,
    input: impl Read,
    size: u64,
    request: Request,
) -> Result<(), Fault> {
    let data = Dataset::from_reader(input)?;
    let rows = data.metadata().row_count;
    table.check_rows(rows)?;
    let width: u64 = data
        .columns()
        .iter()
        .map(|column| u64::from(column.physical_width))
        .sum();
    if rows.saturating_mul(width) > limits::expanded_bytes(size) {
        return Err(table.expands_too_far(size).into());
    }
    let names = data.columns().iter().map(|column| {
        (
            column.name.clone(),
            column.label.clone().unwrap_or_default(),
        )
    });
    name_columns(table, names.collect(), request)?;
    let scales = Vec::from_iter(
        data.columns()
            .iter()
            .map(|column| per_day(column.format.as_deref()?)),
    );
    data.visit_rows(|row| {
        for (index, column) in table.columns.iter_mut().enumerate() {
            let Some(column) = column else { continue };
            let mut number = |number: f64| push(column, number, scales[index]);
            match *row.get(index).unwrap_or(&CellValue::Null) {
                CellValue::Null => number(f64::NAN),
                CellValue::Int32(value) => number(value.into()),
                CellValue::Int64(value) => number(value as f64),
                CellValue::Float64(value) => number(value),
                CellValue::Time(time) => number(time.seconds_since_midnight.into()),
                CellValue::Date(date) => push(column, date.days_since_sas_epoch.into(), Some(1.0)),
                CellValue::DateTime(time) => push(
                    column,
                    time.seconds_since_sas_epoch as f64,
                    Some(SECONDS_PER_DAY),
                ),
                CellValue::Str(text) => column.push_text(text.trim()),
                CellValue::Bytes(bytes) => column.push_text(&request.decoder.decode(bytes, false)),
            }
        }
        table.rows += 1;
        Ok(ControlFlow::Continue(()))
    })?;
    // Rows that SAS has marked as deleted are counted in its header too.
    let deleted = data.metadata().deleted_row_count;
    match (table.rows as u64) < rows.saturating_sub(deleted) {
        true => Err(format!("it has {} of its {rows} rows", table.rows).into()),
        false => Ok(()),
    }
}
