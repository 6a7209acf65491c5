//! One column's cells, four bytes each, with every distinct text stored once.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use xxhash_rust::xxh3::xxh3_64;

use crate::labels::Labels;
use crate::text::{compose, trim};
use crate::values::Votes;
use crate::values::date;
use crate::values::number::{Mark, Spelling};
use crate::values::span::SpanUnit;

/// A cell's code is a two-bit kind and a 30-bit payload: an index, or a small integer itself.
const PAYLOAD_BITS: u32 = 30;
const PAYLOAD: u32 = (1 << PAYLOAD_BITS) - 1;
const TEXT: u32 = 0;
const NUMBER: u32 = 1;
const INTEGER: u32 = 2;
const DATE: u32 = 3;
const EMPTY: u32 = PAYLOAD;
const BIAS: i32 = 1 << (PAYLOAD_BITS - 1);

/// Past this many distinct texts a column is continuous, and its numbers are stored as numbers.
const TEXTS_BEFORE_NUMBERS: usize = 1 << 16;
/// Past this many distinct texts a column is an identifier, and repeats are no longer looked for.
const TEXTS_INDEXED: usize = 1 << 20;

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    Number(f64),
    /// Days since 1970-01-01.
    Date(i32),
    /// An index into the column's texts.
    Text(usize),
}

impl Cell {
    /// A word that is the same only for equal cells. Those that are not numbers take the bits of NaNs.
    pub fn key(self) -> u64 {
        match self {
            Self::Number(value) => value.to_bits(),
            Self::Text(index) => 0x7ff9 << 48 | index as u64,
            Self::Date(days) => 0x7ffa << 48 | u64::from(days as u32),
            Self::Empty => u64::MAX,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Column {
    codes: Vec<u32>,
    numbers: Vec<f64>,
    letters: String,
    text_ends: Vec<usize>,
    text_by_hash: HashMap<u64, u32, BuildHasherDefault<Prehashed>>,
    /// The decimal mark of the texts that were stored as numbers.
    pub converted_mark: Option<Mark>,
    pub labels: Labels,
    /// The code of each level, if the column is a factor with an order of its own.
    levels: Option<Vec<u32>>,
    /// The unit of its numbers, where the file's type states one.
    pub unit: Option<SpanUnit>,
    /// The months in each period, where its dates are the first days of months or longer periods.
    pub period_months: Option<u8>,
}

/// Cells that have been read, and are yet to join their column.
#[derive(Clone, Default)]
pub(crate) struct Staged {
    codes: Vec<u32>,
    numbers: Vec<f64>,
    /// The row of each text that the column did not know, and its end in `letters`.
    new_texts: Vec<(usize, usize)>,
    letters: String,
}

enum Known<'a> {
    Code(u32),
    Number(Mark, f64),
    /// A text, with its hash.
    New(Cow<'a, str>, u64),
}

fn code(kind: u32, payload: u32) -> u32 {
    kind << PAYLOAD_BITS | payload
}

/// The code of a finite number, which is added to `numbers` unless it is a small integer.
fn code_of_number(value: f64, numbers: &mut Vec<f64>) -> u32 {
    if value.abs() < f64::from(BIAS) && f64::from(value as i32) == value {
        return code(INTEGER, (value as i32 + BIAS) as u32);
    }
    numbers.push(value);
    code(NUMBER, numbers.len() as u32 - 1)
}

impl Column {
    /// The column whose rows hold the `levels` at these `positions`.
    pub fn of_levels(levels: &[String], mut positions: Vec<u32>, is_factor: bool) -> Self {
        let mut column = Self::default();
        levels.iter().for_each(|level| column.push_text(level));
        let codes = std::mem::take(&mut column.codes);
        for position in &mut positions {
            *position = codes.get(*position as usize).copied().unwrap_or(EMPTY);
        }
        Self {
            codes: positions,
            levels: is_factor.then_some(codes),
            ..column
        }
    }

    /// A factor's levels, in its own order.
    pub fn levels(&self) -> Option<impl Iterator<Item = Cell>> {
        Some(self.levels.as_ref()?.iter().map(|&code| self.decode(code)))
    }

    pub fn push_empty(&mut self) {
        self.codes.push(EMPTY);
    }

    /// Adds a number; NaN is an empty cell, and an infinity is kept as text so that it is refused.
    pub fn push_number(&mut self, value: f64) {
        if value.is_nan() {
            self.push_empty();
        } else if value.is_infinite() {
            self.push_text(&value.to_string());
        } else {
            self.codes.push(code_of_number(value, &mut self.numbers));
        }
    }

    /// Adds the date that is this many days after 1970-01-01, without its time of day.
    pub fn push_date(&mut self, days: f64) {
        if days.abs() < f64::from(BIAS) {
            self.codes
                .push(code(DATE, (days.floor() as i32 + BIAS) as u32));
        } else {
            self.push_number(days);
        }
    }

    /// What a text stands for, as far as the column knows already.
    #[inline]
    fn look_up<'a>(&self, text: &'a str) -> Known<'a> {
        if let Some(integer) = small_integer(text.as_bytes()) {
            return Known::Code(code(INTEGER, (integer + BIAS) as u32));
        }
        let text = compose(trim(text));
        if text.is_empty() {
            return Known::Code(EMPTY);
        }
        let hash = xxh3_64(text.as_bytes());
        let known = || {
            let index = *self.text_by_hash.get(&hash)?;
            (self.text(index as usize) == text).then_some(Known::Code(code(TEXT, index)))
        };
        let number = || match Spelling::of(&text) {
            Spelling::Marked(mark, value) if self.converted_mark.is_none_or(|own| own == mark) => {
                Some(Known::Number(mark, value))
            }
            _ => None,
        };
        // Most cells of a continuous column are new, and most of any other are not.
        let found = match self.converted_mark {
            Some(_) => number().or_else(known),
            None if self.text_count() < TEXTS_BEFORE_NUMBERS => known(),
            None => known().or_else(number),
        };
        found.unwrap_or(Known::New(text, hash))
    }

    fn code_of_text(&mut self, text: &str) -> u32 {
        match self.look_up(text) {
            Known::Code(code) => code,
            Known::Number(mark, value) => {
                self.converted_mark = Some(mark);
                code_of_number(value, &mut self.numbers)
            }
            Known::New(text, hash) => {
                let index = self.text_count() as u32;
                self.letters.push_str(&text);
                self.text_ends.push(self.letters.len());
                if self.text_by_hash.len() < TEXTS_INDEXED {
                    self.text_by_hash.insert(hash, index);
                }
                code(TEXT, index)
            }
        }
    }

    pub fn push_text(&mut self, text: &str) {
        let code = self.code_of_text(text);
        self.codes.push(code);
    }

    /// Does most of the work of [`push_text`](Self::push_text), and changes nothing but `staged`.
    pub fn stage_text(&self, text: &str, staged: &mut Staged) {
        let code = match self.look_up(text) {
            Known::Code(code) => code,
            Known::Number(_, value) if self.converted_mark.is_some() => {
                code_of_number(value, &mut staged.numbers)
            }
            _ => {
                staged.letters.push_str(text);
                staged
                    .new_texts
                    .push((staged.codes.len(), staged.letters.len()));
                EMPTY
            }
        };
        staged.codes.push(code);
    }

    pub fn append(&mut self, staged: &Staged) {
        let (first_row, first_number) = (self.codes.len(), self.numbers.len() as u32);
        let moved = |&code: &u32| code + u32::from(code >> PAYLOAD_BITS == NUMBER) * first_number;
        self.codes.extend(staged.codes.iter().map(moved));
        self.numbers.extend(&staged.numbers);
        let mut start = 0;
        for &(row, end) in &staged.new_texts {
            self.codes[first_row + row] = self.code_of_text(&staged.letters[start..end]);
            start = end;
        }
    }

    /// Frees what only reading needs.
    pub fn finish(&mut self) {
        self.text_by_hash = HashMap::default();
        self.codes.shrink_to_fit();
        self.numbers.shrink_to_fit();
    }

    /// The given rows. The other rows' texts stay, as evidence of how the column is written.
    pub fn select(&self, rows: &[usize]) -> Self {
        Self {
            codes: rows.iter().map(|&row| self.codes[row]).collect(),
            numbers: self.numbers.clone(),
            letters: self.letters.clone(),
            text_ends: self.text_ends.clone(),
            text_by_hash: HashMap::default(),
            labels: self.labels.clone(),
            levels: self.levels.clone(),
            ..*self
        }
    }

    pub fn len(&self) -> usize {
        self.codes.len()
    }

    #[inline]
    pub fn cell(&self, row: usize) -> Cell {
        self.codes
            .get(row)
            .map_or(Cell::Empty, |&code| self.decode(code))
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.codes.iter().map(|&code| self.decode(code))
    }

    #[inline]
    fn decode(&self, code: u32) -> Cell {
        let payload = code & PAYLOAD;
        match code >> PAYLOAD_BITS {
            _ if code == EMPTY => Cell::Empty,
            TEXT => Cell::Text(payload as usize),
            NUMBER => Cell::Number(self.numbers[payload as usize]),
            INTEGER => Cell::Number(f64::from(payload as i32 - BIAS)),
            _ => Cell::Date(payload as i32 - BIAS),
        }
    }

    pub fn text_count(&self) -> usize {
        self.text_ends.len()
    }

    #[inline]
    pub fn text(&self, index: usize) -> &str {
        let start = index
            .checked_sub(1)
            .map_or(0, |before| self.text_ends[before]);
        &self.letters[start..self.text_ends[index]]
    }

    /// The texts that [`Cell::Text`] indexes.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        (0..self.text_count()).map(|index| self.text(index))
    }

