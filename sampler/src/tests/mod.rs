//! Tests against closed forms, quadrature and R.

mod diagnostics;
mod geometry;
mod large;
mod maxima;
mod modes;
mod posteriors;
mod regimes;
mod registry;
mod runs;
mod targets;
mod verdict;
