//! Notices about values that are read as written but are probably not meant so.

use std::collections::HashMap;

use crate::Table;
use crate::column::{Cell, Column};
use crate::text::{fold, quote, quote_list};
use crate::values::{is_spreadsheet_error, is_value};

/// A column with more distinct texts than this is free text or an identifier.
const MOST_TEXTS: usize = 2_000;

pub(super) fn note(table: &mut Table) {
    for (name, column) in table.names.iter().zip(&table.columns) {
        let Some(column) = column else { continue };
        for doubt in [
            lookalikes,
            spreadsheet_errors,
            shared_labels,
            partial_labels,
        ]
        .iter()
        .filter_map(|doubt| doubt(column))
        {
            table.notices.push(format!(
                "{}, column {}: {doubt}.",
                table.source,
                quote(name)
            ));
        }
    }
}

/// Two texts that differ only in case, spacing, width or a final full stop.
fn lookalikes(column: &Column) -> Option<String> {
    const FULL_WIDTH: u32 = '！' as u32 - '!' as u32;
    let narrow = |letter: char| match letter {
        '！'..='～' => char::from_u32(letter as u32 - FULL_WIDTH).unwrap_or(letter),
        _ => letter,
    };
    if column.text_count() > MOST_TEXTS {
        return None;
    }
    let mut seen = HashMap::new();
    column
        .texts()
        .filter(|text| !is_value(text))
        .find_map(|text| {
            let key = fold(
                &text
                    .trim_end_matches('.')
                    .chars()
                    .map(narrow)
                    .collect::<String>(),
            );
            let other = seen.insert(key, text)?;
            Some(format!(
                "{} and {} are read as different values. If they are the same, spell them alike",
                quote(other),
                quote(text)
            ))
        })
}

fn spreadsheet_errors(column: &Column) -> Option<String> {
    let example = column.texts().find(|text| is_spreadsheet_error(text))?;
    let is_error = |cell: &Cell| matches!(cell, Cell::Text(index) if is_spreadsheet_error(column.text(*index)));
    Some(format!(
        "errors of a spreadsheet, such as {}, are read as missing ({} of them)",
        quote(example),
        column.cells().filter(is_error).count()
    ))
}

fn shared_labels(column: &Column) -> Option<String> {
    let labels = &column.labels;
    let levels: Vec<String> = (labels.shared.iter())
        .filter_map(|&code| labels.level(code.into()))
        .collect();
    (!levels.is_empty()).then(|| {
        format!(
            "different values have the same label, and are kept apart as {}",
            quote_list(&levels)
        )
    })
}

/// Stata labels on some values only, such as the ends of a scale, or 999 for an unknown age.
fn partial_labels(column: &Column) -> Option<String> {
    let labels = &column.labels;
    let &code = labels.in_use.first().filter(|_| labels.unlabelled > 0)?;
    Some(if labels.make_categories() {
        let bare = (column.stored_numbers()).find(|&value| labels.of(value).is_none())?;
        format!(
            "{bare} has no label, but most values have one, so the column is read as categories"
        )
    } else {
        format!(
            "{code} has the label {} but is read as a number, since most values have none. Use \
             factor() for categories, or list it under `missing` if it stands for an unknown value",
            quote(labels.of(code.into())?)
        )
    })
}
