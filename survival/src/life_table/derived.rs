//! Life tables made from others: a multiple, and the mortality of a mix of people as it ages.

use super::{Error, LifeTable, Person};

/// A mix is followed for this many years, in steps of at most a month.
const YEARS: u32 = 125;
const STEPS_PER_YEAR: u32 = 12;
/// A mix of more people than this has too many birthdays to keep, and none of them matters.
const MOST_EXACT: usize = 16;
/// Ends of steps that are closer than this many years are one.
const SHORTEST_STEP: f64 = 1e-7;

impl LifeTable {
    /// The table with every rate multiplied.
    #[must_use]
    pub fn multiplied(mut self, ratio: f64) -> Self {
        self.rates.iter_mut().for_each(|rate| *rate *= ratio);
        self
    }

    /// The mortality of some people with their weights, as a table whose ages are years since
    /// diagnosis. Its survival is their mean survival, so the frail leave the mix first.
    pub fn of_mix(&self, mix: &[(Person, f64)]) -> Result<Self, Error> {
        let mut ends = Vec::from_iter(
            (0..=YEARS * STEPS_PER_YEAR).map(|step| f64::from(step) / f64::from(STEPS_PER_YEAR)),
        );
        for &(person, _) in mix.iter().filter(|_| mix.len() <= MOST_EXACT) {
            ends.extend(
                self.path(person, 0.0, YEARS.into())
                    .flatten()
                    .map(|cell| cell.end),
            );
        }
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|later, earlier| *later - *earlier < SHORTEST_STEP);
        let (mut log_alive, mut cumulative) = (vec![Vec::new(); ends.len()], vec![0.0; ends.len()]);
        for &(person, weight) in mix {
            self.cumulative_hazard(person, ends.iter().copied(), &mut cumulative)?;
            (log_alive.iter_mut().zip(&cumulative))
                .for_each(|(terms, cumulative)| terms.push(weight.ln() - cumulative));
        }
        let log_alive = Vec::from_iter(log_alive.iter().map(|terms| linalg::log_sum_exp(terms)));
        let mut builder = Self::builder(Vec::new());
        for (ends, alive) in ends.windows(2).zip(log_alive.windows(2)) {
            builder.push(
                &[],
                None,
                ends[0],
                ((alive[0] - alive[1]) / (ends[1] - ends[0])).max(0.0),
            )?;
        }
        builder.build()
    }
}
