//! Seeded properties: what is written is read back, and damage never panics.

use chrono::NaiveDate;
use graunt_tables::{Format, Table};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::binary::{FIXTURES, fixture};
use crate::{gzip, read, texts, try_read};

fn use_every_column(table: &Table) {
    for name in table.names() {
        let lengths = [
            table.numbers(name, &[]).map(|numbers| numbers.len()),
            table.dates(name, &[]).map(|dates| dates.len()),
            table.categories(name, &[]).map(|column| column.codes.len()),
        ];
        assert!(
            lengths
                .into_iter()
                .flatten()
                .all(|length| length == table.rows())
        );
    }
}

#[test]
fn what_the_csv_crate_writes_is_read_back() {
    let mut random = StdRng::seed_from_u64(1);
    for _ in 0..500 {
        let mut writer = csv::WriterBuilder::new()
            .delimiter(*b",;\t|".choose(&mut random).unwrap())
            .quote_style(
                *[csv::QuoteStyle::Necessary, csv::QuoteStyle::Always]
                    .choose(&mut random)
                    .unwrap(),
            )
            .terminator(
                *[csv::Terminator::CRLF, csv::Terminator::Any(b'\n')]
                    .choose(&mut random)
                    .unwrap(),
            )
            .from_writer(Vec::new());
        writer.write_record(["note", "x", "day", "id"]).unwrap();
        let (mut notes, mut numbers, mut days) = (Vec::new(), Vec::new(), Vec::new());
        for row in 0..random.random_range(1..20) {
            let pieces = [",", ";", "\"", " ", "é", "語", "\n", "|", "b", "'"];
            let inside: String = (0..3)
                .map(|_| *pieces.choose(&mut random).unwrap())
                .collect();
            notes.push(format!("a{inside}z"));
            numbers
                .push(random.random_range(-1.0..1.0) * 10_f64.powi(random.random_range(-20..20)));
            days.push(f64::from(random.random_range(-30_000..30_000)));
            let date = NaiveDate::from_epoch_days(days[row] as i32).unwrap();
            writer
                .write_record([
                    notes[row].clone(),
                    numbers[row].to_string(),
                    date.to_string(),
                    row.to_string(),
                ])
                .unwrap();
        }
        let file = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        let table = try_read(&file, |_| {}).unwrap_or_else(|error| panic!("{error}\n{file}"));
        assert_eq!(table.names(), ["note", "x", "day", "id"], "{file}");
        assert_eq!(texts(&table, "note"), notes);
        assert_eq!(table.numbers("x", &[]).unwrap(), numbers);
        assert_eq!(table.dates("day", &[]).unwrap(), days);
    }
}

#[test]
fn dates_in_either_order_are_right_or_refused() {
    let mut random = StdRng::seed_from_u64(2);
    let mut refused = 0;
    for _ in 0..1000 {
        let days: Vec<i32> = (0..2)
            .map(|_| random.random_range(-30_000..30_000))
            .collect();
        let day_first = random.random_bool(0.5);
        let row = |&days: &i32| {
            let iso = NaiveDate::from_epoch_days(days).unwrap().to_string();
            let (year, month, day) = (&iso[..4], &iso[5..7], &iso[8..]);
            if day_first {
                format!("1,{day}/{month}/{year}\n")
            } else {
                format!("1,{month}/{day}/{year}\n")
            }
        };
        match read(format!(
            "id,x\n{}",
            days.iter().map(row).collect::<String>()
        ))
        .dates("x", &[])
        {
            Ok(found) => assert!(found.into_iter().eq(days.iter().map(|&day| f64::from(day)))),
            Err(_) => refused += 1,
        }
    }
    // Both days are 12 or less in 15.5% of files.
    assert!((100..200).contains(&refused), "{refused}");
}

#[test]
fn random_text_never_panics() {
    let mut random = StdRng::seed_from_u64(3);
    let pieces = [
        ",", ";", "\t", " ", "\"", "\n", "\n", "\r", "1", "12", "2004", ".", "-", "/", "a", "é",
        "may", "#", "Total",
    ];
    for _ in 0..5000 {
        let file: String = (0..random.random_range(0..40))
            .map(|_| *pieces.choose(&mut random).unwrap())
            .collect();
        if let Ok(table) = try_read(file, |_| {}) {
            use_every_column(&table);
        }
    }
}

#[test]
fn damaged_files_never_panic_and_cut_ones_are_refused() {
    let mut random = StdRng::seed_from_u64(4);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("damaged");
    let read = |bytes: &[u8]| {
        std::fs::write(&path, bytes).unwrap();
        Table::read(&path, &Format::default())
    };
    let names = FIXTURES
        .into_iter()
        .chain(crate::parquet::TYPES)
        .chain(crate::sas::FILES);
    let files = names.map(|name| std::fs::read(fixture(name)).unwrap());
    for whole in files.chain([gzip("a,b\n1,2\n".repeat(500).as_bytes())]) {
        assert!(read(&whole[..whole.len() / 2]).is_err());
        // A copy that was broken off may have had its whole length set aside.
        let mut zeroed = whole.clone();
        zeroed[whole.len() / 8 * 7..].fill(0);
        let rows = |bytes: &[u8]| read(bytes).map(|table| table.rows());
        assert!(rows(&zeroed).is_err() || rows(&zeroed) == rows(&whole));
        for _ in 0..300 {
            let mut damaged = whole.clone();
            for _ in 0..random.random_range(1..4) {
                damaged[random.random_range(0..whole.len())] = random.random();
            }
            if let Ok(table) = read(&damaged) {
                use_every_column(&table);
            }
        }
    }
}
