//! Numbers, dates and categories: read rightly, or refused with the key that settles them.

use graunt_tables::{MISSING, Result, Table};

use crate::{assert_refused, present, read, texts, try_read};

/// A file whose column `x` has these cells.
fn file(separator: char, cells: &[&str]) -> String {
    let rows: String = cells
        .iter()
        .map(|cell| format!("1{separator}\"{cell}\"\n"))
        .collect();
    format!("id{separator}x\n{rows}")
}

fn column(cells: &[&str]) -> Table {
    read(file(',', cells))
}

fn dates_as(style: &str, cells: &[&str]) -> Result<Vec<f64>> {
    try_read(file(',', cells), |format| format.dates = Some(style.into()))?.dates("x", &[])
}

#[test]
fn numbers_are_read_in_each_spelling() {
    for spelling in [
        "-1234.5",
        "-1,234.5",
        "-1.234,5",
        "-1 234,5",
        "−1'234.5",
        "-1.2345E3",
        "-1,2345e+3",
    ] {
        assert_eq!(
            column(&[spelling, "7"]).numbers("x", &[]).unwrap(),
            [-1234.5, 7.0],
            "{spelling}"
        );
    }
    for text in [
        "inf", "1e999", "12%", "1,2,3", "1.2.3", "--1", "1 2", "0x10", "<5", "1-",
    ] {
        assert_refused(
            column(&["7", text]).numbers("x", &[]),
            &["row 3", text, "not a number"],
        );
    }
}

#[test]
fn an_ambiguous_decimal_mark_is_settled_by_evidence_or_by_the_user() {
    assert_eq!(column(&["1.234"]).numbers("x", &[]).unwrap(), [1.234]);
    assert_eq!(
        column(&["1,234", "0,5"]).numbers("x", &[]).unwrap(),
        [1.234, 0.5]
    );
    assert_eq!(
        column(&["1,234", "0.5"]).numbers("x", &[]).unwrap(),
        [1234.0, 0.5]
    );
    assert_eq!(
        read("w;x\n0,5;1.234\n").numbers("x", &[]).unwrap(),
        [1234.0]
    );
    assert_refused(
        column(&["1,234"]).numbers("x", &[]),
        &["1234 or 1.234", "decimal ="],
    );
    assert_refused(
        read(file(';', &["1.234"])).numbers("x", &[]),
        &["decimal ="],
    );
    assert_refused(
        column(&["0.5", "0,7", "1.5"]).numbers("x", &[]),
        &["row 3", "one decimal mark"],
    );
    assert_refused(
        read("sites,x\n\"1,2\",1.234\n").numbers("x", &[]),
        &["decimal ="],
    );
    let stated = try_read(file(';', &["1.234"]), |format| format.decimal = Some(',')).unwrap();
    assert_eq!(stated.numbers("x", &[]).unwrap(), [1234.0]);
}

#[test]
fn a_large_continuous_column_keeps_every_value() {
    let value = |row: u32| f64::from(row) / 1000.0;
    let rows: String = (0..70_000)
        .map(|row| format!("1;{}\n", value(row)).replace('.', ","))
        .collect();
    let numbers = read(format!("id;x\n{rows}")).numbers("x", &[]).unwrap();
    assert!(numbers.into_iter().eq((0..70_000).map(value)));
}

#[test]
fn a_stray_text_does_not_turn_numbers_into_categories() {
    let table = column(&["61", "7O", "55", "NA"]);
    assert!(table.is_numeric("x").unwrap());
    assert_refused(
        table.numbers("x", &[]),
        &["a.csv, column \"x\", row 3 (\"7O\")"],
    );
    assert!(!column(&["I", "II", "0"]).is_numeric("x").unwrap());
}

#[test]
fn missing_values_are_the_usual_ones_and_the_stated_codes() {
    let table = column(&["1", "", "NA", ".", "#N/A", "99", "99.0", "?"]);
    let codes = ["99".to_owned(), "?".to_owned()];
    assert_eq!(
        present(table.numbers("x", &codes)),
        [Some(1.0), None, None, None, None, None, None, None]
    );
    let categories = table.categories("x", &codes).unwrap();
    assert_eq!(categories.levels, ["1"]);
    assert_eq!(categories.codes[1..], [MISSING; 7]);
}

