//! Delimited text: each way of saving one small cohort gives that cohort.

use graunt_tables::{Format, Table, Values, nearest, safe_cell};

use crate::{assert_refused, gzip, read, texts, try_read};

const CLEAN: &str =
    "town,age,diagnosis\nMalmö,61.5,1970-01-31\nCork,70,1970-01-02\nMalmö,8.25,1971-01-01\n";

#[track_caller]
fn assert_cohort(file: impl AsRef<[u8]>) -> Table {
    let table = read(file);
    assert_eq!(texts(&table, "town"), ["Malmö", "Cork", "Malmö"]);
    assert_eq!(table.numbers("age", &[]).unwrap(), [61.5, 70.0, 8.25]);
    assert_eq!(table.dates("diagnosis", &[]).unwrap(), [30.0, 1.0, 365.0]);
    table
}

#[test]
fn separators_and_line_ends_are_found() {
    for separator in [",", ";", "\t", "|", "   ", " ", ", ", " ; "] {
        for end in ["\n", "\r\n", "\r", "\n\n", "\n  \n"] {
            let file = CLEAN.replace(',', separator).replace('\n', end);
            assert!(assert_cohort(&file).notices().is_empty(), "{file:?}");
            assert_cohort(file.trim_end());
            if !separator.contains(',') {
                assert_cohort(file.replace('.', ","));
            }
        }
    }
    assert_cohort(format!("sep=:\n{}", CLEAN.replace(',', ":")));
    assert_cohort(CLEAN.replace('\n', ",\n"));
}

#[test]
fn another_separator_inside_cells_does_not_win() {
    let table = read("codes,age\nC18;C19;C20,61\nC18;C20;C21,70\n");
    assert_eq!(table.numbers("age", &[]).unwrap(), [61.0, 70.0]);
    let table = read("place of birth\tage\nCork, west\t61\nBath, east\t70\n");
    assert_eq!(
        texts(&table, "place_of_birth"),
        ["Cork, west", "Bath, east"]
    );
    assert_eq!(
        read("age\n61\n70\n").numbers("age", &[]).unwrap(),
        [61.0, 70.0]
    );
    assert_eq!(
        texts(&read("status\nDead of cancer\nAlive and well\n"), "status").len(),
        2
    );
    let one_column = "age\n61,5\n70,5\n";
    assert_refused(try_read(one_column, |_| {}), &["row 2", "separator ="]);
    let stated = try_read(one_column, |format| format.separator = Some(";".into())).unwrap();
    assert_eq!(stated.numbers("age", &[]).unwrap(), [61.5, 70.5]);
}

#[test]
fn encodings_are_found_or_stated() {
    let marked = format!("\u{feff}{CLEAN}");
    assert_cohort(&marked);
    for text in [CLEAN, &marked] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            assert_cohort(&bytes);
            assert_cohort(gzip(&bytes));
        }
    }
    assert_cohort(CLEAN.replacen('ö', "o\u{308}", 1));
    let legacy = encoding_rs::WINDOWS_1252.encode(CLEAN).0;
    assert!(assert_cohort(&legacy).notices()[0].contains("\"Malmö\" looks wrong"));
    assert_refused(
        try_read(&legacy, |format| format.encoding = Some("utf-8".into())),
        &["row 2 is not UTF-8"],
    );

    let polish = encoding_rs::WINDOWS_1250.encode("town,age\nŁódź,61\n").0;
    let table = try_read(polish, |format| format.encoding = Some("cp1250".into())).unwrap();
    assert_eq!(texts(&table, "town"), ["Łódź"]);
}

