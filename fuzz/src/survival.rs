//! The part of the `survival` crate that life-table files need, so that no target builds burn.

#[path = "../../survival/src/life_table/mod.rs"]
pub mod life_table;
#[path = "../../survival/src/time.rs"]
pub mod time;
