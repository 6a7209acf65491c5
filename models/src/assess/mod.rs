//! Judging fits, and comparing models and clusters.

mod checks;
mod conflict;
mod disclosure;
mod nonparametric;
mod predictive;
mod residuals;
mod scores;
mod select;
mod stacking;
mod standard_form;
mod standings;
mod stratum;
mod suspicions;
mod trial;
mod unshrunk;

pub use checks::check_fit;
pub use conflict::conflict;
pub use disclosure::Disclosure;
pub use predictive::{Predictive, pointwise, predictive, thinned};
pub use residuals::{Band, Count, Residuals};
pub use select::{Scope, Step, select};
pub use stacking::{HeldOut, stacking_weights};
pub use standard_form::{StandardForm, StandardParameter};
pub use standings::{Standing, funnel_limits, standings};
pub use stratum::{Flag, Line, Rules, Sparse};
pub use suspicions::{Finding, Suspicion};
pub use trial::{ByUse, Outcome, Trial};
