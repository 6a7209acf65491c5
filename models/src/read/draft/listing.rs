//! Ages and times as case listings print them: `63 years`, `85+ years`, `0089`, `Unknown`.

use crate::read::cohort::durations::stated_unit;
use survival::time::TimeUnit;
use tables::{Categories, Table};

/// More words than this make a column one of categories.
const MOST_UNKNOWNS: usize = 3;

/// What a column of ages or times needs stated, beside its name.
pub(super) struct Listing {
    /// The words that stand for an unknown value.
    pub unknown: Vec<String>,
    /// The unit that the cells state.
    pub unit: Option<TimeUnit>,
    pub highest: f64,
    /// Where the open band starts.
    pub open_from: Option<f64>,
    pub has_bands: bool,
    pub is_whole: bool,
    /// Whether its numbers have leading zeros, as SEER's completed months do.
    pub is_padded: bool,
}

impl Listing {
    pub fn of(table: &Table, name: &str, found: &Categories) -> Option<Self> {
        let has_digit = |level: &&String| level.contains(|letter: char| letter.is_ascii_digit());
        let unknown: Vec<String> = (found
            .levels
            .iter()
            .filter(|level| !has_digit(level))
            .cloned())
        .collect();
        if unknown.len() > MOST_UNKNOWNS || 2 * unknown.len() >= found.levels.len() {
            return None;
        }
        let is_padded = |level: &String| {
            level.len() > 2
                && level.starts_with('0')
                && level.bytes().all(|byte| byte.is_ascii_digit())
        };
        let mut listing = Self {
            unknown: unknown.clone(),
            unit: None,
            highest: 0.0,
            open_from: None,
            has_bands: false,
            is_whole: true,
            is_padded: found.levels.iter().any(is_padded),
        };
        for span in (0..table.rows())
            .map(table.spans(name, &unknown).ok()?)
            .filter(|span| !span.from.is_nan())
        {
            listing.highest = listing.highest.max(span.from);
            listing.is_whole &= span.from.fract() == 0.0;
            if span.to.is_infinite() {
                listing.open_from = Some(
                    listing
                        .open_from
                        .map_or(span.from, |from| from.max(span.from)),
                );
            } else {
                listing.has_bands |= span.to > span.from;
            }
            listing.unit = listing.unit.or(stated_unit(span));
        }
        Some(listing)
    }

    /// Whether it is written as only a listing of completed years or months is.
    pub fn is_completed(&self) -> bool {
        let is_coarse = matches!(self.unit, Some(TimeUnit::Months | TimeUnit::Years));
        self.is_whole && (is_coarse || self.is_padded || self.has_bands || self.open_from.is_some())
    }

    /// A first guess at the mean of the open band: patients of 85 and over average about 89.
    pub fn open_value(&self) -> Option<f64> {
        self.open_from
            .map(|from| from + ((105.0 - from) / 5.0).clamp(1.0, 8.0).round())
    }
}
