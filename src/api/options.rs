//! Checks of options that several tasks take.

use crate::error::{Result, bad_option};

pub(super) fn is_time(time: &f64) -> bool {
    *time > 0.0 && time.is_finite()
}

/// The probability of the intervals.
pub(super) fn level(given: Option<f64>) -> Result<f64> {
    match given.unwrap_or(survival::LEVEL) {
        level if 0.0 < level && level < 1.0 => Ok(level),
        level => Err(bad_option(
            "level",
            format!("{level} is not the probability of an interval"),
            "write 0.9 for 90%",
        )),
    }
}
