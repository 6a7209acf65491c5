//! Climbing a log-density and measuring its curvature.

mod climb;
mod curvature;
mod evaluator;
mod flat;
mod maximum;
mod mean_field;
mod peaks;
mod rays;
mod wall;

pub(crate) use crate::point::Point;
pub(crate) use climb::{Limits, climb};
pub(crate) use curvature::{DIRECTIONS_AT_ONCE, Differences, curvature_along, curvature_in};
pub(crate) use evaluator::{Evaluator, Objective};
pub use maximum::{Maximum, Refit, maximise};
pub(crate) use mean_field::mean_field;
pub(crate) use peaks::{Peaks, Search, fit_nested, has_valley};
pub(crate) use wall::Wall;
