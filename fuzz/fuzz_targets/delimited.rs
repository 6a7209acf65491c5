//! Any bytes are refused, or give a table whose columns all have its number of rows.
#![no_main]

use tables::{Format, Table};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let mut stated = Format::default();
    stated.separator = Some("whitespace".into());
    stated.header_row = Some(2);
    for format in [Format::default(), stated] {
        let Ok(table) = Table::from_bytes("fuzz", file, &format) else {
            continue;
        };
        for name in table.names().iter().take(8) {
            if let Ok(column) = table.categories(name, &[]) {
                assert_eq!(column.codes.len(), table.rows());
            }
        }
        assert!((1..table.rows()).all(|row| table.row_number(row - 1) < table.row_number(row)));
    }
});
