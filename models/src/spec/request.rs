//! The columns that an analysis reads.

use survival::time::TimeUnit;

/// What an analysis needs from the data file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// The unit of the cohort's times.
    pub unit: TimeUnit,
    /// Columns to read. A row that lacks one is refused, or left out under `complete_cases`.
    pub covariates: Vec<String>,
    /// Columns to read whose gaps are allowed, even if they are also among `covariates`.
    pub may_be_missing: Vec<String>,
    /// Those of the columns that are to be categories even if they hold numbers.
    pub categorical: Vec<String>,
    /// Whether these patients have been fitted. They are then read as the fit's own keys say, and no doubt refuses them.
    pub is_fitted: bool,
}
