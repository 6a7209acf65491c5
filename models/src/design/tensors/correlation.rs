//! Correlated random effects in the modified Cholesky form of Chen and Dunson: uⱼ = eⱼ + Σ bⱼᵢ eᵢ over
//! i < j, with independent own parts e. The sampler moves e, and the slots hold u.

use std::ops::{Add, Div, Mul, Range};

use engine::Tensor;

use crate::design::{Cluster, Coefficients};

pub(crate) struct Correlation {
    pub cluster: Cluster,
    /// The slot of each slope's standard deviation, and of each pair's correlation.
    pub derived: Vec<([usize; 2], usize)>,
}

trait Number: Clone + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    fn root(self) -> Self;
}

impl Number for f64 {
    fn root(self) -> Self {
        self.sqrt()
    }
}

impl Number for Tensor<1> {
    fn root(self) -> Self {
        self.sqrt()
    }
}

impl Correlation {
    /// The slots of a component's first effect, of its own deviation, and of its loadings.
    fn component(&self, index: usize) -> (usize, usize, &[usize]) {
        match index.checked_sub(1).map(|at| &self.cluster.slopes[at]) {
            Some(slope) => (slope.first_slot, slope.sd_slot, &slope.loadings),
            None => (self.cluster.first_slot, self.cluster.sd_slot, &[]),
        }
    }

    /// A component's effects, from the `own` parts that start at each first slot.
    fn effects<T: Number>(
        &self,
        index: usize,
        own: impl Fn(usize) -> T,
        slot: impl Fn(usize) -> T,
    ) -> T {
        let (first, _, loadings) = self.component(index);
        (loadings.iter().enumerate()).fold(own(first), |sum, (other, &loading)| {
            sum + slot(loading) * own(self.component(other).0)
        })
    }

    fn covariance<T: Number>(&self, [row, column]: [usize; 2], slot: &impl Fn(usize) -> T) -> T {
        let through = |part: usize| {
            let sd = slot(self.component(part).1);
            let loadings = [row, column]
                .into_iter()
                .filter_map(|index| self.component(index).2.get(part));
            loadings.fold(sd.clone() * sd, |product, &loading| product * slot(loading))
        };
        (1..=column).map(through).fold(through(0), Add::add)
    }

    fn derive<T: Number>(&self, [row, column]: [usize; 2], slot: impl Fn(usize) -> T) -> T {
        let sd = |index: usize| self.covariance([index, index], &slot).root();
        match row == column {
            true => sd(row),
            false => self.covariance([row, column], &slot) / (sd(row) * sd(column)),
        }
    }

    /// Turns `slots` that hold own parts into those that hold effects.
    pub fn complete(&self, slots: &mut [f64]) {
        // Later components first, so that each reads own parts.
        for index in (1..self.cluster.components()).rev() {
            for level in 0..self.cluster.labels.len() {
                slots[self.component(index).0 + level] =
                    self.effects(index, |first| slots[first + level], |slot| slots[slot]);
            }
        }
        for &(pair, place) in &self.derived {
            slots[place] = self.derive(pair, |slot| slots[slot]);
        }
    }

    /// The same for tensors: those that replace the `plain` ones, each with its slots.
    pub fn pieces(&self, plain: &Coefficients) -> Vec<(Tensor<1>, Vec<usize>)> {
        let all = |first: usize| -> Range<usize> { first..first + self.cluster.labels.len() };
        let slot = |slot: usize| plain.get(slot..slot + 1);
        let effects = (1..self.cluster.components()).map(|index| {
            (
                self.effects(index, |first| plain.get(all(first)), slot),
                all(self.component(index).0).collect(),
            )
        });
        effects
            .chain(
                self.derived
                    .iter()
                    .map(|&(pair, place)| (self.derive(pair, slot), vec![place])),
            )
            .collect()
    }
}
