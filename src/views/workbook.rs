//! Tables as an Excel workbook. Text is stored as text, so that none is taken for a formula.

use rust_xlsxwriter::{Format, Workbook, XlsxError};

use crate::error::{Result, failed};
use crate::table::{Cell, ResultTable};

/// A sheet for each named table, with its header frozen and its numbers at full precision.
pub(super) fn workbook(sheets: &[(&str, ResultTable)]) -> Result<Vec<u8>> {
    let bold = Format::new().set_bold();
    let rounded = Format::new().set_num_format("0.000");
    let write = || -> Result<Vec<u8>, XlsxError> {
        let mut workbook = Workbook::new();
        for (name, table) in sheets {
            let sheet = workbook
                .add_worksheet()
                .set_name(*name)?
                .set_freeze_panes(1, 0)?;
            for (column, heading) in (0..).zip(table.header()) {
                sheet.write_string_with_format(0, column, heading, &bold)?;
            }
            for (row, cells) in (1..).zip(table.rows()) {
                for (column, cell) in (0..).zip(cells) {
                    match cell {
                        Cell::Text(text) => sheet.write_string(row, column, text)?,
                        Cell::Number(number) => {
                            sheet.write_number_with_format(row, column, *number, &rounded)?
                        }
                        Cell::Exact(number) => sheet.write_number(row, column, *number)?,
                        Cell::Empty => continue,
                    };
                }
            }
            sheet.autofit();
        }
        workbook.save_to_buffer()
    };
    write().map_err(|cause| failed(format!("the workbook could not be made: {cause}")))
}
