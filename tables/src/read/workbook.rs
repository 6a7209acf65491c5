//! Spreadsheets: Excel in its three formats, and OpenDocument.

use std::io::{self, Cursor, Read};

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};
use flate2::bufread::DeflateDecoder;

use super::grid::Grid;
use super::header::SAMPLE_ROWS;
use super::record::Record;
use super::{Fault, Request};
use crate::text::{fold, quote, quote_list};
use crate::values::date::{DateStyle, EXCEL_1904_ORIGIN, EXCEL_ORIGIN};
use crate::values::is_spreadsheet_error;
use crate::{Result, Table, limits};

const ZIP_ENTRY: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(ZIP_ENTRY) || start.starts_with(COMPOUND_FILE)
}

/// Reads the stated sheet, or else every visible sheet that holds a table. `blank` has the file's
/// name and conventions.
pub(super) fn read(blank: &Table, bytes: &[u8], request: Request) -> Result<Vec<Table>, Fault> {
    if expands_too_far(bytes) {
        return Err(blank.expands_too_far(bytes.len() as u64).into());
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        blank.error(
            "this is an archive, or a workbook that is damaged or has a password",
            "extract the table, or save it again without a password",
        )
    })?;
    let blank = &with_own_origin(blank, &workbook);
    let names = workbook.sheet_names();
    if let Some(stated) = &request.format.sheet {
        let by_position = || names.get(stated.parse::<usize>().ok()?.checked_sub(1)?);
        let name = names
            .iter()
            .find(|name| fold(name) == fold(stated))
            .or_else(by_position);
        let name = name.ok_or_else(|| {
            blank.error(
                format!("there is no sheet {}", quote(stated)),
                format!("the sheets are {}", quote_list(&names)),
            )
        })?;
        let table = read_sheet(&mut workbook, name, blank, request)?;
        if table.names.is_empty() {
            return Err(table.error("the sheet is empty", "").into());
        }
        return Ok(vec![table]);
    }

    let shown = (workbook.sheets_metadata().iter()).filter(|sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    });
    let shown: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
    let (mut tables, mut refusals) = (Vec::new(), Vec::new());
    for name in &shown {
        match read_sheet(&mut workbook, name, blank, request) {
            Ok(table) if table.names.is_empty() => {}
            Ok(table) => tables.push(table),
            Err(Fault::Refused(error)) => refusals.push(error),
            Err(damaged) => return Err(damaged),
        }
    }
    if tables.is_empty() {
        return Err(refusals
            .into_iter()
            .next()
            .unwrap_or_else(|| blank.error("the file is empty", ""))
            .into());
    }
    for table in &mut tables {
        table.notices.extend(
            refusals
                .iter()
                .map(|error| format!("A sheet was not read. {error}")),
        );
    }
    Ok(tables)
}

/// Day counts that the user calls Excel's start in 1904 if the workbook says that its own do.
fn with_own_origin(blank: &Table, workbook: &Workbook) -> Table {
    let from_1904 = match workbook {
        Sheets::Xls(workbook) => workbook.has_1904_epoch(),
        Sheets::Xlsx(workbook) => workbook.has_1904_epoch(),
        Sheets::Xlsb(workbook) => workbook.has_1904_epoch(),
        Sheets::Ods(_) => false,
    };
    let mut table = blank.clone();
    let dates = &mut table.conventions.stated_dates;
    if from_1904 && *dates == Some(DateStyle::Origin(EXCEL_ORIGIN)) {
        *dates = Some(DateStyle::Origin(EXCEL_1904_ORIGIN));
        table.notices.push(format!(
            "{}: days are counted from 1904, as the workbook states.",
            table.source
        ));
    }
    table
}

/// The one sheet that has the most of the wanted columns, or else the one that is a table at all.
pub(super) fn choose(
    source: &str,
    mut sheets: Vec<Table>,
    wanted: Option<&[&str]>,
) -> Result<Table> {
    let fit = |sheet: &Table| {
        let found = wanted
            .unwrap_or_default()
            .iter()
            .filter(|name| sheet.has(name))
            .count();
        (found, sheet.names.len() > 1 && sheet.rows > 0)
    };
    let several = sheets.len() > 1;
    let best = sheets.iter().map(fit).max();
    sheets.retain(|sheet| Some(fit(sheet)) == best);
    let names: Vec<String> = sheets
        .iter()
        .filter_map(|sheet| sheet.sheet.clone())
        .collect();
    let Ok([mut table]) = <[Table; 1]>::try_from(sheets) else {
        return Err(crate::Error::new(
            source,
            format!(
                "the table could be on any of the sheets {}",
                quote_list(&names)
            ),
            "state which with format = { sheet = \"name\" }",
        ));
    };
    if several {
        table.notices.push(format!(
            "{source}: of several sheets, {} was read.",
            quote_list(&names)
        ));
    }
    Ok(table)
}