#[test]
fn levels_are_sorted_and_numbers_are_written_one_way() {
    let levels = |cells: &[&str]| column(cells).categories("x", &[]).unwrap().levels;
    assert_eq!(
        levels(&["10", "1.0", "2", "1", "-3"]),
        ["-3", "1", "2", "10"]
    );
    assert_eq!(
        levels(&["b", "10", "2.0", "2", "1E5"]),
        ["10", "1E5", "2", "b"]
    );
    assert_eq!(levels(&["010", "09"]), ["09", "010"]);
    assert_eq!(levels(&["90071992547409921", "90071992547409922"]).len(), 2);
    assert_eq!(texts(&column(&["b", "a", "b"]), "x"), ["b", "a", "b"]);
    assert!(column(&["colon", "Colon"]).notices()[0].contains("\"colon\" and \"Colon\""));
}

#[test]
fn dates_are_read_in_each_spelling() {
    for spelling in [
        "2004-02-29",
        "2004/2/29",
        "29/02/2004",
        "2/29/2004",
        "29.02.2004",
        "29. 2. 2004",
        "29feb2004",
        "29-FEB-2004",
        "29th February 2004",
        "Sunday, February 29, 2004",
        "20040229",
        "2004-02-29T23:59:00+01:00",
        "2/29/2004 12:00:00 AM",
        "29FEB2004:08:00:00",
    ] {
        assert_eq!(
            column(&[spelling]).dates("x", &[]).unwrap(),
            [12_477.0],
            "{spelling}"
        );
    }
    for text in ["2003-02-29", "31/31/2004", "2004-02", "2004-02-290", "soon"] {
        assert_refused(
            column(&["2004-02-29", text]).dates("x", &[]),
            &["row 3", text, "not a date"],
        );
    }
    assert_refused(
        column(&["9999-12-31"]).dates("x", &[]),
        &["outside the years", "missing"],
    );
    assert_eq!(
        present(column(&["9999-12-31"]).dates("x", &["9999-12-31".into()])),
        [None]
    );
}

#[test]
fn day_and_month_order_is_proved_or_asked_for() {
    assert_eq!(
        column(&["01/02/1970", "13/01/1970"])
            .dates("x", &[])
            .unwrap(),
        [31.0, 12.0]
    );
    assert_eq!(
        column(&["01/02/1970", "01/13/1970"])
            .dates("x", &[])
            .unwrap(),
        [1.0, 12.0]
    );
    assert_eq!(
        read("exit,x\n13/01/1971,01/02/1970\n")
            .dates("x", &[])
            .unwrap(),
        [31.0]
    );
    assert_refused(
        column(&["01/02/1970"]).dates("x", &[]),
        &["row 2", "dates = \"dmy\""],
    );
    assert_refused(
        column(&["13/01/1970", "01/13/1970"]).dates("x", &[]),
        &["row 3", "one order"],
    );
    assert_eq!(dates_as("mdy", &["01/02/1970"]).unwrap(), [1.0]);
    assert_refused(dates_as("mdy", &["13/02/1970"]), &["row 2", "format.dates"]);
}

#[test]
fn a_century_is_never_guessed() {
    assert_refused(column(&["13/01/70"]).dates("x", &[]), &["century", "%y"]);
    assert_refused(dates_as("%d/%m/%Y", &["13/01/70"]), &["pattern"]);
    assert_eq!(
        dates_as("%d/%m/%y", &["13/01/70", "01/01/00"]).unwrap(),
        [12.0, 10_957.0]
    );
    assert_eq!(
        dates_as("%d%m%Y", &["2011970", "19011970", "20011970"]).unwrap(),
        [1.0, 18.0, 19.0]
    );
}

#[test]
fn day_counts_need_an_origin_and_decimal_years_do_not() {
    assert_refused(
        column(&["12477", "1990"]).dates("x", &[]),
        &["origins", "dates = \"excel\""],
    );
    for (origin, count) in [
        ("r", "12477"),
        ("stata", "16130"),
        ("sas", "16130"),
        ("excel", "38046"),
    ] {
        assert_eq!(dates_as(origin, &[count]).unwrap(), [12_477.0]);
    }
    assert_eq!(
        column(&["1970", "1972.5"]).dates("x", &[]).unwrap(),
        [0.0, 730.0 + 183.0]
    );
}

