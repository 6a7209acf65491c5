//! Text files of many blocks, which are parsed on several threads.

use graunt_tables::MISSING;

use crate::{assert_refused, read, try_read};

const ROWS: usize = 150_000;

fn time(row: usize) -> f64 {
    (row * 7919 % 1_000_003) as f64 / 1e5
}

/// New places keep appearing, and the times are too many to be kept as texts.
fn place(row: usize) -> String {
    format!("Łódź {}", row / 1000 * 3 + row % 3)
}

fn lines() -> Vec<String> {
    let line = |row| format!("{row},{:.5},{}", time(row), place(row));
    (["id,time,place".into()]
        .into_iter()
        .chain((0..ROWS).map(line)))
    .collect()
}

#[test]
fn every_row_is_read_whatever_stands_between_them() {
    for ending in ["\n", "\r\n", "\r"] {
        let mut lines = lines();
        lines[120_001] = format!("120000,{:.5},\"two{ending}lines\"", time(120_000));
        lines[100_001] = "100000,NA,".into();
        lines.insert(90_001, "# a comment".into());
        lines.insert(60_001, "id,time,place".into());
        lines.insert(30_001, String::new());
        lines.push("Total,1,".into());
        let table = read(lines.join(ending));
        assert_eq!((table.rows(), table.notices().len()), (ROWS, 3));
        let [ids, times] = ["id", "time"].map(|name| table.numbers(name, &[]).unwrap());
        let places = table.categories("place", &[]).unwrap();
        assert!(times[100_000].is_nan() && places.codes[100_000] == MISSING);
        for row in (0..ROWS).filter(|&row| row != 100_000) {
            let expected = if row == 120_000 {
                "two\nlines".into()
            } else {
                place(row)
            };
            assert_eq!(places.levels[places.codes[row] as usize], expected);
            assert_eq!((ids[row], times[row]), (row as f64, time(row)));
        }
        let numbers = [29_999, 30_000, 80_000, ROWS - 1].map(|row| table.row_number(row));
        assert_eq!(numbers, [30_001, 30_003, 80_004, ROWS + 5]);
    }
}

#[test]
fn a_fault_far_down_is_named_by_its_row() {
    for (line, problem) in [
        ("7,1.5", "2 cells"),
        ("7,1.5,\"open", "not closed"),
        ("7,\0,x", "binary data"),
    ] {
        let mut lines = lines();
        lines[99_999] = line.into();
        assert_refused(try_read(lines.join("\n"), |_| {}), &["row 100000", problem]);
    }
    let mut lines = lines();
    lines[99_999] = "7,\"1,5\",x".into();
    let numbers = read(lines.join("\n")).numbers("time", &[]);
    assert_refused(numbers, &["row 100000", "decimal mark"]);
}
