//! Which cells of a column are missing.

use crate::column::{Cell, Column};
use crate::text::trim;
use crate::values::date;

/// What statistical programs, spreadsheets and databases write for a missing value.
const USUAL: [&str; 12] = [
    "NA", ".", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N",
];

/// The usual spellings of a missing value together with the user's own codes.
pub(super) struct Missing {
    dates: Vec<String>,
    numbers: Vec<f64>,
    texts: Vec<bool>,
}

impl Missing {
    pub fn new(column: &Column, codes: &[String]) -> Self {
        let codes: Vec<&str> = codes.iter().map(|code| trim(code)).collect();
        let mut numbers: Vec<f64> = codes.iter().filter_map(|code| code.parse().ok()).collect();
        let labels = &column.labels;
        numbers.extend(labels.codes().filter(|&code| {
            labels
                .of(code)
                .is_some_and(|label| is_listed(label, &codes))
                || labels
                    .level(code)
                    .is_some_and(|level| codes.contains(&&*level))
        }));
        let texts = column.texts().map(|text| is_listed(text, &codes)).collect();
        Self {
            dates: codes.into_iter().map(String::from).collect(),
            numbers,
            texts,
        }
    }

    #[inline]
    pub fn has(&self, cell: Cell) -> bool {
        match cell {
            Cell::Empty => true,
            Cell::Number(value) => !self.numbers.is_empty() && self.numbers.contains(&value),
            Cell::Date(days) => !self.dates.is_empty() && self.dates.contains(&date::iso(days)),
            Cell::Text(index) => self.texts[index],
        }
    }

    /// Counts as missing the texts that spell a missing number, such as `99,0` for 99.
    pub fn include_spellings(&mut self, values: &[Option<f64>]) {
        for (missing, value) in self.texts.iter_mut().zip(values) {
            *missing |= value.is_some_and(|value| self.numbers.contains(&value));
        }
    }
}

pub(super) fn is_listed(text: &str, codes: &[&str]) -> bool {
    // Stata and SAS have further missing values, .a to .z.
    let extended = matches!(text.as_bytes(), [b'.', letter] if letter.is_ascii_alphabetic());
    extended || USUAL.contains(&text) || codes.contains(&text) || is_spreadsheet_error(text)
}

/// Whether a text is what a spreadsheet shows for a formula that failed, in any of its languages:
/// `#VALUE!`, `#DIV/0!`, `#NAME?`, `#¡REF!`, `#NV` or `Err:502`.
pub(crate) fn is_spreadsheet_error(text: &str) -> bool {
    const NOT_AVAILABLE: [&str; 8] = [
        "N/A",
        "NV",
        "N/D",
        "N/B",
        "I/T",
        "Н/Д",
        "SAKNAS",
        "GETTING_DATA",
    ];
    let Some(word) = text.strip_prefix('#') else {
        let code = text.strip_prefix("Err:");
        return code.is_some_and(|code| matches!(code.parse(), Ok(500..600)));
    };
    let shouted = word.ends_with(['!', '?'])
        && word.contains(char::is_uppercase)
        && !word.contains(char::is_lowercase);
    shouted || NOT_AVAILABLE.contains(&word)
}
