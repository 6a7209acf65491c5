//! The sums over patients from which every quantity is made.

use std::ops::{AddAssign, Mul};

use rayon::prelude::*;

/// A number in which weighted survival can be added up.
pub(crate) trait Amount:
    Copy + Default + Send + Sync + AddAssign + Mul<f64, Output = Self>
{
}

impl Amount for f64 {}
impl Amount for Scaled {}

/// `factor` × exp(−`cumulative`), which keeps the ratio of two survivals that would underflow.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scaled {
    pub factor: f64,
    pub cumulative: f64,
}

impl Scaled {
    /// Its value, times exp(`cumulative`).
    pub fn relative_to(self, cumulative: f64) -> f64 {
        if self.factor == 0.0 {
            0.0
        } else {
            self.factor * (cumulative - self.cumulative).exp()
        }
    }
}

impl AddAssign for Scaled {
    fn add_assign(&mut self, other: Self) {
        if self.factor == 0.0 {
            *self = other;
        } else if other.factor != 0.0 {
            let cumulative = self.cumulative.min(other.cumulative);
            *self = Self {
                factor: self.relative_to(cumulative) + other.relative_to(cumulative),
                cumulative,
            };
        }
    }
}

impl Mul<f64> for Scaled {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            factor: self.factor * factor,
            ..self
        }
    }
}

/// Whose sums are meant: a group's, in one arm and under one of the effects that are tried in turn.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub copy: usize,
    pub arm: usize,
    pub group: usize,
}

impl Place {
    /// In the first copy, which is usually the only one.
    pub fn of(arm: usize, group: usize) -> Self {
        Self {
            copy: 0,
            arm,
            group,
        }
    }
}

/// Sums by draw, copy, arm, group and output.
#[derive(Clone)]
pub(crate) struct Sums<T = f64> {
    values: Vec<T>,
    draws: usize,
    shape: [usize; 4],
}

impl Sums {
    /// These sums less those of `other`, which has the same shape.
    #[must_use]
    pub fn less(mut self, other: &Self) -> Self {
        linalg::add_scaled(&mut self.values, -1.0, &other.values);
        self
    }

    pub fn is_finite(&self) -> bool {
        self.values.iter().all(|sum| sum.is_finite())
    }
}

impl<T: Amount> Sums<T> {
    pub fn zeros(draws: usize, shape: [usize; 4]) -> Self {
        Self {
            values: vec![T::default(); draws * shape.iter().product::<usize>()],
            draws,
            shape,
        }
    }

    pub fn draws(&self) -> usize {
        self.draws
    }

    fn range(&self, draw: usize, place: Place) -> std::ops::Range<usize> {
        let [copies, arms, groups, outputs] = self.shape;
        let row = ((draw * copies + place.copy) * arms + place.arm) * groups + place.group;
        row * outputs..(row + 1) * outputs
    }

    /// The outputs of one draw, at a copy, an arm and a group.
    pub fn get(&self, draw: usize, place: Place) -> &[T] {
        &self.values[self.range(draw, place)]
    }

    pub fn get_mut(&mut self, draw: usize, place: Place) -> &mut [T] {
        let range = self.range(draw, place);
        &mut self.values[range]
    }

    /// Replaces the draws at some `positions` with those of `other`, in order.
    pub fn replace(&mut self, positions: &[usize], other: &Self) {
        let size = self.shape.iter().product::<usize>();
        for (&draw, values) in positions.iter().zip(other.values.chunks(size.max(1))) {
            self.values[draw * size..][..size].copy_from_slice(values);
        }
    }

    /// All the sums of each draw, place by place.
    pub fn par_draws_mut(&mut self) -> impl IndexedParallelIterator<Item = &mut [T]> {
        self.values
            .par_chunks_mut(self.shape.iter().product::<usize>().max(1))
    }

    /// The draws at some `positions`.
    pub fn select(&self, positions: &[usize]) -> Self {
        let size = self.shape.iter().product::<usize>();
        let values = positions
            .iter()
            .flat_map(|draw| &self.values[draw * size..][..size]);
        Self {
            values: values.copied().collect(),
            draws: positions.len(),
            shape: self.shape,
        }
    }

    /// Every copy, arm and group.
    pub fn places(&self) -> impl Iterator<Item = Place> + use<T> {
        let [copies, arms, groups, _] = self.shape;
        (0..copies * arms * groups).map(move |at| Place {
            copy: at / (arms * groups),
            arm: at / groups % arms,
            group: at % groups,
        })
    }

    /// Turns each later arm's difference from the first into its own sums.
    pub fn add_first_arm(&mut self) {
        let [_, arms, groups, outputs] = self.shape;
        for of_copy in self.values.chunks_mut((arms * groups * outputs).max(1)) {
            let (first, later) = of_copy.split_at_mut(groups * outputs);
            later
                .iter_mut()
                .zip(first.iter().cycle())
                .for_each(|(sum, base)| *sum += *base);
        }
    }

    /// Multiplies each group's sums by its factor in each draw, and adds up each run of `together` groups.
    pub fn pooled(&self, factors: &[Vec<f64>], together: usize) -> Self {
        let [copies, arms, groups, outputs] = self.shape;
        let mut pooled = Self::zeros(factors.len(), [copies, arms, groups / together, outputs]);
        for (draw, factors) in factors.iter().enumerate() {
            for place in self.places() {
                let group = place.group / together;
                let sums = pooled.get_mut(draw, Place { group, ..place }).iter_mut();
                (sums.zip(self.get(draw, place)))
                    .for_each(|(sum, value)| *sum += *value * factors[place.group]);
            }
        }
        pooled
    }
}
