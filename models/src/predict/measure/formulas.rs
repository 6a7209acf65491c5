//! Each quantity's formula, in the sums over patients.

use super::{Integrals, SUMS, Sum};
use crate::predict::question::quantity::{Quantity, Scale};

impl Integrals {
    /// The output by which a ratio of two sums is divided.
    pub fn denominator(&self, quantity: Quantity, time: f64) -> Option<usize> {
        let mut last = None;
        if quantity.is_ratio() {
            self.combine(quantity, time, 1.0, &mut |sum, mark| {
                last = self.places[mark * SUMS + sum as usize];
                1.0
            });
        }
        last
    }

    /// A quantity from each `output` of one group in one draw, whose patients weigh `total`.
    pub fn finish(
        &self,
        quantity: Quantity,
        argument: f64,
        total: f64,
        output: impl Fn(usize) -> f64,
    ) -> f64 {
        let mut read = |sum: Sum, mark: usize| {
            self.places[mark * SUMS + sum as usize].map_or(f64::NAN, |at| output(at) / total)
        };
        let value = self.combine(quantity, argument, total, &mut read);
        // Rounding and interpolation can pass a limit by a hair. Two separate models can truly disagree.
        match quantity.scale() {
            _ if self.separate_overall
                && quantity.is_crude()
                && quantity != Quantity::CumulativeIncidence =>
            {
                value
            }
            Scale::Probability => value.clamp(0.0, 1.0),
            _ => value.clamp(0.0, f64::INFINITY),
        }
    }

    /// `mean` gives a sum per patient.
    pub(super) fn combine(
        &self,
        quantity: Quantity,
        time: f64,
        total: f64,
        mean: &mut dyn FnMut(Sum, usize) -> f64,
    ) -> f64 {
        type Mean<'a> = &'a mut dyn FnMut(Sum, usize) -> f64;
        let mark = self.mark(time);
        let so_far = |mean: Mean, sum| (1..=mark).map(|stretch| mean(sum, stretch)).sum::<f64>();
        // Cancer, other causes and survival add up to 1 because one of them is found by subtraction.
        let crude = |mean: Mean| match self.separate_overall {
            true => {
                let cancer = so_far(mean, Sum::CancerDeaths);
                (cancer, 1.0 - mean(Sum::Overall, mark) - cancer)
            }
            false => {
                let other = so_far(mean, Sum::OtherDeaths);
                (1.0 - mean(Sum::Alive, mark) - other, other)
            }
        };
        match quantity {
            Quantity::NetSurvival => mean(Sum::Net, mark),
            Quantity::Survival if self.separate_overall => mean(Sum::Overall, mark),
            Quantity::Survival => mean(Sum::Alive, mark),
            Quantity::ConditionalSurvival => {
                mean(Sum::Alive, mark) / mean(Sum::Alive, self.mark(self.earlier(time)))
            }
            Quantity::ExcessHazard | Quantity::HazardRatio => {
                mean(Sum::NetDensity, mark) / mean(Sum::Net, mark)
            }
            Quantity::Hazard => mean(Sum::Density, mark) / mean(Sum::Alive, mark),
            Quantity::RestrictedMean => so_far(mean, Sum::TimeAlive),
            Quantity::Mean if self.background || self.discount > 0.0 => {
                so_far(mean, Sum::TimeAlive)
            }
            Quantity::Mean => {
                // Past the horizon T survival falls like t^−k with k = T h(T), so the area left is
                // S T / (k − 1), or infinite if k ≤ 1.
                let (horizon, alive) = (self.marks[mark], mean(Sum::Net, mark));
                let power = horizon * mean(Sum::NetDensity, mark) / alive;
                let tail = if alive < 1e-200 {
                    0.0
                } else {
                    alive * horizon / (power - 1.0).max(0.0)
                };
                so_far(mean, Sum::TimeAlive) + tail
            }
            Quantity::Median | Quantity::Quantile => self.quantile(time, mean),
            Quantity::CrudeCancer | Quantity::CumulativeIncidence => crude(mean).0,
            Quantity::CrudeOther => crude(mean).1,
            Quantity::Deaths => crude(mean).0 * total,
            Quantity::YearsLost if self.separate_overall => {
                time * crude(mean).0 - so_far(mean, Sum::CancerMoment)
            }
            Quantity::YearsLost => time - so_far(mean, Sum::TimeKept) - time * crude(mean).1,
            Quantity::LifeExpectancyLost => mean(Sum::LifeLost, mark),
            Quantity::CumulativeHazard => 0.0 - mean(Sum::Alive, mark).ln(),
            Quantity::CureFraction => mean(Sum::Cured, 0),
            Quantity::UncuredSurvival => {
                (mean(Sum::Net, mark) - mean(Sum::Cured, 0)) / (1.0 - mean(Sum::Cured, 0))
            }
            Quantity::ExpectedLife => so_far(mean, Sum::TimeExpected),
            Quantity::LossInExpectation => {
                so_far(mean, Sum::TimeExpected) - so_far(mean, Sum::TimeAlive)
            }
            Quantity::LossInExpectationShare if mark == 0 => 0.0,
            Quantity::LossInExpectationShare => {
                1.0 - so_far(mean, Sum::TimeAlive) / so_far(mean, Sum::TimeExpected)
            }
            Quantity::AvoidableDeaths => (1.0 - mean(Sum::Alive, mark)) * total,
        }
    }

    /// Interpolates log time against the log cumulative hazard, which is exact for a Weibull.
    fn quantile(&self, share: f64, mean: &mut dyn FnMut(Sum, usize) -> f64) -> f64 {
        let (mut after, mut end) = (1, self.marks.len());
        while after < end {
            let middle = after.midpoint(end);
            (after, end) = if mean(Sum::Alive, middle) <= 1.0 - share {
                (after, middle)
            } else {
                (middle + 1, end)
            };
        }
        if after == self.marks.len() {
            return f64::INFINITY;
        }
        let after = after.max(2);
        let height = |alive: f64| (-alive.clamp(1e-300, 1.0 - 1e-16).ln()).ln();
        let [low, high] = [after - 1, after].map(|mark| height(mean(Sum::Alive, mark)));
        let (earlier, later) = (self.marks[after - 1], self.marks[after]);
        earlier * (later / earlier).powf((height(1.0 - share) - low) / (high - low))
    }
}
