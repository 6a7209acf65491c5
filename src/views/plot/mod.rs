//! SVG figures from plain numbers. Fill in a figure's fields and call its `svg`.
//!
//! Labels may hold any text. Numbers that cannot be drawn, such as NaN, are left out.

mod axis;
mod bars;
mod canvas;
mod chains;
mod colour;
mod curves;
mod forest;
mod frame;
mod funnel;
mod heat_map;
mod map;
mod numbers;
#[cfg(test)]
mod tests;

use models::predict::Estimate;

pub use axis::Axis;
pub use bars::Bars;
pub use canvas::{Canvas, stacked};
pub use chains::Chains;
pub use curves::{Curves, Mark, Series, Tally};
pub use forest::Forest;
pub use funnel::Funnel;
pub use heat_map::HeatMap;
pub use map::Choropleth;
pub use numbers::{duration, number, rounded, with_limits};

/// An estimate with its interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    value: f64,
    lower: f64,
    upper: f64,
}

impl Interval {
    /// An estimate between two limits.
    pub fn new(value: f64, lower: f64, upper: f64) -> Self {
        Self {
            value,
            lower,
            upper,
        }
    }

    /// A value drawn without an interval.
    pub fn exact(value: f64) -> Self {
        Self::new(value, f64::NAN, f64::NAN)
    }

    pub fn of_mean(estimate: &Estimate) -> Self {
        Self::new(estimate.mean, estimate.lower, estimate.upper)
    }

    pub fn of_median(estimate: &Estimate) -> Self {
        Self::new(estimate.median, estimate.lower, estimate.upper)
    }

    fn ends(self) -> [f64; 2] {
        [self.lower, self.upper]
    }

    fn has_ends(self) -> bool {
        self.lower <= self.upper
    }
}

impl From<[f64; 3]> for Interval {
    fn from([value, lower, upper]: [f64; 3]) -> Self {
        Self::new(value, lower, upper)
    }
}
