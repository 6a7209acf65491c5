//! Climbing a log-density and measuring its curvature.

mod climb;
mod curvature;
mod evaluator;
mod maximum;

pub(crate) use climb::{Limits, climb};
pub(crate) use curvature::{Differences, curvature_along, curvature_in};
pub(crate) use evaluator::{Evaluator, Objective, Point};
pub use maximum::{Maximum, Refit, maximise};
