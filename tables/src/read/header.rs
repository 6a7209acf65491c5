//! Finding the header among the first rows of a text file or a sheet.

use std::collections::BTreeMap;

use super::record::Record;
use crate::values::{is_name, is_value};
use crate::{Result, Table};

/// How many rows are looked at to find the separator, the header and the file's conventions.
pub(super) const SAMPLE_ROWS: usize = 300;

/// Years head columns only this near the top, which bounds the work of looking for them.
const ROWS_FOR_YEARS: usize = 20;

const STATE_IT: &str =
    "add a row of column names, or state its row with format = { header_row = 1 }, or 0 for none";

/// The commonest number of cells in a row that is not blank; the larger of two as common.
pub(super) fn usual_width(records: &[Record]) -> usize {
    let mut counts = BTreeMap::<usize, usize>::new();
    for record in records.iter().filter(|record| !record.is_blank()) {
        *counts.entry(record.len()).or_default() += 1;
    }
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .map_or(0, |(width, _)| width)
}

/// The header's position in the sample: the stated row, or else the first with the most names and
/// the fewest values.
pub(super) fn find(table: &Table, sample: &[Record], stated: Option<usize>) -> Result<usize> {
    let mut filled = (0..sample.len()).filter(|&at| !sample[at].is_blank());
    if let Some(number) = stated {
        return filled
            .find(|&at| sample[at].number == number)
            .ok_or_else(|| {
                table.error(
                    format!("row {number} has no column names"),
                    "correct format.header_row",
                )
            });
    }
    let width = usual_width(sample);
    let years = |at: usize| match at {
        ..ROWS_FOR_YEARS => Years::of(&sample[at], &sample[at + 1..]),
        _ => Years::AreData,
    };
    let values = |at: usize| sample[at].filled().filter(|cell| is_value(cell)).count();
    let score = |at: usize| {
        let record = &sample[at];
        // R and pandas leave the column of row names without a name.
        let unnamed_first = record.cell(0).is_empty() && record.len() > 2;
        let named = record.filled().count().min(width) + usize::from(unnamed_first);
        let irregular = record.len() != width;
        let values = match years(at) {
            Years::NameColumns => 0,
            Years::StandAboveNames | Years::AreData => values(at),
        };
        2 * named.min(width) as i64 - 4 * values as i64 - i64::from(irregular)
    };
    let header = filled
        .min_by_key(|&at| -score(at))
        .ok_or_else(|| table.error("the file is empty", ""))?;
    // Taking a later row would drop the data above it.
    let is_data = |&at: &usize| {
        sample[at].len() == width && 2 * values(at) > width && years(at) == Years::AreData
    };
    match (0..=header).find(is_data).map(|at| &sample[at]) {
        None => Ok(header),
        Some(data) => {
            let problem = format!(
                "row {} holds data, with no column names above it",
                data.number
            );
            Err(table.error(problem, STATE_IT))
        }
    }
}

/// What the numbers of a row are, where official tables have a column for each year.
#[derive(Clone, Copy, PartialEq)]
enum Years {
    NameColumns,
    StandAboveNames,
    AreData,
}

impl Years {
    fn of(record: &Record, below: &[Record]) -> Self {
        let is_year = |cell: &str| matches!(cell.parse(), Ok(1750..2200));
        let columns: Vec<usize> = (0..record.len())
            .filter(|&index| is_value(record.cell(index)))
            .collect();
        if columns.is_empty() || !columns.iter().all(|&index| is_year(record.cell(index))) {
            return Self::AreData;
        }
        let under = |row: &Record, test: &dyn Fn(&str) -> bool| {
            let cells = columns.iter().map(|&index| row.cell(index));
            cells.filter(|cell| test(cell)).count()
        };
        let total = |test| below.iter().map(|row| under(row, test)).sum::<usize>();
        // One column of years among the data is enough to make the row data too.
        let stays_years = |&index: &usize| {
            let values = below.iter().map(|row| row.cell(index));
            let mut values = values.filter(|cell| is_value(cell)).peekable();
            values.peek().is_some() && values.all(is_year)
        };
        if total(&is_value) == 0 || columns.iter().any(stays_years) {
            return Self::AreData;
        }
        let mut before_data = below.iter().take_while(|row| under(row, &is_value) == 0);
        if before_data.any(|row| under(row, &is_name) > 0) {
            Self::StandAboveNames
        } else {
            Self::NameColumns
        }
    }
}
