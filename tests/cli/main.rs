//! End-to-end tests that run the `graunt` command.

mod support;
