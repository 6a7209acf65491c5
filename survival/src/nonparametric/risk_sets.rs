//! Who is under observation at each time when anything changes.

use super::Error;
use super::timeline::Timeline;

/// The follow-up of some patients. Each is at risk in (entry, exit], and at time 0 if they enter then.
#[derive(Clone, Copy, Debug)]
pub struct Sample<'a> {
    pub(super) exit: &'a [f64],
    pub(super) event: &'a [bool],
    entry: Option<&'a [f64]>,
    weights: Option<&'a [f64]>,
}

impl<'a> Sample<'a> {
    /// Patients followed from time 0, with the time that each left and whether by the event.
    pub fn new(exit: &'a [f64], event: &'a [bool]) -> Self {
        Self {
            exit,
            event,
            entry: None,
            weights: None,
        }
    }

    /// Adds the time at which each patient came under observation.
    pub fn with_entry(self, entry: Option<&'a [f64]>) -> Self {
        Self { entry, ..self }
    }

    /// Adds the number of patients that each row stands for.
    pub fn with_weights(self, weights: Option<&'a [f64]>) -> Self {
        Self { weights, ..self }
    }

    pub(super) fn entry(&self, row: usize) -> f64 {
        self.entry.map_or(0.0, |entry| entry[row])
    }

    pub(super) fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    fn check(&self) -> Result<(), Error> {
        let rows = self.exit.len();
        if self.event.len() != rows
            || [self.entry, self.weights]
                .iter()
                .flatten()
                .any(|column| column.len() != rows)
        {
            return Err(Error::Input(
                "the columns of a sample differ in length".to_owned(),
            ));
        }
        let usable = |row: usize| {
            let exit = self.exit[row];
            exit.is_finite()
                && (0.0..=exit).contains(&self.entry(row))
                && (0.0..f64::INFINITY).contains(&self.weight(row))
        };
        match (0..rows).find(|&row| !usable(row)) {
            Some(row) => Err(Error::Input(format!(
                "patient {} enters at {} and leaves at {}, with weight {}",
                row + 1,
                self.entry(row),
                self.exit[row],
                self.weight(row)
            ))),
            None => Ok(()),
        }
    }
}

/// A patient's stay, as indices into [`RiskSets::times`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Stay {
    pub row: usize,
    pub first: usize,
    /// One past the last time, for a patient who outstays them all.
    pub last: usize,
}

#[derive(Debug)]
pub(super) struct RiskSets {
    /// Distinct and ascending, from 0.
    pub times: Timeline,
    pub stays: Vec<Stay>,
    pub at_risk: Vec<f64>,
    pub deaths: Vec<f64>,
    pub all_die: Vec<bool>,
    pub last_exit: f64,
    round_off: f64,
}

impl RiskSets {
    /// The risk sets up to the last of `wanted`, which join the times, or else to the end.
    pub fn new(sample: &Sample, wanted: Option<&[f64]>) -> Result<Self, Error> {
        sample.check()?;
        let horizon = wanted.map_or(f64::INFINITY, |times| {
            times.iter().copied().fold(0.0, f64::max)
        });
        let round_off = crate::time::round_off(linalg::mean(sample.exit).max(0.0));
        let observed = |&row: &usize| {
            sample.weight(row) > 0.0
                && (sample.entry(row) + round_off < sample.exit[row] || sample.entry(row) == 0.0)
        };
        let rows = (0..sample.exit.len()).filter(observed);

        let mut times = vec![0.0];
        times.extend(
            wanted
                .unwrap_or_default()
                .iter()
                .filter(|&&time| time > 0.0),
        );
        let ends = rows
            .clone()
            .flat_map(|row| [sample.entry(row), sample.exit[row]]);
        times.extend(ends.filter(|&time| time > 0.0 && time <= horizon + round_off));
        // Positive numbers are ordered as their bits are.
        times.sort_unstable_by_key(|time| time.to_bits());
        times.dedup_by(|time, first| *time - round_off <= *first);
        times.shrink_to_fit();

        let mut sets = Self {
            at_risk: vec![0.0; times.len()],
            deaths: vec![0.0; times.len()],
            all_die: vec![false; times.len()],
            last_exit: rows
                .clone()
                .map(|row| sample.exit[row])
                .fold(f64::NEG_INFINITY, f64::max),
            round_off,
            stays: Vec::new(),
            times: Timeline::new(times),
        };
        let stay = |row| Stay {
            row,
            first: sets.index(sample.entry(row)),
            last: sets.index(sample.exit[row]),
        };
        sets.stays = rows
            .map(stay)
            .filter(|stay| stay.first < sets.times.len())
            .collect();
        // In order of exit, neighbours touch the same parts of every array of times.
        sets.stays
            .sort_unstable_by_key(|stay| (stay.last, stay.row));
        sets.count(sample);
        Ok(sets)
    }

    /// The first of the times that is not before this one, but for round-off.
    #[inline]
    pub fn index(&self, time: f64) -> usize {
        self.times.count_before(time - self.round_off)
    }

    fn count(&mut self, sample: &Sample) {
        // Rows are counted beside their weights, so that an empty risk set is exactly empty.
        let mut changes = vec![(0_i64, 0.0); self.times.len() + 2];
        let mut dying = vec![0_i64; self.times.len()];
        for &Stay { row, first, last } in &self.stays {
            let weight = sample.weight(row);
            for (index, sign) in [(first + usize::from(first > 0), 1), (last + 1, -1)] {
                changes[index].0 += sign;
                changes[index].1 += sign as f64 * weight;
            }
            if sample.event[row] && last < self.times.len() {
                self.deaths[last] += weight;
                dying[last] += 1;
            }
        }
        let (mut rows, mut weight) = (0, 0.0);
        for (index, &dying) in dying.iter().enumerate() {
            rows += changes[index].0;
            weight = if rows == 0 {
                0.0
            } else {
                weight + changes[index].1
            };
            self.at_risk[index] = weight;
            self.all_die[index] = rows > 0 && rows == dying;
        }
    }
}
