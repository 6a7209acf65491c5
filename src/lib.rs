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
//! For a model of your own, write its log-density as burn tensor code against [`engine`].

mod analysis;
mod areas;
#[doc(hidden)]
pub mod cli;
mod compare;
mod error;
pub mod example;
mod fit;
mod model_file;
mod plot;
mod report;
mod select;
pub mod simulate;

pub use analysis::Analysis;
pub use areas::{Standing, Standings};
pub use engine::{self, Backend};
pub use error::Error;
pub use fit::{Deviance, Fit, FitOptions, Method, ParameterSummary, Progress, Record};
pub use models::cohort::{
    BackgroundSpec, Covariate, DataSpec, EventColumn, Frame, Standard, TimeColumn,
};
pub use models::life_table_file::RateScale;
pub use models::{
    Baseline, Counts, Destination, Distribution, Estimate, ExternalKind, ExternalSpec,
    LevelProbability, ModelSpec, Move, Prediction, Priors, Quantity, Query, Scenario, Scenarios,
    Setting, TimeScale,
};
pub use report::Report;
pub use spatial;
pub use survival::time::TimeUnit;
pub use tables::{Format, Table, Values};
