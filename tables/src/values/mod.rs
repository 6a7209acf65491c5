//! From cells as written to numbers, dates and categories.

pub(crate) mod categories;
pub(crate) mod date;
pub(crate) mod date_column;
mod identifiers;
mod missing;
mod month;
pub(crate) mod number;
mod number_column;
pub(crate) mod span;

use date::{DateStyle, Written};
pub(crate) use missing::is_spreadsheet_error;
use number::{Mark, Spelling};

/// How a file writes its numbers and dates: as its user states, and as its first rows show.
#[derive(Clone, Debug, Default)]
pub(crate) struct Conventions {
    pub stated_mark: Option<Mark>,
    pub stated_dates: Option<DateStyle>,
    /// Numbers that prove a decimal point (first) or comma (second).
    pub marks: Votes,
    /// Dates that prove that the day comes first, or second.
    pub day_orders: Votes,
    /// The separator of a text file, which hints at its decimal mark.
    pub separator: Option<u8>,
}

impl Conventions {
    /// Notes what one cell proves.
    pub fn observe(&mut self, text: &str) {
        if let Some(mark) = Spelling::of(text).mark() {
            self.marks.add(mark == Mark::Point, 1);
        } else if let Some(day_first) = Written::of(text).and_then(Written::proves_day_first) {
            self.day_orders.add(day_first, 1);
        }
    }
}

/// Whether a text is a number or a date, and so not a name.
pub(crate) fn is_value(text: &str) -> bool {
    Spelling::of(text) != Spelling::Other || Written::of(text).is_some()
}

/// Whether a text could name a column: it has a letter, and is no value, not even a missing one.
pub(crate) fn is_name(text: &str) -> bool {
    text.contains(char::is_alphabetic)
        && !is_value(text)
        && !missing::is_listed(text, &[])
        && span::Span::parse(text, None).is_none()
}

/// The evidence for each of two readings.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Votes {
    first: usize,
    second: usize,
}

impl Votes {
    pub fn add(&mut self, first: bool, count: usize) {
        *if first {
            &mut self.first
        } else {
            &mut self.second
        } += count;
    }

    /// Whether the first reading has more support, if either has any.
    pub fn majority(self) -> Option<bool> {
        (self.first + self.second > 0).then_some(self.first >= self.second)
    }

    /// Whether it is the first reading that has support, if only one has.
    pub fn unanimous(self) -> Option<bool> {
        self.majority().filter(|_| self.first.min(self.second) == 0)
    }
}

impl FromIterator<bool> for Votes {
    fn from_iter<I: IntoIterator<Item = bool>>(votes: I) -> Self {
        let mut total = Self::default();
        votes.into_iter().for_each(|first| total.add(first, 1));
        total
    }
}
