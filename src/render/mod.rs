//! Results as tables, figures and pages.

pub(crate) mod overview;
pub(crate) mod plot;
pub(crate) mod report;
mod standings;
pub(crate) mod table;
