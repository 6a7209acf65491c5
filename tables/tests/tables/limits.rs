//! Files past a limit are refused, with the limit named.

use graunt_tables::limits;

use crate::binary::fixture;
use crate::{assert_refused, gzip, read, try_read};

#[test]
fn a_row_that_never_ends() {
    let file = format!("a,b\n1,{}", "x".repeat(limits::ROW_BYTES));
    assert_refused(try_read(file, |_| {}), &["row 2", "limit of 4 MB"]);
    let quoted = format!(
        "a,b\n1,2\n1,\"{}",
        format!("{}\n", "x".repeat(1023)).repeat(5000)
    );
    assert_refused(try_read(quoted, |_| {}), &["row 3", "quote"]);
}

#[test]
fn too_many_columns() {
    assert_refused(
        try_read("a,".repeat(limits::COLUMNS) + "b\n", |_| {}),
        &["more than 32768 columns"],
    );
}

#[test]
fn an_identifier_as_categories() {
    let rows: String = (0..=limits::LEVELS)
        .map(|row| format!("P{row}\n"))
        .collect();
    assert_refused(
        read(format!("id\n{rows}")).categories("id", &[]),
        &["\"id\"", "100000", "identifies patients"],
    );
}

#[test]
fn archives_that_expand_without_end() {
    let megabyte = gzip(format!("1,{}\n", "x".repeat(1 << 20)).as_bytes());
    let file = [gzip(b"a,b\n"), megabyte.repeat(100)].concat();
    assert_refused(try_read(file, |_| {}), &["expands to more than 64 MB"]);

    // A zip entry's header that says "deflated", then the stream from inside the gzip member.
    let mut entry = b"PK\x03\x04\x14\0\0\0\x08\0".to_vec();
    entry.resize(30, 0);
    entry.extend(&megabyte[10..megabyte.len() - 8]);
    assert_refused(
        try_read(entry.repeat(100), |_| {}),
        &["expands to more than 64 MB"],
    );
}

#[test]
fn a_stata_block_that_claims_gigabytes() {
    let mut file = std::fs::read(fixture("patients-118.dta")).unwrap();
    let length = file.windows(5).position(|tag| tag == b"<lbl>").unwrap() + 5;
    file[length..length + 4].fill(0xff);
    assert_refused(try_read(file, |_| {}), &["damaged", "longer than the file"]);
}
