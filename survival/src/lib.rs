//! Time, life tables, spline bases, hazard families and non-parametric estimators.

pub mod hazard;
pub mod life_table;
pub mod nonparametric;
pub mod quadrature;
pub mod spline;
pub mod time;
