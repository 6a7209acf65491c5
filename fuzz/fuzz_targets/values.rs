//! Any cells are refused, or give finite numbers, ordered bands and plausible dates. The first
//! line is the user's `format.dates`, and each further line is a cell.
#![no_main]

use tables::{Format, Table};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (style, cells) = input.split_once('\n').unwrap_or(("", input));
    let mut format = Format::default();
    format.dates = (!style.is_empty()).then(|| style.to_owned());
    format.separator = Some("tab".into());
    format.header_row = Some(1);
    let file = format!("x\n{cells}");
    let Ok(table) = Table::from_bytes("fuzz", file.as_bytes(), &format) else {
        return;
    };
    let missing = ["99".to_owned()];
    if let Ok(numbers) = table.numbers("x", &missing) {
        assert!(!numbers.iter().any(|number| number.is_infinite()));
    }
    if let Ok(spans) = table.spans("x", &missing) {
        assert!(!(0..table.rows()).map(spans).any(|span| span.from > span.to));
    }
    if let Ok(dates) = table.dates("x", &missing) {
        assert!(!dates.iter().any(|days| days.abs() > 100_000.0));
    }
});
