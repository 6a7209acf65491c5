//! Bayesian cancer survival: excess hazards, net survival, area and hospital effects, deaths and
//! years lost under scenarios, and trial extrapolation with external evidence.
//!
//! An [`Analysis`] is a model file, read from disk or built in code. Fitting it gives a [`Fit`],
//! which answers a [`Query`] and can be saved and opened again.
//!
//! ```no_run
//! use graunt::{Analysis, FitOptions, Quantity, Query};
//!
//! let fit = Analysis::read("examples/registry/model.toml")?.fit(&FitOptions::default())?;
//! for estimate in fit.predict(&Query::new(Quantity::NetSurvival, [1.0, 5.0]))?.estimates {
//!     println!("{}: {:.3} ({:.3} to {:.3})", estimate.time, estimate.mean, estimate.lower, estimate.upper);
//! }
//! # Ok::<(), graunt::Error>(())
//! ```
//!
//! [`api`] has every task of the command, on files or on tables in memory, with typed diagnostics.
//! For a model of your own, write its log-density as burn tensor code against [`engine`].

mod analysis;
pub mod api;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod error;
mod example;
mod findings;
mod fit;
mod model_file;
mod options;
mod paths;
mod simulate;
mod store;
mod table;
mod tasks;
mod views;

pub use analysis::Analysis;
pub use engine::{self, Backend};
pub use feedback::{Code, Diagnostic, Mention, Progress, Severity, Spelling, Text};
pub use fit::{Fit, Standings};
pub use models::assess::Standing;
pub use models::cohort::{Covariate, Frame, Groups};
pub use models::fit::{Deviance, FitOptions, GpuUsed, Method, ParameterSummary, Record, Verdict};
pub use models::likelihood::LevelProbability;
pub use models::predict::{
    Destination, Estimate, Move, Prediction, Quantity, Scenario, Scenarios, Setting,
};
pub use models::spec::{
    AgeLabels, BackgroundSpec, Baseline, Counts, DataSpec, Distribution, EventColumn, ExternalKind,
    ExternalSpec, Filter, KeepRange, Knots, LifeTableFile, Link, ModelSpec, Multiplier, Priors,
    RateScale, Tail, TimeColumn, TimeScale, WeightKind,
};
pub use options::{Extrapolation, Query};
pub use spatial;
pub use survival::time::TimeUnit;
pub use tables::{Categories, Format, MISSING, Table, Values};
pub use views::report::Report;

/// Why something could not be done: its code, its place, the problem and the remedy.
pub type Error = Diagnostic;

#[cfg(doctest)]
#[doc = include_str!("../docs/from-stan.md")]
struct GuideFromStan;
