//! Finding the header among the first rows of a text file or a sheet.

use std::collections::BTreeMap;

use super::record::Record;
use crate::text::quote;
use crate::values::is_value;
use crate::{Result, Table};

/// How many rows are looked at to find the separator, the header and the file's conventions.
pub(super) const SAMPLE_ROWS: usize = 300;

const STATE_IT: &str =
    "add a row of column names, or state its row with format = { header_row = 1 }";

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

/// The header: the stated row, or else the first with the most names and the fewest values.
pub(super) fn find<'a>(
    table: &Table,
    sample: &'a [Record],
    stated: Option<usize>,
) -> Result<&'a Record> {
    let mut filled = sample.iter().filter(|record| !record.is_blank());
    if let Some(number) = stated {
        return filled
            .find(|record| record.number == number)
            .ok_or_else(|| {
                table.error(
                    format!("row {number} has no column names"),
                    "correct format.header_row",
                )
            });
    }
    let width = usual_width(sample);
    let values = |record: &Record| record.filled().filter(|cell| is_value(cell)).count();
    let score = |record: &Record| {
        // R and pandas leave the column of row names without a name.
        let unnamed_first = record.cell(0).is_empty() && record.len() > 2;
        let named = record.filled().count().min(width) + usize::from(unnamed_first);
        let irregular = record.len() != width;
        2 * named.min(width) as i64 - 4 * values(record) as i64 - i64::from(irregular)
    };
    let header = filled
        .min_by_key(|record| -score(record))
        .ok_or_else(|| table.error("the file is empty", ""))?;
    // Taking a later row would drop the data above it.
    let is_data = |record: &&Record| {
        record.len() == width && 2 * values(record) > width && record.number <= header.number
    };
    match sample.iter().find(is_data) {
        None => Ok(header),
        Some(data) => {
            let cells: Vec<&str> = data.filled().collect();
            let problem = format!(
                "row {} ({}) holds data, with no column names above it",
                data.number,
                quote(&cells.join(" "))
            );
            Err(table.error(problem, STATE_IT))
        }
    }
}
