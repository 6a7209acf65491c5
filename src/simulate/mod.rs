//! Simulated registries with known truth.