#[test]
fn a_code_page_is_told_from_the_words() {
    use encoding_rs::*;
    for (encoding, levels) in [
        (WINDOWS_1252, &["Malmö", "Umeå"][..]),
        (WINDOWS_1252, &["Île-de-France", "Isère"]),
        (WINDOWS_1252, &["Côlon", "Sein"]),
        (WINDOWS_1252, &["Süd", "Nord"]),
        (WINDOWS_1252, &["A Coruña", "Cádiz"]),
        (WINDOWS_1252, &["Tromsø", "Bærum"]),
        (WINDOWS_1252, &["São Paulo", "Ceará"]),
        (WINDOWS_1252, &["Forlì", "Cantù"]),
        (WINDOWS_1252, &["15–44", "45–54"]),
        (WINDOWS_1252, &["5 µg", "£10"]),
        (WINDOWS_1252, &["décédé", "vivant"]),
        (WINDOWS_1252, &["Mannheim", "Gießen"]),
        (WINDOWS_1252, &["1° grado", "2° grado"]),
        (WINDOWS_1252, &["Nº 1", "Nº 2"]),
        (WINDOWS_1252, &["Crohn’s", "other"]),
        (WINDOWS_1252, &["Ísafjörður", "Þórshöfn"]),
        (WINDOWS_1252, &["Hämeenlinna", "Jyväskylä"]),
        (WINDOWS_1252, &["mère", "père"]),
        (WINDOWS_1252, &["é", "a"]),
        (WINDOWS_1252, &["Ø", "A"]),
        (WINDOWS_1251, &["Москва", "Самара", "Казань"]),
        (SHIFT_JIS, &["大阪府", "東京都", "さいたま市"]),
        (GBK, &["女", "男", "北京市", "上海市", "广东省"]),
    ] {
        let rows = levels.iter().map(|level| format!("{level},61\n"));
        let file = format!("place,age\n{}", rows.collect::<String>());
        let table = try_read(encoding.encode(&file).0, |_| {}).unwrap();
        assert_eq!(texts(&table, "place"), levels, "{:?}", table.notices());
    }
}

#[test]
fn titles_and_footers_are_passed_over_and_reported() {
    for title in [
        "Cohort 2020\n\n",
        "Cohort 2020,,\n,,\n",
        "Exported,2020-01-01\nBy,registry\n",
        "# a, b\n",
        "Patient,,Tumour\n",
    ] {
        let table = assert_cohort(format!("{title}{CLEAN}"));
        assert!(
            table.notices()[0].contains("column names are in row"),
            "{title}"
        );
    }
    for footer in [
        "Total,139.75,\n",
        "\nSource: the registry, 2020\n",
        "Data to 2020,,\n,,\n",
        "(3 rows)\n",
    ] {
        let table = assert_cohort(format!("{CLEAN}{footer}"));
        assert!(table.notices()[0].contains("is a footer"), "{footer}");
    }
    let joined = CLEAN.replace("Cork", "town,age,diagnosis\nCork");
    assert!(assert_cohort(joined).notices()[0].contains("repeat the header"));
}

#[test]
fn a_row_that_looks_like_a_note_is_data_when_data_follows() {
    let table = read("town,age\nNew Ross,\nCork,70\n");
    assert_eq!(texts(&table, "town"), ["New Ross", "Cork"]);
    assert_eq!(read("sex,rate\nTotal,1\nMale,2\nTotal,3\n").rows(), 3);
}

#[test]
fn the_header_can_be_stated_and_is_never_data() {
    assert_refused(
        try_read("1,61,5\n2,70,8\n", |_| {}),
        &["row 1", "no column names", "header_row"],
    );
    let table = try_read("a,b,c\nage,1990,1991\n61,5,6\n", |format| {
        format.header_row = Some(2)
    })
    .unwrap();
    assert_eq!(table.names(), ["age", "1990", "1991"]);
    assert_refused(try_read("", |_| {}), &["a.csv: the file is empty"]);
    assert_eq!(read("age,sex\n").rows(), 0);
}

#[test]
fn row_names_do_not_shift_the_columns() {
    for file in [
        "\"age\" \"town\"\n\"1\" 61 \"New Ross\"\n\"2\" 70 \"Cork\"\n",
        ",age,town\n0,61,New Ross\n1,70,Cork\n",
    ] {
        assert_eq!(read(file).numbers("age", &[]).unwrap(), [61.0, 70.0]);
    }
}

#[test]
fn broken_rows_are_refused_by_number() {
    let refused = |file: &str, parts: &[&str]| assert_refused(try_read(file, |_| {}), parts);
    refused(
        "a,b,c\n1,2,3\n\n1,2,5,3\n4,5,6\n",
        &["a.csv, row 4", "has 4 cells", "header has 3"],
    );
    refused("a,b,c\n1,2,3\n4,5,6\n7,8", &["row 4", "has 2 cells"]);
    refused("a,b,c\n1,2,\n1,2,5,\n4,5,\n", &["row 3"]);
    refused(
        "id,age,sex\n1,61,5,m\n2,70,5,f\n",
        &["row 2", "has 4 cells"],
    );
    refused("a,b,c\n1,2,x\n1,2,\"x\n3,4,y\n", &["row 3", "quote"]);
    refused("a,b,c\n1,2,\"x\n3,4,y\n5,6,\"z\n", &["row 2", "quote"]);
    refused("a,b\n1,\"x\n3,y\n5,\"z\n", &["row 2", "quote"]);
    refused("<!DOCTYPE html>\n<p>Log in, please</p>\n", &["web page"]);
}

