//! People whom a model file lists, in place of the patients.

use std::collections::BTreeMap;

use tables::{Error, Result};

use crate::cohort::Frame;

const MOST_ROWS: usize = 10_000;

impl Frame {
    /// The rows of the key `mix` at some `place`, weighted by any `weight`.
    pub(crate) fn of_mix(place: &str, rows: &[BTreeMap<String, String>]) -> Result<Self> {
        let mut frame = Self::new(rows.len());
        frame.source = place.into();
        let fault = |problem: &str, remedy| Err(Error::new(place, problem, remedy));
        if rows.len() > MOST_ROWS {
            return fault(
                &format!("`mix` has more than {MOST_ROWS} rows"),
                "group the ages",
            );
        }
        if rows.iter().any(|row| !row.keys().eq(rows[0].keys())) {
            return fault(
                "the rows of `mix` have different keys",
                "give every row the same ones",
            );
        }
        for name in rows.iter().take(1).flat_map(BTreeMap::keys) {
            let values = rows.iter().map(|row| row[name].clone()).collect();
            frame.insert(
                name,
                Self::grid(&[(name.clone(), values)]).get(name)?.clone(),
            );
        }
        if frame.has("weight") {
            let weights = frame.numbers("weight")?.to_vec();
            if weights.iter().any(|weight| *weight <= 0.0) {
                return fault("a weight in `mix` is not above 0", "remove that row");
            }
            frame.set_weights(Some(weights));
        }
        Ok(frame)
    }
}
