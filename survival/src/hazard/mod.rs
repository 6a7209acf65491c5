//! Hazard families, each written once as burn tensor code.
//!
//! A [`Family`] turns times into a [`Span`] (data, prepared once) and a [`Predictor`] into a
//! [`Curve`] (parameters). Their meeting, [`Curve::over`], serves the likelihood, external
//! evidence and prediction alike. Every tensor has one entry per row, or one entry for all rows.

mod curve;
mod family;
mod m_spline;
mod parametric;
mod pieces;
mod point;
mod royston_parmar;
#[cfg(test)]
mod tests;
mod waning;

use engine::{Device, Tensor};
use rayon::prelude::*;

pub use curve::{Along, Curve, Predictor, Span};
pub use family::{Family, LevelScale};
pub use m_spline::LevelledSpline;
pub use parametric::Parametric;
pub use point::Point;
pub use royston_parmar::Link;
pub use waning::Waning;

/// Stands for an infinite cumulative hazard, where a product or a difference would make that NaN.
pub const ENDLESS: f64 = 1e300;

/// A column on the device, with one entry if all rows are equal.
pub fn compact(values: &[f64], device: &Device) -> Tensor<1> {
    compact_from(values.len(), |row| values[row], device)
}

/// The same, from the `value` of each of so many `rows`.
pub fn compact_from(
    rows: usize,
    value: impl Fn(usize) -> f64 + Sync,
    device: &Device,
) -> Tensor<1> {
    let differs = |block: std::ops::Range<usize>| {
        let first = value(0);
        block.into_iter().any(|row| value(row) != first)
    };
    let is_uniform = rows > 0 && !linalg::rows::blocks(rows).any(differs);
    engine::column_from(if is_uniform { 1 } else { rows }, value, device)
}

fn compact_map(values: &[f64], device: &Device, map: impl Fn(f64) -> f64 + Sync) -> Tensor<1> {
    compact_from(values.len(), |row| map(values[row]), device)
}
