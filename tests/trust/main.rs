//! Answers against simulated truth: whom they average over, whether intervals cover, and when they warn.

mod alarms;
mod averages;
mod coverage;
mod numbers;
mod registry;
mod shortcut;
mod sweep;
