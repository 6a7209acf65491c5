//! Parquet's less common types and codecs: see `fixtures/make_types.py`.

use std::sync::Arc;

use graunt_tables::{Format, SpanUnit, Table};
use parquet::data_type::{FixedLenByteArrayType, Int64Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::binary::fixture;
use crate::{present, texts};

pub const TYPES: [&str; 3] = [
    "types-brotli-v1.parquet",
    "types-brotli-v2.parquet",
    "types-zstd-v2.parquet",
];

#[test]
fn durations_decimals_and_half_precision_give_their_exact_values() {
    for file in TYPES {
        let table = Table::read(fixture(file), &Format::default()).unwrap();
        let unit = |name| table.spans(name, &[]).unwrap()(0).unit;
        let numbers = |name| present(table.numbers(name, &[]));
        for name in ["s", "ms", "us", "ns"] {
            assert_eq!(
                numbers(name),
                [Some(12_345.0), None, Some(2.5)],
                "{file} {name}"
            );
            assert_eq!(unit(name), Some(SpanUnit::Days));
        }
        for name in ["short", "long", "wide"] {
            assert_eq!(
                numbers(name),
                [Some(60.0), None, Some(-45.1)],
                "{file} {name}"
            );
        }
        assert_eq!(numbers("half"), [Some(60.0), None, Some(-45.25)]);
        assert_eq!((numbers("count")[0], unit("count")), (Some(86_400.0), None));
        assert_eq!(
            texts(&table, "id"),
            ["10000000000000000001", "", "10000000000000000002"]
        );
    }
}

#[test]
fn compressed_pages_of_the_second_version_keep_their_gaps() {
    let table = Table::read(fixture("pages-brotli-v2.parquet"), &Format::default()).unwrap();
    let expected = (0..3_000).map(|row| (row % 7 != 0).then_some(f64::from(row % 5)));
    assert!(present(table.numbers("x", &[])).into_iter().eq(expected));
}

#[test]
fn intervals_and_times_are_durations_too() {
    let schema = "message m { required fixed_len_byte_array(12) a (INTERVAL); required int64 b (TIME_MICROS); }";
    let file = tempfile::NamedTempFile::new().unwrap();
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(file.as_file(), schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let year_three_days_and_six_hours = [12_u32, 3, 21_600_000].map(u32::to_le_bytes).concat();
    let mut column = group.next_column().unwrap().unwrap();
    let values = [year_three_days_and_six_hours.into()];
    column
        .typed::<FixedLenByteArrayType>()
        .write_batch(&values, None, None)
        .unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<Int64Type>()
        .write_batch(&[40 * 86_400_000_000], None, None)
        .unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.close().unwrap();

    let table = Table::read(file.path(), &Format::default()).unwrap();
    assert_eq!(table.numbers("a", &[]).unwrap(), [368.5]);
    assert_eq!(table.numbers("b", &[]).unwrap(), [40.0]);
}
