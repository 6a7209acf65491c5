//! End-to-end tests that run the `graunt` command.

mod bench;
mod examples;
mod simulate;
mod cohorts;
mod published_evidence;
mod support;
