//! Notices about values that are read as written but are probably not meant so.

use std::collections::HashMap;

use crate::Table;
use crate::column::{Cell, Column};
use crate::text::{fold, quote};
use crate::values::is_value;

/// A column with more distinct texts than this is free text or an identifier.
const MOST_TEXTS: usize = 2_000;

pub(super) fn note(table: &mut Table) {
    for (name, column) in table.names.iter().zip(&table.columns) {
        let Some(column) = column else { continue };
        for doubt in [lookalikes(column), stray_label(column)]
            .into_iter()
            .flatten()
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

/// A Stata label among unlabelled numbers, such as 999 for an unknown age.
fn stray_label(column: &Column) -> Option<String> {
    if column.labels.is_empty() || !column.is_numeric() {
        return None;
    }
    column.cells().find_map(|cell| {
        let Cell::Number(value) = cell else { return None };
        Some(format!(
            "{value} has the label {} but is read as a number. If it stands for an unknown value, list it under `missing`",
            quote(column.label(value)?)
        ))
    })
}
