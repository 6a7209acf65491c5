//! Dates without a day. Each stands for the middle of its month, which is at most 16 days off and
//! right on average.

use chrono::NaiveDate;

use super::date::{self, MONTHS, abbreviates};

/// The day that stands for its month.
const MIDDLE_DAY: u32 = 15;

/// Reads `2007-03`, `03/2007`, `Mar 2007` or Stata's `2007m3`.
pub(super) fn from_text(text: &str) -> Option<f64> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let is_year = |part: &&str| part.len() == 4 && part.chars().all(is_digit);
    let separators = ['-', '/', '.', ' ', ','];
    let (year, month) = match text.get(..4).filter(is_year) {
        Some(year) => {
            let rest = &text[4..];
            let numbered =
                (rest.strip_prefix(['m', 'M'])).filter(|rest| rest.starts_with(is_digit));
            (year, numbered.or_else(|| rest.strip_prefix(separators))?)
        }
        None => {
            let (month, year) = text.split_at_checked(text.len().checked_sub(4)?)?;
            let month = Some(month).filter(|month| !month.ends_with(is_digit))?;
            (
                Some(year).filter(is_year)?,
                month.trim_end_matches(separators),
            )
        }
    };
    let month = match abbreviates(month, &MONTHS) {
        Some(index) => index as u32 + 1,
        None if month.len() <= 2 && month.chars().all(is_digit) => month.parse().ok()?,
        None => return None,
    };
    date::days(year.parse().ok()?, month, MIDDLE_DAY)
}

/// Reads 200703 as March 2007.
pub(super) fn from_digits(number: f64) -> Option<f64> {
    let digits = number as u32;
    date::days(digits / 100, digits % 100, MIDDLE_DAY).filter(|_| number.fract() == 0.0)
}

/// Reads a date by a `strftime` pattern that has a year and a month but no day.
pub(super) fn by_pattern(text: &str, pattern: &str) -> Option<f64> {
    let whole_date = NaiveDate::parse_from_str(text, pattern).is_ok();
    let with_day = || date::by_pattern(&format!("{text} {MIDDLE_DAY}"), &format!("{pattern} %d"));
    (!whole_date).then(with_day)?
}

/// The month, if a number could be a year and a month with a point between them, as 2007.03.
pub(super) fn after_the_point(number: f64) -> Option<u32> {
    // Wide enough for a year held in 32 bits.
    const TOLERANCE: f64 = 0.02;
    let hundredths = 100.0 * number.fract();
    let month = hundredths.round();
    ((hundredths - month).abs() < TOLERANCE && (1.0..=12.0).contains(&month))
        .then_some(month as u32)
}
