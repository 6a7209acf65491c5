//! Stata's value labels, and what they make of a column of numbers.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    by_code: BTreeMap<i32, String>,
    /// The codes in use whose label alone would not tell them from another value.
    pub shared: BTreeSet<i32>,
    /// The codes in use that have a label.
    pub in_use: BTreeSet<i32>,
    /// How many distinct values have no label, counted until they outnumber those that have.
    pub unlabelled: usize,
}

impl Labels {
    pub fn new(by_code: BTreeMap<i32, String>, values: impl Iterator<Item = f64>) -> Self {
        let mut labels = Self {
            by_code,
            ..Self::default()
        };
        let mut bare = HashSet::new();
        for value in values {
            if labels.of(value).is_some() {
                labels.in_use.insert(value as i32);
            } else if bare.len() <= labels.by_code.len() {
                bare.insert(value.to_bits());
            }
        }
        labels.unlabelled = bare.len();
        let mut counts = HashMap::<&str, usize>::new();
        for code in &labels.in_use {
            *counts.entry(&labels.by_code[code]).or_default() += 1;
        }
        let is_shared = |code: &i32| {
            let label = labels.by_code[code].as_str();
            let is_bare = |number: f64| bare.contains(&number.to_bits());
            counts[label] > 1 || label.parse().is_ok_and(is_bare)
        };
        labels.shared = labels.in_use.iter().copied().filter(is_shared).collect();
        labels
    }

    /// A number's label, as the file has it.
    pub fn of(&self, value: f64) -> Option<&str> {
        let code = value as i32;
        (f64::from(code) == value)
            .then(|| self.by_code.get(&code))?
            .map(String::as_str)
    }

    /// A number's label, with the number if another value has the same: `Other (3)`.
    pub fn level(&self, value: f64) -> Option<String> {
        let label = self.of(value)?;
        Some(if self.shared.contains(&(value as i32)) {
            format!("{label} ({value})")
        } else {
            label.to_owned()
        })
    }

    pub fn codes(&self) -> impl Iterator<Item = f64> {
        self.by_code.keys().map(|&code| code.into())
    }

    /// Whether most of the distinct values have labels. Rows are not counted, so that a formula
    /// gives the same model whatever the share of each value.
    pub fn make_categories(&self) -> bool {
        self.in_use.len() > self.unlabelled
    }
}
