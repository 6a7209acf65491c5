//! End-to-end tests that run the `graunt` command.

mod backends;
mod bench;
mod calibration;
mod cohorts;
mod examples;
mod extrapolation;
mod funnel;
mod inputs;
mod likelihoods;
mod manual;
mod model_files;
mod predictions;
mod published_evidence;
mod report;
mod scenarios;
mod simulate;
mod storage;
mod support;
