//! Neighbour graphs and their sparse precision matrices.
//!
//! A [`Graph`] is read from a file or built from edges. A [`Field`] turns it into an ICAR, BYM2 or
//! Leroux prior, scaled by component and summing to zero exactly. A [`Map`] holds outlines for drawing.
//!
//! ```
//! use graunt_spatial::{Field, Graph, ReadOptions};
//!
//! let graph = Graph::parse("from,to\nnorth,centre\ncentre,south\n", &ReadOptions::default())?;
//! let field = Field::icar(&graph)?;
//! assert_eq!(field.coefficients(), 2);
//! # Ok::<(), feedback::Diagnostic>(())
//! ```

mod error;
mod field;
mod graph;
mod laplacian;
mod map;
mod matching;
mod read;

pub use field::Field;
pub use graph::Graph;
pub use linalg::Entry;
pub use map::{Area, Contiguity, Map, Point};
pub use read::ReadOptions;