#[test]
fn errors_name_the_row_that_an_editor_shows() {
    let table = read("Title here\r\n\r\nnote,age\r\n\"two\r\nlines\",61\r\n\r\nx,999\r\n");
    assert_eq!(
        table
            .cell_error(1, "age", "not an age", "correct it")
            .to_string(),
        "a.csv, column \"age\", row 7 (\"999\"): not an age. Correct it."
    );
    let table = read(format!("a,b\n{}", "1,x\n".repeat(8)));
    assert_refused(
        table.numbers("b", &[]),
        &["rows 2 (\"x\"), 3", "and 3 more (8 rows)"],
    );
}

#[test]
fn columns_are_found_in_any_case_unless_that_is_ambiguous() {
    let table = read(" Age ,lx,Lx,stage,stage\n1,2,3,4,5\n");
    assert!(table.has("AGE") && !table.has("sex"));
    assert_eq!(table.numbers("Lx", &[]).unwrap(), [3.0]);
    assert_eq!(table.numbers("stage (2)", &[]).unwrap(), [5.0]);
    assert_refused(table.numbers("LX", &[]), &["\"lx\", \"Lx\""]);
    assert_refused(
        table.numbers("stage", &[]),
        &["\"stage (1)\", \"stage (2)\""],
    );
    assert_refused(
        table.numbers("aeg", &[]),
        &["no column \"aeg\"", "Did you mean \"Age\"?"],
    );
    assert_eq!(nearest("zzz", ["age", "sex"]), None);
}

#[test]
fn only_wanted_columns_are_stored() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cohort.csv");
    assert_refused(
        Table::read(&path, &Format::default()),
        &["cohort.csv", "no such file"],
    );
    std::fs::write(&path, CLEAN).unwrap();
    let table = Table::read_columns(&path, &Format::default(), &["AGE", "sex"]).unwrap();
    assert_eq!(table.numbers("age", &[]).unwrap(), [61.5, 70.0, 8.25]);
    assert_refused(table.categories("town", &[]), &["not among those read"]);
    assert_refused(table.categories("sex", &[]), &["no column"]);
    assert_eq!(table.fingerprint(), read(CLEAN).fingerprint());
    assert_ne!(
        table.fingerprint(),
        read(CLEAN.replace("70,", "71,")).fingerprint()
    );
}

#[test]
fn tables_are_built_from_columns() {
    let ages = || ("age", Values::Numbers(vec![61.5, 70.0]));
    let table = Table::from_columns(
        "patients",
        [ages(), ("day", Values::Dates(vec![-1.0, 3.0]))],
    )
    .unwrap();
    assert_eq!(texts(&table, "day"), ["1969-12-31", "1970-01-04"]);
    assert_refused(
        table.dates("age", &[]),
        &["patients", "rows 1 (\"61.5\"), 2"],
    );
    assert_refused(
        Table::from_columns("patients", [ages(), ("sex", Values::Texts(vec![]))]),
        &["\"sex\" has 0 rows"],
    );
}

#[test]
fn wrong_format_keys_are_named() {
    assert_refused(
        try_read(CLEAN, |format| format.decimal = Some(';')),
        &["format.decimal"],
    );
    assert_refused(
        try_read(CLEAN, |format| format.dates = Some("uk".into())),
        &["format.dates"],
    );
    assert_refused(
        try_read(CLEAN, |format| format.encoding = Some("x".into())),
        &["format.encoding"],
    );
    assert_refused(
        try_read(CLEAN, |format| format.separator = Some("ab".into())),
        &["format.separator"],
    );
    assert_refused(
        try_read(CLEAN, |format| format.header_row = Some(9)),
        &["format.header_row"],
    );
}

#[test]
fn text_cannot_become_a_formula() {
    for text in ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =1", "\t1", "-inf"] {
        assert_eq!(safe_cell(text), format!("'{text}"));
    }
    for text in ["-1.5", "-1e-9", "75+", "a=b", ""] {
        assert_eq!(safe_cell(text), text);
    }
}