    /// The cells that are held as numbers.
    pub fn stored_numbers(&self) -> impl Iterator<Item = f64> {
        self.cells().filter_map(|cell| match cell {
            Cell::Number(value) => Some(value),
            _ => None,
        })
    }

    /// Which decimal marks the column's numbers prove: a point first, a comma second.
    pub fn mark_votes(&self) -> Votes {
        let marks = self.texts().filter_map(|text| Spelling::of(text).mark());
        let mut votes: Votes = marks.map(|mark| mark == Mark::Point).collect();
        if let Some(mark) = self.converted_mark {
            votes.add(mark == Mark::Point, self.numbers.len());
        }
        votes
    }

    /// A cell as its user would recognise it.
    pub fn show(&self, cell: Cell) -> String {
        match cell {
            Cell::Empty => String::new(),
            Cell::Number(value) => (self.labels.level(value)).unwrap_or_else(|| value.to_string()),
            Cell::Date(days) => date::iso(days),
            Cell::Text(index) => self.text(index).to_owned(),
        }
    }
}

/// Reads up to eight digits that print back as they were written.
fn small_integer(digits: &[u8]) -> Option<i32> {
    if !(1..=8).contains(&digits.len()) || (digits[0] == b'0' && digits.len() > 1) {
        return None;
    }
    digits.iter().try_fold(0, |value, digit| {
        digit
            .is_ascii_digit()
            .then(|| 10 * value + i32::from(digit - b'0'))
    })
}

/// A hasher for keys that are hashes already.
#[derive(Default)]
struct Prehashed(u64);

impl Hasher for Prehashed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxh3_64(bytes);
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}
