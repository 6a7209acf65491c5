//! Users' text in a spreadsheet.

use std::borrow::Cow;

/// Makes users' text safe as a cell of a CSV file: text that a spreadsheet would run as a formula
/// gets a leading apostrophe. Plain signed numbers stay as they are.
pub fn safe_cell(text: &str) -> Cow<'_, str> {
    let start = text.trim_start();
    let formula = text.starts_with(['\t', '\r', '\n'])
        || start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if formula && !text.parse::<f64>().is_ok_and(f64::is_finite) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}
