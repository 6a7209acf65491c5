//! Whether two runs are of one model. Processors differ in the last bits of what they compute, so
//! no computed number is hashed or compared exactly.

use std::collections::BTreeMap;
use std::path::PathBuf;

use models::design::Design;
use models::fit::FitOptions;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::bytes::{checksum, json};
use super::mirror::Mirror;
use super::{FORMAT, format1};
use crate::analysis::Analysis;
use crate::error::Result;

/// Far above rounding, and far below any change that a user could make on purpose.
const TOLERANCE: f64 = 1e-9;

/// Whether two analyses with their designs are the same, wherever their files are.
pub(crate) fn is_same_model(first: (&Analysis, &Design), second: (&Analysis, &Design)) -> bool {
    let describe = |(analysis, design): (&Analysis, &Design)| {
        let mut reading = Analysis::new(analysis.data.clone());
        reading.background.clone_from(&analysis.background);
        let design = format1::Design::stored(design.clone());
        serde_json::to_value((reading.text_with(&|_| PathBuf::new()).ok()?, design)).ok()
    };
    describe(first)
        .zip(describe(second))
        .is_some_and(|(first, second)| is_close(&first, &second))
}

fn is_close(first: &Value, second: &Value) -> bool {
    match (first, second) {
        (Value::Number(a), Value::Number(b)) => {
            let [a, b] = [a, b].map(|number| number.as_f64().unwrap_or(f64::NAN));
            (a - b).abs() <= TOLERANCE * a.abs().max(1.0)
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_close(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_close(a, b))
        }
        _ => first == second,
    }
}

/// The identity of a run, by which it is resumed and by which its fit is used again.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    /// A checksum of all that decides a chain's draws. More draws or chains leave it unchanged.
    pub draws_from: String,
    /// The way of fitting.
    options: Value,
}

impl Run {
    pub fn new(
        analysis: &Analysis,
        design: &Design,
        inputs: &BTreeMap<String, String>,
        options: &FitOptions,
    ) -> Result<Self> {
        let maps = Vec::from_iter(design.clusters.iter().map(|cluster| &cluster.map));
        let text = analysis.text_with(&|_| PathBuf::new())?;
        let model = (text, inputs, maps, &design.sources, &design.priors);
        let options = serde_json::json!(options);
        let mut deciding = options.as_object().cloned().unwrap_or_default();
        deciding.retain(|name, _| !["chains", "draws", "extend"].contains(&name.as_str()));
        let release = (FORMAT, env!("CARGO_PKG_VERSION"));
        let draws_from = checksum(&json(&(release, model, deciding))?);
        Ok(Self {
            draws_from,
            options,
        })
    }

    pub fn options(&self) -> Option<FitOptions> {
        FitOptions::deserialize(&self.options).ok()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::is_close;

    #[test]
    fn the_last_bits_do_not_matter_and_all_else_does() {
        let design = |weight: f64, name: &str| json!({"terms": [[name, weight]]});
        let first = design(0.3, "age");
        assert!(is_close(&first, &design(0.1 + 0.2, "age")));
        assert!(!is_close(&first, &design(0.300_001, "age")));
        assert!(!is_close(&first, &design(0.3, "sex")));
    }
}
