//! SAS files that haven wrote: see `fixtures/make_sas.R`.

use graunt_tables::{Format, Table};

use crate::binary::fixture;
use crate::{assert_refused, present, texts, try_read};

pub const FILES: [&str; 3] = ["adtte-5.xpt", "adtte-8.xpt", "adtte.sas7bdat"];

#[test]
fn each_form_has_its_text_numbers_dates_and_labels() {
    for name in FILES {
        let table = Table::read(fixture(name), &Format::default()).unwrap();
        assert_eq!(
            texts(&table, "TRT01P"),
            ["Placebo", "", "Müller 5 mg"],
            "{name}"
        );
        assert_eq!(
            present(table.numbers("AVAL", &[])),
            [Some(429.25), None, Some(0.1)]
        );
        assert_eq!(
            present(table.dates("ADT", &[])),
            [Some(17_955.0), None, Some(-3654.0)]
        );
        assert_eq!(
            Vec::from_iter(table.descriptions()),
            [("AVAL", "Analysis Value")]
        );
        let bytes = std::fs::read(fixture(name)).unwrap();
        assert_refused(
            try_read(&bytes[..bytes.len() - 50], |_| {}),
            &["damaged, cut short"],
        );
    }
}

#[test]
fn a_transport_file_that_ends_within_a_row_is_refused() {
    for name in &FILES[..2] {
        let whole = std::fs::read(fixture(name)).unwrap();
        let cut = Table::from_bytes(name, &whole[..whole.len() - 80], &Format::default());
        assert!(cut.unwrap_err().to_string().contains("within a row"));
    }
}
