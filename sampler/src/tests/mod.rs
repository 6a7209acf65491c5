//! Tests against closed forms, quadrature and R.

mod diagnostics;
mod geometry;
mod large;
mod many;
mod maxima;
mod modes;
mod posteriors;
mod regimes;
mod registry;
mod runs;
mod tails;
mod targets;
mod verdict;
