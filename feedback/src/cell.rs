//! Users' text in a spreadsheet.

use std::borrow::Cow;

/// Makes users' text safe as a cell of a CSV file: text that a spreadsheet would run as a formula
/// gets a leading apostrophe. Plain signed numbers stay as they are.
pub fn safe_cell(text: &str) -> Cow<'_, str> {
    match needs_guard(text) {
        true => Cow::Owned(format!("'{text}")),
        false => Cow::Borrowed(text),
    }
}

/// The text that [`safe_cell`] was given.
#[inline]
pub fn unguarded(cell: &str) -> &str {
    let text = cell.strip_prefix('\'').filter(|text| needs_guard(text));
    text.unwrap_or(cell)
}

/// Text that only looks guarded is guarded too, so that it is read back as it was.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || (text.trim_start()).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    is_formula && !text.parse::<f64>().is_ok_and(f64::is_finite)
}
