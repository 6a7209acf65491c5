//! The hospital model's log-likelihood and its hand-derived gradient, in one pass over the rows.

use pulp::{Simd, WithSimd, bytemuck};

use crate::lanes::Lanes;

pub const KNOTS: [f64; 5] = [0.0, 0.28, 1.08, 2.4, 8.0];
pub const INTERVALS: usize = KNOTS.len() - 1;
pub const TILE_ROWS: usize = 64;
/// Columns are padded to a multiple of the widest register.
pub const WIDEST: usize = 8;

// Where each group of parameters starts. The baseline and the age slope are values at the knots.
pub const BASELINE: usize = 0;
pub const AGE_SLOPE: usize = 5;
pub const AGE_BEND: usize = 10;
pub const STAGE: usize = 12;
pub const DEPRIVATION: usize = 13;
pub const AREA: usize = 18;
pub const HOSPITAL: usize = 50;
pub const PARAMETERS: usize = 86;

/// Parameters or their gradient, padded so that any `u8` is a valid index.
pub type Vector = [f64; 256];

#[derive(Clone, Copy)]
pub struct Patient {
    pub age: f64,
    pub age_bends: [f64; 2],
    pub stage: f64,
    pub years: f64,
    pub dead: f64,
    pub rate: f64,
    /// The indices of the patient's deprivation, area and hospital parameters.
    pub levels: [u8; 3],
}

pub struct Tile {
    /// Age, its two spline columns, stage, years, death and background rate.
    columns: [[f64; TILE_ROWS]; 7],
    levels: [[u8; 3]; TILE_ROWS],
    rows: usize,
    intervals: usize,
    has_deaths: bool,
}

impl Tile {
    /// The rows past `patients` are censored at time 0, so they add nothing.
    pub fn new(patients: &[Patient]) -> Self {
        let mut tile = Self {
            columns: [[0.0; TILE_ROWS]; 7],
            levels: [[u8::MAX; 3]; TILE_ROWS],
            rows: patients.len().next_multiple_of(WIDEST),
            intervals: patients.iter().map(Patient::intervals).max().unwrap_or(0),
            has_deaths: patients.iter().any(|patient| patient.dead > 0.0),
        };
        for (row, patient) in patients.iter().enumerate() {
            let Patient {
                age,
                age_bends: [young, old],
                stage,
                years,
                dead,
                rate,
                levels,
            } = *patient;
            for (column, value) in tile
                .columns
                .iter_mut()
                .zip([age, young, old, stage, years, dead, rate])
            {
                column[row] = value;
            }
            tile.levels[row] = levels;
        }
        tile
    }

    // Not inlined, so that it stays scalar: vector gather instructions are slower.
    #[inline(never)]
    fn gather(&self, parameters: &Vector, effects: &mut [f64]) {
        for (effect, levels) in effects.iter_mut().zip(&self.levels[..self.rows]) {
            *effect = levels
                .iter()
                .map(|&level| parameters[usize::from(level)])
                .sum();
        }
    }

    #[inline(never)]
    fn scatter(&self, derivatives: &[f64], gradient: &mut Vector) {
        for (derivative, levels) in derivatives.iter().zip(&self.levels[..self.rows]) {
            for &level in levels {
                gradient[usize::from(level)] += derivative;
            }
        }
    }
}

impl Patient {
    /// How many intervals of follow-up the patient enters.
    pub fn intervals(&self) -> usize {
        KNOTS[..INTERVALS].partition_point(|&knot| knot < self.years)
    }
}

/// One evaluation, which gives the log-likelihood and its gradient.
pub struct Pass<'a> {
    pub tiles: &'a [Tile],
    pub parameters: &'a Vector,
}

impl WithSimd for Pass<'_> {
    type Output = (f64, Vector);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let zero = Lanes(simd, simd.splat_f64s(0.0));
        let mut sums = Sums {
            value: 0.0,
            cumulative: zero,
            dense: [zero; DEPRIVATION],
        };
        let mut gradient = [0.0; 256];
        let mut effects = [0.0; TILE_ROWS];
        for tile in self.tiles {
            tile.gather(self.parameters, &mut effects);
            sums.add_tile(tile, self.parameters, &mut effects[..tile.rows]);
            tile.scatter(&effects, &mut gradient);
        }
        for (entry, lanes) in gradient.iter_mut().zip(sums.dense) {
            *entry = lanes.sum();
        }
        (sums.value - sums.cumulative.sum(), gradient)
    }
}