/// Inflates a zip archive's entries into nothing, since their stated sizes may be false.
fn expands_too_far(bytes: &[u8]) -> bool {
    const HEADER_BYTES: usize = 30;
    const DEFLATED: usize = 8;
    let mut budget = limits::expanded_bytes(bytes.len() as u64);
    let mut rest = bytes;
    while let Some(start) = rest
        .windows(ZIP_ENTRY.len())
        .position(|window| window == ZIP_ENTRY)
    {
        let Some(header) = rest.get(start..start + HEADER_BYTES) else {
            break;
        };
        let field = |at: usize| usize::from(u16::from_le_bytes([header[at], header[at + 1]]));
        let (method, name_bytes, extra_bytes) = (field(8), field(26), field(28));
        rest = rest
            .get(start + HEADER_BYTES + name_bytes + extra_bytes..)
            .unwrap_or_default();
        if method == DEFLATED {
            let mut entry = DeflateDecoder::new(&mut rest).take(budget);
            // The workbook's reader reports a damaged entry.
            let _ = io::copy(&mut entry, &mut io::sink());
            budget = entry.limit();
            if budget == 0 {
                return true;
            }
        }
    }
    false
}

fn read_sheet(
    workbook: &mut Workbook,
    name: &str,
    blank: &Table,
    request: Request,
) -> Result<Table, Fault> {
    let mut table = blank.clone();
    table.source = format!("{}, sheet {}", blank.source, quote(name));
    table.sheet = Some(name.to_owned());
    if let Sheets::Xlsx(workbook) = workbook {
        let mut reader = workbook.worksheet_cells_reader(name)?;
        let cells = std::iter::from_fn(|| reader.next_cell().transpose()).map(|cell| {
            let cell = cell?;
            let (row, column) = cell.get_position();
            Ok((
                row as usize,
                column as usize,
                cell.get_value().clone().into(),
            ))
        });
        fill(&mut table, cells, request)?;
    } else {
        let range = workbook.worksheet_range(name)?;
        let (top, left) = range.start().unwrap_or_default();
        let cells = (range.used_cells()).map(|(row, column, value)| {
            Ok((top as usize + row, left as usize + column, value.clone()))
        });
        fill(&mut table, cells, request)?;
    }
    Ok(table)
}

/// A cell's row and column from 0, and its value.
type Placed = Result<(usize, usize, Data), Fault>;

/// An empty sheet leaves the table without columns.
fn fill(
    table: &mut Table,
    cells: impl Iterator<Item = Placed>,
    request: Request,
) -> Result<(), Fault> {
    let mut cells = cells
        .filter(|cell| !matches!(cell, Ok((_, _, Data::Empty))))
        .peekable();
    let mut next_row = || -> Result<Option<Record>, Fault> {
        let mut record = Record::default();
        while let Some(cell) = cells.next_if(|cell| {
            record.len() == 0 || !matches!(cell, Ok((row, ..)) if row + 1 != record.number)
        }) {
            let (row, column, value) = cell?;
            if column < record.len() || column >= limits::COLUMNS {
                return Err("its cells are out of order".into());
            }
            record.number = row + 1;
            record.resize(column);
            push(&mut record, value);
        }
        Ok((record.len() > 0).then_some(record))
    };

    let mut sample = Vec::new();
    let last = request.format.header_row.unwrap_or(0).min(10 * SAMPLE_ROWS) + SAMPLE_ROWS;
    while sample.len() < last
        && let Some(record) = next_row()?
    {
        if sample
            .last()
            .is_some_and(|before: &Record| before.number >= record.number)
        {
            return Err("its rows are out of order".into());
        }
        sample.push(record);
    }
    let Some(width) = sample.iter().map(Record::len).max() else {
        return Ok(());
    };
    sample.iter_mut().for_each(|record| record.resize(width));
    let mut grid = Grid::new(table, &sample, request)?;
    for record in &sample {
        grid.push(record)?;
    }
    while let Some(mut record) = next_row()? {
        record.resize(width);
        grid.push(&record)?;
    }
    grid.finish();
    Ok(())
}

fn push(record: &mut Record, value: Data) {
    match value {
        Data::Int(number) => record.push_number(number as f64),
        Data::Float(number) => record.push_number(number),
        Data::Bool(value) => record.push(if value { "TRUE" } else { "FALSE" }),
        Data::DateTime(time) if time.is_duration() => record.push_number(time.as_f64()),
        Data::DateTime(time) if (0.0..1e6).contains(&time.as_f64()) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            record.push(&format!("{year:04}-{month:02}-{day:02}"));
        }
        Data::Error(error) => match error.to_string() {
            text if is_spreadsheet_error(&text) => record.push(&text),
            _ => record.push("#ERROR!"),
        },
        other => record.push(&other.to_string()),
    }
}
