//! Stata, Excel and Parquet files that other programs wrote: see `fixtures/make.py`.

use std::path::{Path, PathBuf};

use graunt_tables::{Format, Table};

use crate::{assert_refused, gzip, present, read, texts, try_read};

pub const FIXTURES: [&str; 8] = [
    "patients-114.dta",
    "patients-117.dta",
    "patients-118.dta",
    "patients-snappy.parquet",
    "patients-zstd.parquet",
    "patients.xlsx",
    "patients.xls",
    "patients.ods",
];

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/tables/fixtures")
        .join(name)
}

#[test]
fn every_format_gives_the_same_patients() {
    for name in FIXTURES {
        let table = Table::read(fixture(name), &Format::default()).unwrap();
        assert_eq!(
            texts(&table, "sex"),
            ["male", "female", "female", "male"],
            "{name}"
        );
        assert_eq!(
            texts(&table, "town"),
            ["Malmö", "Cork, west", "", "Malmö"],
            "{name}"
        );
        assert_eq!(texts(&table, "stage"), ["1", "2", "10", "99"], "{name}");
        assert_eq!(
            present(table.numbers("age", &[])),
            [Some(61.5), Some(70.0), None, Some(1234.125)],
            "{name}"
        );
        assert_eq!(
            present(table.dates("diagnosis", &[])),
            [Some(30.0), Some(-3654.0), Some(12_477.0), None],
            "{name}"
        );
        assert!(table.is_numeric("stage").unwrap() && !table.is_numeric("sex").unwrap());
        assert_refused(table.dates("stage", &[]), &[name, "origins"]);
    }
}

#[test]
fn stata_labels_keep_their_codes() {
    let table = read(gzip(&std::fs::read(fixture("patients-118.dta")).unwrap()));
    assert_eq!(
        table.categories("sex", &[]).unwrap().label_codes,
        [Some(0), Some(1)]
    );
    for code in ["0", "male"] {
        assert_eq!(
            table.categories("sex", &[code.into()]).unwrap().levels,
            ["female"]
        );
    }
}

#[test]
fn a_sheet_is_chosen_only_when_it_is_the_one_table() {
    let table = Table::read(fixture("patients.xlsx"), &Format::default()).unwrap();
    assert_refused(
        table.numbers("sex", &[]),
        &["sheet \"Cohort\"", "rows 4 (\"male\")"],
    );
    let two = std::fs::read(fixture("two-tables.xlsx")).unwrap();
    assert_refused(
        try_read(&two, |_| {}),
        &["\"Colon\", \"Rectum\"", "sheet ="],
    );
    let sheet = |name: &str| try_read(&two, |format| format.sheet = Some(name.into()));
    assert_eq!(
        [sheet("rectum").unwrap().rows(), sheet("1").unwrap().rows()],
        [2, 4]
    );
    assert_refused(sheet("3"), &["no sheet \"3\"", "Colon"]);
}

#[test]
fn other_formats_are_named() {
    assert_refused(
        try_read(b"$FL2@(#) \0\0", |_| {}),
        &["SPSS", "Save the table as CSV"],
    );
    assert_refused(try_read(gzip(b"X\n\0\0\0\x03"), |_| {}), &["R data file"]);
    assert_refused(try_read(b"\x89PNG\r\n\x1a\n\0\0", |_| {}), &["binary data"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_colon_cohort_in_stata_equals_its_csv_copy() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/dickman");
    assert!(folder.exists(), "{} is absent", folder.display());
    let [stata, csv] = ["colon.dta", "colon_stata_dates.csv"]
        .map(|name| Table::read(folder.join(name), &Format::default()).unwrap());
    assert_eq!((stata.names(), stata.rows()), (csv.names(), 15_564));
    for name in csv.names() {
        assert_eq!(stata.is_numeric(name), csv.is_numeric(name), "{name}");
        assert_eq!(texts(&stata, name), texts(&csv, name), "{name}");
    }
    assert_eq!(stata.dates("exit", &[]), csv.dates("exit", &[]));
    assert_eq!(stata.numbers("surv_mm", &[]), csv.numbers("surv_mm", &[]));
}
