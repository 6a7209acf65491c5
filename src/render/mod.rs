//! Results as tables, figures and pages.

pub(crate) mod assessment;
pub(crate) mod bulletin;
pub(crate) mod overview;
mod page;
pub(crate) mod plot;
pub(crate) mod prediction;
pub(crate) mod reconstruction;
pub(crate) mod report;
mod standings;
pub(crate) mod table;
pub(crate) mod trial;
mod workbook;
