//! End-to-end tests that run the `graunt` command.

mod backends;
mod bench;
mod calibration;
mod cohorts;
mod convergence;
mod examples;
mod extrapolation;
mod funnel;
mod inputs;
mod layers;
mod likelihoods;
mod manual;
mod model_files;
mod outputs;
mod predictions;
mod published_evidence;
mod report;
mod scenarios;
mod simulate;
mod storage;
mod support;
mod tasks;
