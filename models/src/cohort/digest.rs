//! Hashes of what a model sees, which are the same whichever file or data frame it came from.

use rayon::prelude::*;
use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use super::{Background, Cohort, Covariate};

pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Programs differ in the last bits of a number that they read or write as text, so only 24 count.
fn word(number: f64) -> u64 {
    if number.is_nan() {
        u64::MAX
    } else {
        (number as f32 + 0.0).to_bits().into()
    }
}

fn digest(numbers: impl IntoIterator<Item = f64>) -> u64 {
    numbers.into_iter().map(word).fold(1, mix)
}

impl Covariate {
    /// It is the same for numbers, and for those numbers as levels.
    fn digest(&self) -> u64 {
        match self {
            Self::Numeric(values) => digest(values.iter().copied()),
            Self::Categorical { levels, codes } => {
                let of_level = |level: &String| {
                    level
                        .parse()
                        .map_or_else(|_| xxh3_64(level.as_bytes()), word)
                };
                let words = Vec::from_iter(levels.iter().map(of_level));
                let of_row =
                    |&code: &u32| words.get(code as usize).copied().unwrap_or(word(f64::NAN));
                codes.iter().map(of_row).fold(1, mix)
            }
        }
    }
}

impl Background {
    /// A hash of its ages, years and rates.
    pub fn digest(&self) -> u64 {
        let table = self.table();
        let axes = table
            .ages()
            .iter()
            .copied()
            .chain(table.years().iter().map(|&year| year.into()));
        let of_stratum = |(levels, stratum): (&[u32], _)| {
            let labels = table
                .factors()
                .iter()
                .zip(levels)
                .map(|(factor, &level)| xxh3_64(factor.levels[level as usize].as_bytes()));
            labels.fold(digest(self.rates_of(stratum)), mix)
        };
        // A sum does not depend on the order of the strata.
        table
            .strata()
            .into_iter()
            .map(of_stratum)
            .fold(digest(axes), u64::wrapping_add)
    }
}

impl Cohort {
    /// A hash that tells one sample from another, whatever its order, its unit of time, its last digits and
    /// the names of its columns and levels.
    pub(crate) fn digest_of_sample(&self, factors: &[String]) -> u64 {
        let (last, patients) = (self.last_time(), self.patients());
        let moment = |power: i32, of_events: bool| {
            let term = |row: usize| {
                f64::from(self.event[row] || !of_events) * (self.exit[row] / last).powi(power)
            };
            (1e4 * self.total(term) / patients).round()
        };
        let spread = |name: &String| {
            let totals = self.frame.get(name).map(|factor| self.level_totals(factor));
            totals
                .iter()
                .flatten()
                .map(|level| level.events.powi(2))
                .sum::<f64>()
        };
        let sizes = [
            patients,
            self.events(),
            factors
                .par_iter()
                .map(spread)
                .collect::<Vec<_>>()
                .iter()
                .sum(),
        ];
        digest(
            sizes
                .into_iter()
                .chain([moment(1, false), moment(1, true), moment(2, true)]),
        )
    }

    /// A hash of the times, events and weights, and of any rates that came with them.
    pub fn digest_of_follow_up(&self) -> u64 {
        let own_rates = self.rate.as_deref().filter(|_| self.background.is_none());
        let columns = [
            self.entry.as_deref(),
            Some(&self.exit),
            self.event_after.as_deref(),
            self.frame.weights(),
            own_rates,
        ];
        let events = digest(self.event.iter().map(|&event| event.into()));
        columns
            .into_iter()
            .map(|column| digest(column.into_iter().flatten().copied()))
            .fold(events, mix)
    }

    /// A hash of each covariate, by its name in lower case.
    pub fn digests_of_columns(&self) -> BTreeMap<String, u64> {
        let of_column =
            |name: &str| Some((name.to_lowercase(), self.frame.get(name).ok()?.digest()));
        let names = Vec::from_iter(self.frame.names()).into_par_iter();
        names.filter_map(of_column).collect()
    }
}
