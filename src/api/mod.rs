//! Every task of the command, as one request and one result.
//!
//! Start a task's `Request` from its `Default`, set what matters, and [`run`](Task::run) it. Requests
//! and results are serde types, and each input is a path or a value in memory.
//!
//! ```
//! use graunt::api::{Context, Task, estimate};
//! use graunt::{Analysis, DataSpec, EventColumn, Table, TimeColumn, TimeUnit, Values};
//!
//! let columns = [("years", vec![1.0, 2.0, 3.0, 4.0]), ("dead", vec![1.0, 0.0, 1.0, 0.0])];
//! let patients = Table::from_columns("trial", columns.map(|(name, x)| (name, Values::Numbers(x))))?;
//! let time = TimeColumn::new("years", TimeUnit::Years);
//! let analysis = Analysis::new(DataSpec::new("trial", time, EventColumn::new("dead", [1])));
//!
//! let mut request = estimate::Request::default();
//! request.model = analysis.into();
//! request.model.inputs.data = Some(patients.into());
//! request.estimator = estimate::Estimator::KaplanMeier;
//! request.times = vec![3.0];
//! let answer = request.run(&Context::default())?;
//! assert_eq!(answer.output.numbers("mean"), Some(vec![0.375]));
//! # Ok::<(), graunt::Diagnostic>(())
//! ```

pub mod assess;
pub mod bench;
pub mod bulletin;
pub mod check;
pub mod compare;
mod context;
pub mod counts;
pub mod devices;
pub mod draft;
pub mod draws;
pub mod estimate;
pub mod example;
pub mod families;
pub mod figures;
pub mod fit;
mod input;
mod many;
pub mod merge;
mod options;
pub mod partition;
mod portable;
pub mod predict;
pub mod probabilities;
pub mod reconstruct;
pub mod report;
pub mod scenario;
pub mod select;
pub mod simulate;
pub mod standings;
pub mod sweep;
mod trial;
mod work;

pub use context::{Answer, Context, Task};
pub use input::{FitInput, Input, Inputs, ModelInput, format};

pub use crate::render::table::{Cell, ResultTable};
