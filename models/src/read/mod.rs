//! From users' files to cohorts, life tables and first drafts of a model.

mod background;
mod cohort;
pub mod draft;
pub mod life_table;

pub use cohort::people::{people_in, read_people};
pub use cohort::settle::no_unit;
