//! Time, life tables, spline bases, hazard families and non-parametric estimators.

pub mod life_table;
pub mod nonparametric;
pub mod time;
