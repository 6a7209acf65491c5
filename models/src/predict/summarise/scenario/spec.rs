//! A scenario file.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::label;

/// The content of a scenario file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenarios {
    /// The scenarios: the key `scenario`.
    #[serde(rename = "scenario")]
    pub scenarios: Vec<Scenario>,
    /// With a seed, patients are moved at random, as in the paper. Without one, the result is the
    /// exact expectation of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
}

/// A named set of moves. Each selects patients by their own values, not by another move's result.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// Its name in the results.
    pub name: String,
    /// Its moves: the key `move`.
    #[serde(rename = "move", default)]
    pub moves: Vec<Move>,
}

/// Gives a share of some patients another level of a factor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Move {
    /// The factor.
    pub column: String,
    /// The levels that patients leave.
    #[serde(deserialize_with = "label::several")]
    pub from: Vec<String>,
    /// The levels that they are given.
    pub to: Destination,
    /// The share of them who move; 1 if left out.
    #[serde(default = "everyone")]
    pub share: f64,
    /// Only patients with one of these values, in each of these columns, move: the key `where`.
    #[serde(rename = "where", default, deserialize_with = "label::several_by_name")]
    pub subgroup: BTreeMap<String, Vec<String>>,
    /// Only patients diagnosed between these two dates, both included, move.
    #[serde(
        default,
        deserialize_with = "label::pair",
        skip_serializing_if = "Option::is_none"
    )]
    pub diagnosed: Option<[String; 2]>,
}

fn everyone() -> f64 {
    1.0
}

/// Where moved patients go.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "a list of levels, or a table of levels with their proportions"
)]
#[non_exhaustive]
pub enum Destination {
    /// To these levels, in proportions that add up to 1.
    Given(BTreeMap<String, f64>),
    /// To these levels, in the proportions observed in the move's subgroup.
    Observed(#[serde(deserialize_with = "label::several")] Vec<String>),
}

impl Move {
    /// Moves everyone at some levels of a factor.
    pub fn new(column: impl Into<String>, from: Vec<String>, to: Destination) -> Self {
        Self {
            column: column.into(),
            from,
            to,
            share: 1.0,
            subgroup: BTreeMap::new(),
            diagnosed: None,
        }
    }
}

impl Scenarios {
    /// Every column that the scenarios name.
    pub fn columns(&self) -> Vec<String> {
        let moves = self.scenarios.iter().flat_map(|scenario| &scenario.moves);
        moves
            .flat_map(|step| step.subgroup.keys().chain([&step.column]))
            .cloned()
            .collect()
    }
}
