//! Files as people have them, read through the public interface.

mod binary;
mod limits;
mod many_rows;
mod parquet;
mod properties;
mod sas;
mod stata;
mod text;
mod values;
mod workbook;
mod write_stata;

use graunt_tables::{Format, Result, Table};

fn read(file: impl AsRef<[u8]>) -> Table {
    try_read(file, |_| {}).unwrap()
}

fn try_read(file: impl AsRef<[u8]>, state: impl FnOnce(&mut Format)) -> Result<Table> {
    let mut format = Format::default();
    state(&mut format);
    Table::from_bytes("a.csv", file.as_ref(), &format)
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, parts: &[&str]) {
    let Err(error) = result else {
        panic!("not refused: {parts:?}")
    };
    let message = error.to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

/// A column's values as text, with an empty one where it is missing.
fn texts(table: &Table, name: &str) -> Vec<String> {
    let column = table.categories(name, &[]).unwrap();
    let level = |&code: &u32| {
        column
            .levels
            .get(code as usize)
            .cloned()
            .unwrap_or_default()
    };
    column.codes.iter().map(level).collect()
}

/// Numbers that compare equal where both are missing.
fn present(numbers: Result<Vec<f64>>) -> Vec<Option<f64>> {
    numbers
        .unwrap()
        .into_iter()
        .map(|x| (!x.is_nan()).then_some(x))
        .collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    use std::io::Write;
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
