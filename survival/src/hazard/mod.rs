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
    let uniform = values.iter().all(|value| *value == values[0]);
    engine::column(if uniform { &values[..1] } else { values }, device)
}

fn compact_map(values: &[f64], device: &Device, map: impl Fn(f64) -> f64) -> Tensor<1> {
    compact(
        &values.iter().map(|&value| map(value)).collect::<Vec<_>>(),
        device,
    )
}
