//! Holds a predicted hazard at or above the population's.
//!
//! Time is cut into steps, and a patient's cumulative hazard rises in each by the greater of the
//! model's and the population's. Only a step in which the two hazards cross has any error.

use engine::{Device, Tensor};

use crate::cohort::Expected;
use crate::error::Result;

/// A step is this share of the time before it, but between a week and half a year.
const STEP_SHARE: f64 = 0.125;
const STEP_YEARS: [f64; 2] = [1.0 / 52.0, 0.5];

/// The population's mortality for the patterns of a chunk.
pub(crate) struct Floor {
    /// Where each step starts, from 0.
    starts: Vec<f64>,
    /// Those, and every time that is asked about, ascending.
    times: Vec<f64>,
    /// Each pattern's row, ascending, with its cumulative hazard and its hazard at `times`.
    patterns: Vec<(u32, Vec<f64>, Vec<f64>)>,
}

/// The model's cumulative hazard at each pattern's starts, and what the floor has added by then.
pub(crate) struct Raised<'a> {
    floor: &'a Floor,
    modelled: Tensor<1>,
    added: Tensor<1>,
}

impl Floor {
    pub fn new(
        expected: &Expected,
        rows: &[u32],
        asked: impl Iterator<Item = f64>,
        year: f64,
    ) -> Result<Self> {
        let mut times = Vec::from_iter(asked);
        let end = times.iter().copied().fold(0.0, f64::max);
        let next = |time: &f64| {
            Some(time + (STEP_SHARE * time).clamp(STEP_YEARS[0] * year, STEP_YEARS[1] * year))
                .filter(|time| *time < end)
        };
        let starts = Vec::from_iter(std::iter::successors(Some(0.0), next));
        times.extend(&starts);
        times.sort_by(f64::total_cmp);
        times.dedup();
        let of_row = |&row: &u32| {
            let mut cumulative = vec![0.0; times.len()];
            expected.cumulative_hazard(row as usize, &times, &mut cumulative)?;
            let rates = times.iter().map(|&time| expected.rate(row as usize, time));
            Ok((row, cumulative, rates.collect::<Result<_>>()?))
        };
        let mut patterns = rows.iter().map(of_row).collect::<Result<Vec<_>>>()?;
        patterns.sort_by_key(|pattern| pattern.0);
        Ok(Self {
            starts,
            times,
            patterns,
        })
    }

    /// The row and the time of every pattern at every start.
    pub fn points(&self) -> (Vec<u32>, Vec<f64>) {
        (self.patterns.iter())
            .flat_map(|pattern| self.starts.iter().map(|&start| (pattern.0, start)))
            .unzip()
    }

    fn place(&self, time: f64) -> usize {
        self.times
            .partition_point(|known| *known < time)
            .min(self.times.len() - 1)
    }

    /// `modelled` is the cumulative hazard at the [`points`](Self::points).
    pub fn raise(&self, modelled: Tensor<1>, device: &Device) -> Raised<'_> {
        let (steps, count) = (self.starts.len(), self.starts.len() * self.patterns.len());
        // The entry so many steps earlier in the same pattern, or else its first.
        let earlier = |values: &Tensor<1>, lag: usize| {
            let places = Vec::from_iter((0..count).map(|at| (at - lag.min(at % steps)) as u32));
            values.clone().select(0, engine::indices(&places, device))
        };
        let population = (self.patterns.iter()).flat_map(|pattern| {
            self.starts
                .iter()
                .map(|&start| pattern.1[self.place(start)])
        });
        let modelled = modelled.expand([count]).clamp_max(CERTAIN_DEATH);
        let shortfall = engine::column(&Vec::from_iter(population), device) - modelled.clone();
        let mut added = (shortfall.clone() - earlier(&shortfall, 1)).clamp_min(0.0);
        // Running totals by doubling (Hillis and Steele). Each pattern's first entry is 0.
        for lag in (0..).map(|round| 1 << round).take_while(|lag| *lag < steps) {
            added = added.clone() + earlier(&added, lag);
        }
        Raised {
            floor: self,
            modelled,
            added,
        }
    }
}

/// No floor changes survival after this cumulative hazard.
const CERTAIN_DEATH: f64 = 1e4;

impl Raised<'_> {
    /// The log hazard and the cumulative hazard of some `rows`, at one time or at one for each.
    pub fn apply(
        &self,
        rows: &[u32],
        times: &[f64],
        [log_hazard, cumulative]: [Tensor<1>; 2],
        device: &Device,
    ) -> [Tensor<1>; 2] {
        let floor = self.floor;
        let (mut places, mut rises, mut log_rates) = (Vec::new(), Vec::new(), Vec::new());
        for (row, &time) in rows.iter().zip(times.iter().cycle()) {
            let pattern = floor.patterns.partition_point(|pattern| pattern.0 < *row);
            let step = floor.starts.partition_point(|start| *start <= time) - 1;
            let (_, population, rates) = &floor.patterns[pattern];
            places.push((pattern * floor.starts.len() + step) as u32);
            rises.push(population[floor.place(time)] - population[floor.place(floor.starts[step])]);
            log_rates.push(rates[floor.place(time)].max(f64::MIN_POSITIVE).ln());
        }
        let at_start =
            |values: &Tensor<1>| values.clone().select(0, engine::indices(&places, device));
        let own_rise = cumulative.clone() - at_start(&self.modelled);
        let in_step = (engine::column(&rises, device) - own_rise).clamp_min(0.0);
        [
            log_hazard
                .expand([rows.len()])
                .max_pair(engine::column(&log_rates, device)),
            cumulative + at_start(&self.added) + in_step,
        ]
    }
}
