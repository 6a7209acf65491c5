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
//!
//! [`TASKS`] has each task's [`Schema`], from which the command's flags and the packages' keywords come.

#[doc(hidden)]
pub use crate::options::held;
pub use crate::options::{Adapter, FitInput, Input, Inputs, ModelInput, Sampling};
pub use crate::table::{Cell, ResultTable};
pub use crate::tasks::*;
pub use crate::views::View;
