//! Cohorts read from small files whose answers are plain, and from public data.

mod background;
mod frame;
mod public_data;
mod reading;
mod registries;

use serde::Deserialize;
use tables::{Format, Table};

use super::*;
use crate::spec::*;

/// The part of a model file that describes a cohort.
#[derive(Debug, Deserialize)]
struct ModelFile {
    data: DataSpec,
    background: Option<BackgroundSpec>,
}

const YEARS: &str =
    "time = { column = 't', unit = 'years' }\nevent = { column = 'd', values = [1] }\n";

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}

fn request(covariates: &[&str]) -> Request {
    Request {
        covariates: names(covariates),
        ..Request::default()
    }
}

fn model_file(keys: &str) -> ModelFile {
    toml::from_str(&format!("[data]\nfile = 'cohort.csv'\n{keys}")).unwrap()
}

fn read_for(file: &str, keys: &str, request: &Request) -> Result<Cohort, Error> {
    let table = Table::from_bytes("cohort.csv", file.as_bytes(), &Format::default())?;
    let model = model_file(keys);
    Cohort::from_table(&table, &model.data, model.background.as_ref(), request)
}

/// Reads a file whose `t` is in years and whose `d` is 1 for the event.
fn read(file: &str, keys: &str) -> Result<Cohort, Error> {
    read_for(file, &format!("{YEARS}{keys}"), &Request::default())
}

#[track_caller]
fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in: {text}");
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, parts: &[&str]) {
    assert_says(&result.unwrap_err().to_string(), parts);
}
