//! Parquet files, read a column at a time.

use std::collections::HashMap;
use std::fs::File;
use std::sync::Arc;

use parquet::basic::LogicalType;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::parquet_pages::pages;
use super::parquet_values::Meaning;
use super::{Fault, Request, arrow_schema};
use crate::column::Column;
use crate::text::quote;
use crate::values::span::SpanUnit;
use crate::{Table, limits};

pub(super) const MAGIC: &[u8] = b"PAR1";

const BATCH_ROWS: usize = 8192;

pub(super) fn read(
    table: &mut Table,
    file: File,
    size: u64,
    request: Request,
) -> Result<(), Fault> {
    let reader = SerializedFileReader::new(file.try_clone()?)?;
    let file = Arc::new(file);
    let metadata = reader.metadata();
    let leaves = metadata.file_metadata().schema_descr().columns();
    table.set_names(
        leaves.iter().map(|leaf| leaf.path().string()).collect(),
        request.wanted,
    )?;
    let rows = u64::try_from(metadata.file_metadata().num_rows())?;
    table.check_rows(rows)?;
    table.rows = rows as usize;

    let notes = metadata.file_metadata().key_value_metadata();
    let arrow = (notes.into_iter().flatten()).find(|note| note.key == arrow_schema::KEY);
    let durations = match arrow.and_then(|note| note.value.as_deref()) {
        Some(schema) => arrow_schema::durations(schema).ok_or("its Arrow schema cannot be read")?,
        None => HashMap::new(),
    };

    let mut budget = limits::expanded_bytes(size);
    for (index, leaf) in leaves.iter().enumerate() {
        let Some(mut column) = table.columns[index].take() else {
            continue;
        };
        if leaf.max_rep_level() > 0 {
            let (source, name) = (&table.source, quote(&table.names[index]));
            table.notices.push(format!(
                "{source}: column {name} holds lists, and cannot be used."
            ));
            continue;
        }
        let chunks = metadata
            .row_groups()
            .iter()
            .map(|group| group.column(index).uncompressed_size());
        let bytes = chunks.fold(0, |total: u64, bytes| {
            total.saturating_add(bytes.unsigned_abs())
        });
        budget = budget
            .checked_sub(bytes.max(rows))
            .ok_or_else(|| table.expands_too_far(size))?;
        let meaning = Meaning::of(leaf, durations.get(&leaf.path().string()).copied());
        for group in 0..reader.num_row_groups() {
            let place = metadata.row_group(group).column(index);
            let start = place
                .dictionary_page_offset()
                .unwrap_or(place.data_page_offset());
            if start < 0 || place.compressed_size() < 0 {
                return Err("a column lies outside the file".into());
            }
            let group_rows = usize::try_from(metadata.row_group(group).num_rows())?;
            let chunk = get_column_reader(leaf.clone(), pages(&file, place, group_rows)?);
            read_chunk(chunk, leaf, meaning, &mut column, table.rows)?;
        }
        if column.len() != table.rows {
            return Err("a column has the wrong number of rows".into());
        }
        if matches!(leaf.logical_type_ref(), Some(LogicalType::Timestamp(time)) if time.is_adjusted_to_u_t_c)
        {
            let (source, name) = (&table.source, quote(&table.names[index]));
            table.notices.push(format!(
                "{source}: column {name} has a time zone, and gives the dates in UTC."
            ));
        }
        if meaning.gives_days() {
            column.unit = Some(SpanUnit::Days);
            let (source, name) = (&table.source, quote(&table.names[index]));
            table.notices.push(format!(
                "{source}: column {name} holds durations, and gives them in days."
            ));
        }
        table.columns[index] = Some(column);
    }
    Ok(())
}

fn read_chunk(
    chunk: ColumnReader,
    leaf: &ColumnDescriptor,
    meaning: Meaning,
    column: &mut Column,
    rows: usize,
) -> Result<(), Fault> {
    let sink = Sink {
        column,
        rows,
        present: leaf.max_def_level(),
    };
    match chunk {
        ColumnReader::BoolColumnReader(chunk) => sink.fill(chunk, |column, &x| {
            column.push_text(if x { "TRUE" } else { "FALSE" })
        }),
        ColumnReader::Int32ColumnReader(chunk) => sink.fill(chunk, |column, &x| {
            meaning.push_integer(column, x.into(), x.cast_unsigned().into())
        }),
        ColumnReader::Int64ColumnReader(chunk) => sink.fill(chunk, |column, &x| {
            meaning.push_integer(column, x, x.cast_unsigned())
        }),
        ColumnReader::Int96ColumnReader(chunk) => sink.fill(chunk, |column, x| {
            column.push_date(x.to_seconds().div_euclid(86_400) as f64)
        }),
        ColumnReader::FloatColumnReader(chunk) => {
            sink.fill(chunk, |column, &x| column.push_number(super::widen(x)))
        }
        ColumnReader::DoubleColumnReader(chunk) => {
            sink.fill(chunk, |column, &x| column.push_number(x))
        }
        ColumnReader::ByteArrayColumnReader(chunk) => {
            sink.fill(chunk, |column, x| meaning.push_bytes(column, x.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(chunk) => {
            sink.fill(chunk, |column, x| meaning.push_bytes(column, x.data()))
        }
    }
}

struct Sink<'a> {
    column: &'a mut Column,
    rows: usize,
    /// The definition level of a value that is not null.
    present: i16,
}

impl Sink<'_> {
    fn fill<T: DataType>(
        self,
        mut chunk: ColumnReaderImpl<T>,
        push: impl Fn(&mut Column, &T::T),
    ) -> Result<(), Fault> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        while self.column.len() <= self.rows {
            levels.clear();
            values.clear();
            let (count, _, _) =
                chunk.read_records(BATCH_ROWS, Some(&mut levels), None, &mut values)?;
            if count == 0 {
                break;
            }
            let mut values = values.iter();
            for row in 0..count {
                if levels.get(row).is_none_or(|&level| level == self.present) {
                    push(
                        self.column,
                        values.next().ok_or("a page has too few values")?,
                    );
                } else {
                    self.column.push_empty();
                }
            }
        }
        Ok(())
    }
}
