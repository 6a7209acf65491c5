//! Error cells, the origin of days and headers of two rows, in workbooks and in text saved from them.

use crate::{assert_refused, present, read, texts, try_read};

/// A workbook of one sheet, whose cells are given as lines of comma-separated text.
fn xlsx(from_1904: bool, csv: &str) -> Vec<u8> {
    let mut rows = String::new();
    for (row, line) in (1..).zip(csv.lines()) {
        rows += &format!("<row r=\"{row}\">");
        for (column, cell) in ('A'..).zip(line.split(',')) {
            let content = match cell {
                "" => continue,
                _ if cell.starts_with('#') => format!("t=\"e\"><v>{cell}</v>"),
                _ if cell.parse::<f64>().is_ok() => format!("><v>{cell}</v>"),
                _ => format!("t=\"inlineStr\"><is><t>{cell}</t></is>"),
            };
            rows += &format!("<c r=\"{column}{row}\" {content}</c>");
        }
        rows += "</row>";
    }
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |kind, target| {
        format!(
            "<Relationships><Relationship Id=\"r1\" Type=\"{RELATIONS}/{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    let workbook = format!(
        "<workbook xmlns:r=\"{RELATIONS}\"><workbookPr date1904=\"{from_1904}\"/>\
         <sheets><sheet name=\"S\" sheetId=\"1\" r:id=\"r1\"/></sheets></workbook>"
    );
    zip(&[
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", workbook),
        (
            "xl/_rels/workbook.xml.rels",
            relation("worksheet", "worksheets/s.xml"),
        ),
        (
            "xl/worksheets/s.xml",
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ),
    ])
}

/// An archive without compression.
fn zip(entries: &[(&str, String)]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    let long = |number: usize| (number as u32).to_le_bytes();
    for (name, content) in entries {
        let mut checksum = flate2::Crc::new();
        checksum.update(content.as_bytes());
        let sizes = [
            checksum.sum().to_le_bytes(),
            long(content.len()),
            long(content.len()),
            long(name.len()),
        ];
        let common = [&[20, 0, 0, 0, 0, 0, 0, 0, 33, 0][..], &sizes.concat()].concat();
        directory.extend(
            [
                &b"PK\x01\x02\x14\0"[..],
                &common,
                &[0; 10],
                &long(file.len()),
                name.as_bytes(),
            ]
            .concat(),
        );
        file.extend(
            [
                &b"PK\x03\x04"[..],
                &common,
                name.as_bytes(),
                content.as_bytes(),
            ]
            .concat(),
        );
    }
    let count = (entries.len() as u16).to_le_bytes();
    let end = [
        &b"PK\x05\x06\0\0\0\0"[..],
        &count,
        &count,
        &long(directory.len()),
        &long(file.len()),
        &[0, 0],
    ]
    .concat();
    [file, directory, end].concat()
}

fn in_both_forms(csv: &str) -> [graunt_tables::Table; 2] {
    [read(xlsx(false, csv)), read(csv)]
}

#[test]
fn error_cells_are_missing_and_counted() {
    let errors = [
        "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#WERT!", "#NV",
        "Err:502",
    ];
    let rows: String = errors.map(|error| format!("{error},{error},7\n")).concat();
    for table in in_both_forms(&format!("dead,site,n\n{rows}1,lung,7\n")) {
        assert_eq!(table.rows(), 11);
        assert_eq!(table.categories("site", &[]).unwrap().levels, ["lung"]);
        assert_eq!(
            present(table.numbers("dead", &[])),
            [&[None; 10][..], &[Some(1.0)]].concat()
        );
        assert!(table.notices()[0].contains("read as missing (10 of them)"));
    }
    assert_eq!(
        texts(&read("n,ward\n1,#3\n2,#B\n3,#east!\n"), "ward"),
        ["#3", "#B", "#east!"]
    );
}

#[test]
fn day_counts_start_where_the_workbook_says() {
    let leap_day_of_2004 = |file: Vec<u8>, style: &str| {
        let table = try_read(file, |format| format.dates = Some(style.into())).unwrap();
        assert_eq!(table.dates("dx", &[]).unwrap(), [12_477.0], "{style}");
    };
    leap_day_of_2004(xlsx(false, "id,dx\n1,38046"), "excel");
    leap_day_of_2004(xlsx(true, "id,dx\n1,36584"), "excel");
    leap_day_of_2004(xlsx(true, "id,dx\n1,16130"), "stata");
    leap_day_of_2004("id,dx\n1,36584".into(), "excel-1904");
}

#[test]
fn a_header_of_two_rows_names_every_column() {
    let data = "1970-01-02,1970-01-05,61,male,I\n1970-01-03,1970-01-09,70,female,II\n";
    for header in [
        "Dates,,age,sex,stage\ndx,ex,,,\n",
        "Cohort of 1970,,,,\nDates,,age,Patient,\ndx,ex,,sex,stage\n",
        "dx,ex,age,sex,stage\nfirst day,last day,years,,\n",
        "Diagnosed on,Left on,Age at diagnosis,sex,stage\ndx,ex,age,,\n",
    ] {
        for table in in_both_forms(&format!("{header}{data}")) {
            assert_eq!(table.dates("dx", &[]).unwrap(), [1.0, 2.0], "{header}");
            assert_eq!(table.numbers("age", &[]).unwrap(), [61.0, 70.0]);
            assert_eq!(texts(&table, "stage"), ["I", "II"]);
        }
    }
}

#[test]
fn a_first_row_of_unknown_values_is_not_a_header() {
    for first in [
        "unknown,unknown,",
        "unknown,refused,male",
        "NA,NA,",
        "85+ years,lost,",
        "unknown,,",
    ] {
        let table = read(format!("age,time,sex\n{first}\n61,3,male\n70,4,female\n"));
        assert_eq!(table.rows(), 3, "{first}");
    }
}

#[test]
fn years_may_name_columns_but_not_where_they_are_data() {
    let table =
        read("Rates\nsex,age,2005,2006,2007\nM,0,0.1,0.2,0.3\nM,open,:,:,:\nM,1,0.1,0.2,0.3\n");
    assert_eq!((table.rows(), table.names()[4].as_str()), (3, "2007"));
    assert_eq!(
        read("Exported,2020\nage,rate\n0,0.1\n").names(),
        ["age", "rate"]
    );
    assert_refused(
        try_read("M,2005,2006\nF,2004,2009\n", |_| {}),
        &["row 1", "no column names"],
    );
}
