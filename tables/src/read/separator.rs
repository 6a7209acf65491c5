//! What separates the cells of a text file.

use super::header::usual_width;
use super::record::Record;
use crate::values::is_value;

const USUAL: [u8; 4] = *b"\t;|,";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// An ASCII character.
    Byte(u8),
    /// Any run of spaces and tabs.
    Whitespace,
}

impl Separator {
    pub fn parse(text: &str) -> Option<Self> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Some(Self::Byte(b'\t')),
            b"whitespace" | b"space" | b" " => Some(Self::Whitespace),
            &[byte] if !byte.is_ascii_alphanumeric() && byte != b'"' => Some(Self::Byte(byte)),
            _ => None,
        }
    }

    pub fn is(self, byte: u8) -> bool {
        match self {
            Self::Byte(own) => byte == own,
            Self::Whitespace => byte == b' ' || byte == b'\t',
        }
    }

    /// Chooses the separator under which the first lines look most like a table.
    pub fn detect(lines: &[String]) -> Self {
        let mut best = (Self::Byte(b','), 0.0);
        for separator in USUAL.map(Self::Byte).into_iter().chain([Self::Whitespace]) {
            let fit = separator.fit(lines);
            // Text holds spaces for other reasons, so they must do clearly better.
            let needed = match (separator, best.0) {
                (Self::Whitespace, Self::Byte(b'\t')) => best.1 * 2.0,
                (Self::Whitespace, _) => best.1 * 1.1,
                _ => best.1,
            };
            if fit > needed {
                best = (separator, fit);
            }
        }
        best.0
    }

    /// The share of rows that have the usual width, times the share of their cells that do not
    /// look like several cells joined by another separator.
    fn fit(self, lines: &[String]) -> f64 {
        let mut records = self.records(lines);
        records.retain(|record| !record.is_blank());
        let width = usual_width(&records);
        let only_words = || !records.iter().flat_map(Record::cells).any(is_value);
        if width < 2 || (self == Self::Whitespace && only_words()) {
            return 0.0;
        }
        let joined = |cell: &str| {
            let other = |byte: u8| USUAL.contains(&byte) && !self.is(byte);
            let two_numbers = || {
                cell.split_whitespace()
                    .filter(|word| is_value(word))
                    .count()
                    > 1
            };
            (cell.bytes().any(other) || two_numbers()) && !is_value(cell)
        };
        let regular = records.iter().filter(|record| record.len() == width);
        let single = regular
            .flat_map(Record::cells)
            .filter(|cell| !joined(cell))
            .count();
        single as f64 / (width * records.len()) as f64
    }

    /// The complete records in the first lines of a file.
    pub fn records(self, lines: &[String]) -> Vec<Record> {
        let mut records = Vec::new();
        let mut record = Record::default();
        for (index, line) in lines.iter().enumerate() {
            if !record.open {
                record.clear(index + 1);
            }
            record.split(line, self);
            if !record.open {
                records.push(record.clone());
            }
        }
        records
    }
}