#[test]
fn a_month_without_a_day_stands_for_its_middle() {
    const FIFTEENTH_OF_OCTOBER_1970: f64 = 287.0;
    for spelling in [
        "1970-10",
        "1970/10",
        "10/1970",
        "Oct 1970",
        "October, 1970",
        "oct1970",
        "1970m10",
        "197010",
    ] {
        let dates = column(&[spelling, ""]).read_dates("x", &[]).unwrap();
        assert_eq!(dates.days[0], FIFTEENTH_OF_OCTOBER_1970, "{spelling}");
        assert!(
            dates.diagnostics[0]
                .to_string()
                .contains("15th of their month (1 of them)")
        );
    }
    for (pattern, cells) in [
        ("%Y-%m", ["1970-01", "1970-10"]),
        ("%Y-%m", ["1970-01-15", "1970-10"]),
        ("%m/%y", ["01/70", "10/70"]),
        ("%m%Y", ["11970", "101970"]),
        ("%Y%m", ["197001", "197010"]),
        ("%Y.%m", ["1970.01", "1970.10"]),
        ("%Y.%m", ["1970.01", "1970.1"]),
        ("%Y.%m", ["1970.1", "1970.10"]),
    ] {
        assert_eq!(
            dates_as(pattern, &cells).unwrap(),
            [14.0, FIFTEENTH_OF_OCTOBER_1970],
            "{cells:?}"
        );
    }
    assert_eq!(dates_as("%Y", &["1970"]).unwrap(), [181.0]);
    assert_refused(
        column(&["1970-10", "1970-13"]).dates("x", &[]),
        &["row 3", "not a date"],
    );
    assert_refused(
        column(&["1970-10-01", "1970-10"]).dates("x", &[]),
        &["row 3", "%Y-%m"],
    );
}

#[test]
fn decimal_years_that_look_like_months_are_refused() {
    let said = |cells: &[&str]| column(cells).read_dates("x", &[]).unwrap().diagnostics;
    let warning = &said(&["2007.03", "2008.1", "2009.12"])[0];
    assert!(warning.severity == feedback::Severity::Error && warning.to_string().contains("%Y.%m"));
    assert!(said(&["2007.03", "2008.1", "2009.12", "2009.13"]).is_empty());
    assert!(said(&["2007.1", "2008.1", "2009.1"]).is_empty());
}

#[test]
fn ages_and_durations_may_carry_a_unit_or_be_bands() {
    use graunt_tables::SpanUnit::{Days, Months, Years};
    const OPEN: f64 = f64::INFINITY;
    for (text, expected) in [
        ("0089", (89.0, 89.0, None)),
        ("63 years", (63.0, 63.0, Some(Years))),
        ("00 Years", (0.0, 0.0, Some(Years))),
        ("63.5y", (63.5, 63.5, Some(Years))),
        ("1 month", (1.0, 1.0, Some(Months))),
        ("-3 days", (-3.0, -3.0, Some(Days))),
        ("1264 days 12:00:00", (1264.5, 1264.5, Some(Days))),
        ("60-64 years", (60.0, 64.0, Some(Years))),
        ("<5", (0.0, 4.0, None)),
        ("85+", (85.0, OPEN, None)),
        ("85+ years", (85.0, OPEN, Some(Years))),
        ("90 years and over", (90.0, OPEN, Some(Years))),
    ] {
        let span = column(&[text]).spans("x", &[]).unwrap()(0);
        assert_eq!((span.from, span.to, span.unit), expected, "{text}");
    }
    for text in ["Unknown", "63 kg", "64-60", "1 2 years", "years", "2007-03"] {
        assert_refused(
            column(&["7", text]).spans("x", &[]),
            &["row 3", text, "`missing`"],
        );
    }
}

#[test]
fn selected_rows_keep_their_numbers() {
    let table = read("x,y\n1,a\nbad,b\n\n3,c\nworse,d\n");
    assert_eq!(table.select(&[0, 2]).numbers("x", &[]).unwrap(), [1.0, 3.0]);
    assert_refused(
        table.select(&[2, 3]).numbers("x", &[]),
        &["row 6 (\"worse\")"],
    );
}
