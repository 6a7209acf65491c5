//! `[data]`, `[background]` and `[model]` as a model file writes them. Each has a key that fills two fields,
//! which serde cannot derive.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use survival::hazard::Link;
use survival::time::TimeUnit;
use tables::Format;

use super::keep::Filter;
use super::{
    BackgroundSpec, Baseline, DataSpec, EventColumn, ModelSpec, Priors, Tail, TimeColumn,
    TimeScale, WeightKind,
};
use crate::label;
use crate::life_table_file::{AgeLabels, RateScale};

#[derive(Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table of keys that describe the data"
)]
pub(super) struct Data {
    file: PathBuf,
    #[serde(default, skip_serializing_if = "Format::is_empty")]
    format: Format,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<TimeColumn>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exit: Option<String>,
    #[serde(
        default,
        deserialize_with = "label::optional",
        skip_serializing_if = "Option::is_none"
    )]
    end_of_follow_up: Option<String>,
    event: EventColumn,
    #[serde(skip_serializing_if = "Option::is_none")]
    event_after: Option<TimeColumn>,
    #[serde(skip_serializing_if = "Option::is_none")]
    age: Option<TimeColumn>,
    #[serde(skip_serializing_if = "Option::is_none")]
    birth: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    diagnosis: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    entry: Option<TimeColumn>,
    #[serde(
        default,
        deserialize_with = "label::pair",
        skip_serializing_if = "Option::is_none"
    )]
    period: Option<[String; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hybrid: Option<i32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    weight: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    weight_kind: Option<WeightKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    keep: BTreeMap<String, Filter>,
    #[serde(
        default,
        deserialize_with = "label::several_by_name",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    missing: BTreeMap<String, Vec<String>>,
    #[serde(
        default,
        deserialize_with = "label::one_by_name",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    reference: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_follow_up: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    complete_cases: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    zero_time: Option<f64>,
}

/// Builds one form of a table from its own fields, and those that it has in common with the other form.
macro_rules! convert {
    ($form:ident { $($own:ident),+ } from $other:ident: $($common:ident)+) => {
        $form { $($own,)+ $($common: $other.$common),+ }
    };
}

macro_rules! data {
    ($($own:tt)+) => {
        convert!($($own)+: file format time exit end_of_follow_up event event_after age birth diagnosis entry
            period hybrid weight weight_kind id missing reference max_follow_up complete_cases zero_time)
    };
}

impl From<Data> for DataSpec {
    fn from(written: Data) -> Self {
        let (mut keep, mut keep_ranges) = (BTreeMap::new(), BTreeMap::new());
        for (column, filter) in written.keep {
            match filter {
                Filter::Values(values) => _ = keep.insert(column, values),
                Filter::Range(range) => _ = keep_ranges.insert(column, range),
            }
        }
        data!(Self { keep, keep_ranges } from written)
    }
}

impl From<DataSpec> for Data {
    fn from(spec: DataSpec) -> Self {
        let lists =
            (spec.keep.into_iter()).map(|(column, values)| (column, Filter::Values(values)));
        let ranges =
            (spec.keep_ranges.into_iter()).map(|(column, range)| (column, Filter::Range(range)));
        let keep = lists.chain(ranges).collect();
        data!(Self { keep } from spec)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "a file's name, or a list of them")]
enum Files {
    One(PathBuf),
    Several(Vec<PathBuf>),
}

#[derive(Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "multiplier must be a number, such as 1.5, or \"estimate\""
)]
enum Multiplier {
    Stated(f64),
    Unknown(Unknown),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Unknown {
    Estimate,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table of keys that describe the background mortality"
)]
pub(super) struct Background {
    #[serde(skip_serializing_if = "Option::is_none")]
    life_table: Option<Files>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rate: Option<String>,
    #[serde(
        deserialize_with = "label::several",
        skip_serializing_if = "Vec::is_empty"
    )]
    by: Vec<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    columns: BTreeMap<String, String>,
    #[serde(
        deserialize_with = "label::several_by_name",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    keep: BTreeMap<String, Vec<String>>,
    #[serde(
        deserialize_with = "label::mappings",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    levels: BTreeMap<String, BTreeMap<String, String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<RateScale>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ages: Option<AgeLabels>,
    #[serde(skip_serializing_if = "Format::is_empty")]
    format: Format,
    #[serde(skip_serializing_if = "Option::is_none")]
    multiplier: Option<Multiplier>,
    #[serde(
        deserialize_with = "label::each_by_name",
        skip_serializing_if = "Vec::is_empty"
    )]
    mix: Vec<BTreeMap<String, String>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    floor: bool,
}

macro_rules! background {
    ($($own:tt)+) => {
        convert!($($own)+: rate by columns keep levels scale ages format mix floor)
    };
}

impl From<Background> for BackgroundSpec {
    fn from(written: Background) -> Self {
        let files = match written.life_table {
            None => Vec::new(),
            Some(Files::One(file)) => vec![file],
            Some(Files::Several(files)) => files,
        };
        let mut files = files.into_iter();
        let (life_table, more_life_tables) = (files.next(), files.collect());
        let (multiplier, estimates_multiplier) = match written.multiplier {
            Some(Multiplier::Stated(ratio)) => (Some(ratio), false),
            other => (None, other.is_some()),
        };
        background!(Self { life_table, more_life_tables, multiplier, estimates_multiplier } from written)
    }
}

impl From<BackgroundSpec> for Background {
    fn from(spec: BackgroundSpec) -> Self {
        let life_table = match spec.more_life_tables[..] {
            [] => spec.life_table.map(Files::One),
            _ => Some(Files::Several(
                spec.life_tables().map(PathBuf::from).collect(),
            )),
        };
        let estimated =
            (spec.estimates_multiplier).then_some(Multiplier::Unknown(Unknown::Estimate));
        let multiplier = estimated.or(spec.multiplier.map(Multiplier::Stated));
        background!(Self { life_table, multiplier } from spec)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "knots must be a count, such as 3, or a list of times, such as [0.5, 2]"
)]
enum Knots {
    Count(usize),
    Times(Vec<f64>),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table of keys that describe the model"
)]
pub(super) struct Model {
    unit: TimeUnit,
    baseline: Baseline,
    #[serde(skip_serializing_if = "Option::is_none")]
    knots: Option<Knots>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tail: Option<Tail>,
    #[serde(skip_serializing_if = "Option::is_none")]
    link: Option<Link>,
    #[serde(skip_serializing_if = "Option::is_none")]
    boundary: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scale: Option<TimeScale>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nodes: Option<usize>,
    #[serde(deserialize_with = "label::one")]
    formula: String,
    #[serde(
        deserialize_with = "label::one_by_name",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    missing: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<String>,
    #[serde(
        deserialize_with = "super::model::cure_formula",
        skip_serializing_if = "Option::is_none"
    )]
    cure: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mixture: Option<bool>,
    priors: Priors,
}

macro_rules! model {
    ($($own:tt)+) => {
        convert!($($own)+: unit baseline tail link boundary scale nodes formula missing shape cure mixture priors)
    };
}

impl From<Model> for ModelSpec {
    fn from(model: Model) -> Self {
        let (knots, knot_count) = match model.knots {
            Some(Knots::Times(times)) => (Some(times), None),
            Some(Knots::Count(count)) => (None, Some(count)),
            None => (None, None),
        };
        model!(Self { knots, knot_count } from model)
    }
}

impl From<ModelSpec> for Model {
    fn from(model: ModelSpec) -> Self {
        let knots = (model.knots.map(Knots::Times)).or(model.knot_count.map(Knots::Count));
        model!(Self { knots } from model)
    }
}
