//! Text as lines, and lines as records of cells.
//!
//! The `csv` crate is the oracle in the tests, but cannot do this job: it has no runs of spaces as a
//! separator, no spaces before a quote and no bound on a row, and it takes an unclosed quote as one
//! cell that swallows the rest of the file.

use std::io::{self, BufRead};

use super::separator::Separator;
use super::{Request, STATE_ENCODING};
use crate::limits;
use crate::text::trim;

/// The lines of a file, however they end.
pub(super) struct Lines<R> {
    input: R,
    bytes: Vec<u8>,
    after_return: bool,
    /// The number of the last line read, from 1.
    pub number: usize,
}

impl<R: BufRead> Lines<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            bytes: Vec::new(),
            after_return: false,
            number: 0,
        }
    }

    /// What follows the last line that was read.
    pub fn rest(mut self) -> io::Result<R> {
        let is_ending = self.after_return && self.input.fill_buf()?.starts_with(b"\n");
        self.input.consume(usize::from(is_ending));
        Ok(self.input)
    }

    /// Puts the next line in `line`, or returns false at the end.
    pub fn next(&mut self, line: &mut String, request: Request) -> io::Result<bool> {
        if !self.next_bytes()? {
            return Ok(false);
        }
        self.number += 1;
        if request.encoding.is_some() && str::from_utf8(&self.bytes).is_err() {
            let problem = format!(
                "row {} is not UTF-8. To read it, {STATE_ENCODING}",
                self.number
            );
            return Err(io::Error::other(problem));
        }
        line.clear();
        line.push_str(
            &request
                .decoder
                .decode(&self.bytes, request.encoding.is_some()),
        );
        Ok(true)
    }

    fn next_bytes(&mut self) -> io::Result<bool> {
        self.bytes.clear();
        loop {
            let buffer = self.input.fill_buf()?;
            let Some(&first) = buffer.first() else {
                return Ok(!self.bytes.is_empty());
            };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = buffer
                .iter()
                .position(|&byte| matches!(byte, b'\n' | b'\r' | 0));
            let length = end.unwrap_or(buffer.len());
            self.bytes.extend_from_slice(&buffer[..length]);
            let ending = end.map(|end| buffer[end]);
            self.input.consume(length + usize::from(ending.is_some()));
            if ending == Some(0) {
                return Err(io::Error::other(format!(
                    "row {} holds binary data, not text. Save the table as CSV, Stata, Excel or Parquet",
                    self.number + 1
                )));
            }
            if self.bytes.len() > limits::ROW_BYTES {
                return Err(io::Error::other(format!(
                    "row {} is longer than the limit of {} MB. Check that the file is a table",
                    self.number + 1,
                    limits::ROW_BYTES >> 20
                )));
            }
            if ending.is_some() {
                self.after_return = ending == Some(b'\r');
                return Ok(true);
            }
        }
    }
}

/// One row's cells, trimmed and without their quotes.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    letters: String,
    ends: Vec<usize>,
    /// The cells that a spreadsheet stores as numbers, which have no decimal mark to tell.
    numbers: Vec<Option<f64>>,
    /// The row's number in the file, from 1.
    pub number: usize,
    /// The last cell's quote is still open, so the record goes on in the next line.
    pub open: bool,
    pub starts_quoted: bool,
}

impl Record {
    pub fn clear(&mut self, number: usize) {
        self.letters.clear();
        self.ends.clear();
        self.numbers.clear();
        (self.number, self.open, self.starts_quoted) = (number, false, false);
    }

    pub fn push(&mut self, cell: &str) {
        self.letters.push_str(cell);
        self.ends.push(self.letters.len());
    }

    pub fn push_number(&mut self, number: f64) {
        self.numbers.resize(self.len(), None);
        self.numbers.push(Some(number));
        self.push(&number.to_string());
    }

    /// Drops cells, or adds empty ones.
    pub fn resize(&mut self, cells: usize) {
        self.ends.resize(cells, self.letters.len());
    }

    pub fn stored_number(&self, index: usize) -> Option<f64> {
        self.numbers.get(index).copied().flatten()
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn bytes(&self) -> usize {
        self.letters.len() + self.ends.len()
    }

    /// The cell at this position, which is empty past the record's end.
    #[inline]
    pub fn cell(&self, index: usize) -> &str {
        let Some(&end) = self.ends.get(index) else {
            return "";
        };
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        trim(&self.letters[start..end])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.cell(index))
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    pub fn is_blank(&self) -> bool {
        self.filled().next().is_none()
    }

    /// Adds the cells of a line, which continues the last cell if its quote is open.
    pub fn split(&mut self, line: &str, separator: Separator) {
        let spaced = separator == Separator::Whitespace;
        let mut rest = if spaced && !self.open {
            line.trim_ascii()
        } else {
            line
        };
        if self.open {
            self.letters.push('\n');
        }
        loop {
            if !self.open {
                let padding = |&byte: &u8| {
                    byte == b' ' && (spaced || !separator.is(byte)) || spaced && byte == b'\t'
                };
                rest = &rest[rest.bytes().take_while(padding).count()..];
                // Spreadsheets keep a code's leading zeros when it is written ="007".
                if let Some(inside) = rest.strip_prefix('"').or_else(|| rest.strip_prefix("=\"")) {
                    self.starts_quoted |= self.ends.is_empty();
                    (self.open, rest) = (true, inside);
                }
            }
            while self.open {
                let Some((inside, after)) = rest.split_once('"') else {
                    return self.letters.push_str(rest);
                };
                self.letters.push_str(inside);
                (self.open, rest) = after
                    .strip_prefix('"')
                    .map_or((false, after), |rest| (true, rest));
                if self.open {
                    self.letters.push('"');
                }
            }
            let Some(end) = rest.bytes().position(|byte| separator.is(byte)) else {
                return self.push(rest);
            };
            self.push(&rest[..end]);
            rest = &rest[end + 1..];
        }
    }
}
