//! Users' files as typed columns, with errors that name the cell.
//!
//! [`Table::read`] takes delimited text (plain or gzipped), Stata, Excel and Parquet files, and
//! tells them apart by content. Cells are kept as they were written and get their type when a
//! column is asked for. Whatever a file leaves ambiguous is refused, with the key of [`Format`]
//! that settles it.
//!
//! ```
//! use graunt_tables::{Format, Table};
//!
//! let file = "Sex;Age;Diagnosis\nmale;61,5;31.01.1970\nfemale;70;02.01.1970\n";
//! let table = Table::from_bytes("cohort.csv", file.as_bytes(), &Format::default())?;
//! assert_eq!(table.numbers("age", &[])?, [61.5, 70.0]);
//! assert_eq!(table.dates("diagnosis", &[])?, [30.0, 1.0]);
//! assert_eq!(table.categories("sex", &[])?.levels, ["female", "male"]);
//! # Ok::<(), graunt_tables::Error>(())
//! ```

mod column;
mod error;
mod format;
mod labels;
pub mod limits;
mod memory;
mod read;
mod table;
mod text;
mod values;

pub use error::{Error, Result};
#[doc(inline)]
pub use feedback::safe_cell;
pub use format::Format;
pub use memory::Values;
pub use read::decode::decode;
pub use table::Table;
pub use text::{nearest, reworded};
pub use values::categories::{Categories, MISSING};
#[doc(hidden)]
pub use values::{
    date::century_before,
    date_column::Dates,
    span::{Span, SpanUnit},
};