struct Sums<S: Simd> {
    value: f64,
    cumulative: Lanes<S>,
    dense: [Lanes<S>; DEPRIVATION],
}

impl<S: Simd> Sums<S> {
    /// Replaces each row's summed level effects with the derivative with respect to them.
    #[inline(always)]
    fn add_tile(&mut self, tile: &Tile, parameters: &Vector, effects: &mut [f64]) {
        let simd = self.cumulative.0;
        let (zero, one) = (self.cumulative.splat(0.0), self.cumulative.splat(1.0));
        let mut likelihood = one;
        for (index, effect) in S::as_mut_simd_f64s(effects).0.iter_mut().enumerate() {
            let mut row = [zero; 7];
            for (cell, column) in row.iter_mut().zip(&tile.columns) {
                cell.1 = S::as_simd_f64s(column).0[index];
            }
            let [age, young, old, stage, years, dead, rate] = row;
            let linear = [
                (BASELINE, one),
                (AGE_SLOPE, age),
                (AGE_BEND, young),
                (AGE_BEND + 1, old),
                (STAGE, stage),
            ];
            let mut log_hazard = Lanes(simd, *effect);
            for (parameter, column) in linear {
                log_hazard = column.mul_add(one.splat(parameters[parameter]), log_hazard);
            }

            // Over an exposure d in which the log hazard rises by z, H gains h d g(z).
            let (mut hazard, mut cumulative) = (log_hazard.exp(), zero);
            let mut intervals = [[zero; 3]; INTERVALS];
            for (k, kept) in intervals.iter_mut().enumerate().take(tile.intervals) {
                let width = KNOTS[k + 1] - KNOTS[k];
                let exposure = (years - one.splat(KNOTS[k])).clamp(0.0, width);
                let fraction = exposure * one.splat(1.0 / width);
                let baseline_rise =
                    one.splat(parameters[BASELINE + k + 1] - parameters[BASELINE + k]);
                let age_rise = one.splat(parameters[AGE_SLOPE + k + 1] - parameters[AGE_SLOPE + k]);
                let [growth, mean, mean_slope] =
                    (age.mul_add(age_rise, baseline_rise) * fraction).exp_and_mean();
                let flat = hazard * exposure;
                *kept = [fraction, flat * mean, flat * mean_slope];
                cumulative = cumulative + kept[1];
                hazard = hazard * growth;
            }
            self.cumulative = self.cumulative + cumulative;

            let mut excess_share = zero;
            if tile.has_deaths {
                let total = rate + hazard;
                excess_share = dead * hazard / total;
                likelihood = likelihood * dead.mul_add(total, one - dead);
            }

            let mut from_before = excess_share;
            for (k, &[fraction, gain, gain_slope]) in intervals.iter().enumerate() {
                let to_next = fraction * (excess_share - gain_slope);
                self.add_knot(k, from_before - gain - to_next, age);
                from_before = to_next;
            }
            self.add_knot(INTERVALS, from_before, age);
            let residual = excess_share - cumulative;
            for &(parameter, column) in &linear[2..] {
                self.dense[parameter] = column.mul_add(residual, self.dense[parameter]);
            }
            *effect = residual.1;
        }
        if tile.has_deaths {
            // One logarithm a lane: a product of at most 64 hazards, each over 10⁻⁴, stays in range.
            for product in bytemuck::cast_slice::<_, f64>(std::slice::from_ref(&likelihood.1)) {
                self.value += product.ln();
            }
        }
    }

    #[inline(always)]
    fn add_knot(&mut self, knot: usize, derivative: Lanes<S>, age: Lanes<S>) {
        self.dense[BASELINE + knot] = self.dense[BASELINE + knot] + derivative;
        self.dense[AGE_SLOPE + knot] = age.mul_add(derivative, self.dense[AGE_SLOPE + knot]);
    }
}
