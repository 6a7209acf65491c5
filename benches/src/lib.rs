//! Benchmarks of graunt.
