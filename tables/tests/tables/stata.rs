//! Stata's labels, encodings and releases.

use crate::write_stata::{Variable, stata};
use crate::{assert_refused, read, texts, try_read};

fn labelled(release: u8, values: &[i16], labels: &[(i32, &[u8])]) -> Vec<u8> {
    stata(release, b"", &[Variable::new("x", values, labels)])
}

#[test]
fn values_with_one_label_stay_apart() {
    let labels: [(i32, &[u8]); 5] = [
        (1, b"Other"),
        (2, b"Lung"),
        (3, b"Other"),
        (4, b"Lung"),
        (5, b"6"),
    ];
    let table = read(labelled(118, &[1, 2, 3, 5, 6], &labels));
    assert_eq!(
        texts(&table, "x"),
        ["Other (1)", "Lung", "Other (3)", "6 (5)", "6"]
    );
    assert!(table.notices()[0].contains("\"Other (1)\", \"Other (3)\""));
    let levels = |missing: &str| {
        table
            .categories("x", &[missing.into()])
            .unwrap()
            .levels
            .len()
    };
    assert_eq!(
        [levels("Other"), levels("Other (3)"), levels("3")],
        [3, 4, 4]
    );
}

#[test]
fn the_share_of_labelled_rows_does_not_decide_the_type() {
    let ends: [(i32, &[u8]); 2] = [(1, b"Least"), (5, b"Most")];
    let most: [(i32, &[u8]); 3] = [(1, b"I"), (2, b"II"), (3, b"III")];
    for common in [1, 4] {
        let values = [&[1, 2, 3, 4, 5][..], &[common; 50]].concat();
        let table = read(labelled(118, &values, &ends));
        assert!(table.is_numeric("x").unwrap());
        assert!(table.notices()[0].contains("factor()"));
        let table = read(labelled(118, &values, &most));
        assert!(!table.is_numeric("x").unwrap());
        assert!(table.notices()[0].contains("4 has no label"));
    }
}

#[test]
fn each_text_is_read_in_the_encoding_that_it_has() {
    for release in [117, 118, 120] {
        let labels = [(1, "Süd".as_bytes()), (2, "Łódź".as_bytes())];
        let table = read(stata(
            release,
            b"r\xe9gion",
            &[Variable::new("größe", &[1, 2], &labels)],
        ));
        assert_eq!(texts(&table, "größe"), ["Süd", "Łódź"], "{release}");
        assert!(table.notices().is_empty());

        let mixed = labelled(release, &[1, 2], &[(1, b"\xa3\xf3d\x9f"), (2, b"Nord")]);
        assert!(read(&mixed).notices()[0].contains("encoding ="));
        let stated = try_read(&mixed, |format| {
            format.encoding = Some("windows-1250".into())
        });
        assert_eq!(texts(&stated.unwrap(), "x"), ["Łódź", "Nord"]);
    }
    let both = labelled(118, &[1, 2], &[(1, b"\xcele"), (2, "Süd".as_bytes())]);
    for stated in [None, Some("windows-1252".to_owned())] {
        let table = try_read(&both, |format| format.encoding = stated).unwrap();
        assert_eq!(texts(&table, "x"), ["Île", "Süd"]);
    }
}

#[test]
fn an_alias_variable_is_named_as_such() {
    let mut file = labelled(120, &[1], &[]);
    let tag = b"<variable_types>";
    let at = file
        .windows(tag.len())
        .position(|window| window == tag)
        .unwrap()
        + tag.len();
    file[at..at + 2].copy_from_slice(&65_525_u16.to_le_bytes());
    assert_refused(try_read(file, |_| {}), &["alias", "frunalias"]);
}

#[test]
fn months_and_quarters_stand_for_their_middle() {
    let dated = |name, format, values| Variable {
        format,
        ..Variable::new(name, values, &[])
    };
    let table = read(stata(
        118,
        b"",
        &[
            dated("month", "%tm", &[121]),
            dated("quarter", "%tq", &[40]),
        ],
    ));
    // February 1970, and the first quarter of that year.
    assert_eq!(table.dates("month", &[]).unwrap(), [45.0]);
    assert_eq!(table.dates("quarter", &[]).unwrap(), [45.0]);
}
