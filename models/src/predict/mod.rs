//! Quantities derived from a fitted model: averaged over patients within each draw, then
//! summarised over draws.
//!
//! A [`question`] and a [`population`] are written as a [`measure`], whose sums are [evaluated](evaluate)
//! exactly or by a checked [`shortcut`], then [integrated](integrate) into draws and [summarised](summarise).

mod evaluate;
mod fitted;
mod integrate;
mod measure;
mod population;
mod question;
mod shortcut;
mod summarise;

pub use fitted::{Fitted, Hazard, Role};
pub use question::quantity::{Argument, Causes, Quantity, Scale};
pub use summarise::partition::Partition;

pub use population::subjects::Subjects;
pub use question::{
    Changes, Contrast, Discount, Held, Level, Measure, OutsideRatio, Population, Precision,
    Question, Setting,
};
pub use summarise::estimate::Estimate;
pub use summarise::result::Prediction;
pub use summarise::scenario::{Destination, Move, Scenario, Scenarios};
