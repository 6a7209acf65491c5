//! End-to-end tests that run the `graunt` command.

mod bench;
mod cohorts;
mod examples;
mod funnel;
mod published_evidence;
mod report;
mod simulate;
mod support;
