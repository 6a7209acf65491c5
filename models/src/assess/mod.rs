//! Judging fits, and comparing models and clusters.

mod checks;
mod conflict;
mod nonparametric;
mod predictive;
mod select;
mod standings;

pub use checks::check_fit;
pub use conflict::conflict;
pub use predictive::{Predictive, predictive};
pub use select::{Step, select};
pub use standings::{Standing, funnel_limits, standings};
