//! An `[[external]]` table of a model file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use survival::time::TimeUnit;
use tables::Format;

use crate::label;

/// One source of evidence from outside the data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ExternalSpec {
    /// The name under which its deviance is reported.
    pub name: String,
    /// What it is evidence of.
    pub kind: ExternalKind,
    /// The covariates of the patients whom it describes: the key `for`. Any others are averaged
    /// over the cohort, or over `mix`.
    #[serde(rename = "for", default, deserialize_with = "label::one_by_name")]
    pub setting: BTreeMap<String, String>,
    /// The patients in the denominator of a hazard ratio.
    #[serde(
        default,
        deserialize_with = "label::one_by_name",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    pub versus: BTreeMap<String, String>,
    /// The unit of its times. The default is the model's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<TimeUnit>,
    /// A file of counts, with the columns of [`Counts`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<PathBuf>,
    /// What the file's content leaves ambiguous.
    #[serde(default, skip_serializing_if = "Format::is_empty")]
    pub format: Format,
    /// Counts, in place of a file.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rows: Vec<Counts>,
    /// The times of a hazard ratio.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub times: Vec<f64>,
    /// The hazard ratio believed in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// The standard deviation of that belief.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sd: Option<f64>,
    /// The people behind the counts, in place of the cohort: rows of covariates, each with a
    /// `weight` and, for a life table, `age`, `diagnosis` and the table's strata.
    #[serde(
        default,
        deserialize_with = "label::each_by_name",
        skip_serializing_if = "Vec::is_empty"
    )]
    pub mix: Vec<BTreeMap<String, String>>,
}

/// The forms of external evidence in Guyot 2016.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ExternalKind {
    /// Counts from people whose survival equals the patients' (equations 2 and 3).
    ConditionalSurvival,
    /// Counts from people whose survival is better than the patients' (equation 1).
    SurvivalBound,
    /// An opinion on the hazard ratio (equation 4).
    HazardRatio,
}

/// Of `n` people alive at `start`, `r` survive to `stop`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Counts {
    /// The start of the interval; 0 if left out.
    #[serde(default)]
    pub start: f64,
    /// Its end.
    pub stop: f64,
    /// The number alive at the start.
    pub n: f64,
    /// The number alive at the end.
    pub r: f64,
    /// Their background survival over the interval, where no life table is to give it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expected: Option<f64>,
}

impl ExternalSpec {
    /// A source that still needs its counts, or its times, value and standard deviation.
    pub fn new(name: impl Into<String>, kind: ExternalKind) -> Self {
        Self {
            name: name.into(),
            kind,
            setting: BTreeMap::new(),
            versus: BTreeMap::new(),
            unit: None,
            file: None,
            format: Format::default(),
            rows: Vec::new(),
            times: Vec::new(),
            value: None,
            sd: None,
            mix: Vec::new(),
        }
    }

    /// Makes a belief begin at another time. An earlier start keeps the spacing of its first two times.
    #[doc(hidden)]
    pub fn start_at(&mut self, start: f64) {
        const MOST_ADDED: usize = 100;
        self.times.sort_by(f64::total_cmp);
        let first = self.times.first().copied().unwrap_or(start);
        let step = self
            .times
            .get(1)
            .map_or(f64::INFINITY, |second| second - first);
        self.times
            .extend((1..=MOST_ADDED).map(|count| first - count as f64 * step));
        self.times.retain(|time| *time > start * (1.0 + 1e-9));
        self.times.push(start);
        self.times.sort_by(f64::total_cmp);
        self.times.dedup();
    }
}

impl Counts {
    /// Of `n` people alive at `start`, `r` survive to `stop`.
    pub fn new(start: f64, stop: f64, n: f64, r: f64) -> Self {
        Self {
            start,
            stop,
            n,
            r,
            expected: None,
        }
    }

    /// The share who survived, and Wilson's 95% limits for it.
    #[doc(hidden)]
    pub fn proportion(&self) -> [f64; 3] {
        let z = survival::normal_limit(0.95);
        let (share, prior) = (self.r / self.n, z * z);
        let centre = (self.r + prior / 2.0) / (self.n + prior);
        let half = z * (self.r * (1.0 - share) + prior / 4.0).sqrt() / (self.n + prior);
        [share, (centre - half).max(0.0), centre + half]
    }

    /// The column at fault, and what is wrong with it.
    pub(crate) fn fault(&self) -> Option<(&'static str, &'static str)> {
        let checks = [
            (
                self.start >= 0.0,
                "start",
                "the start must be a time of 0 or more",
            ),
            (
                self.stop > self.start && self.stop.is_finite(),
                "stop",
                "the stop must be a time after the start",
            ),
            (
                self.n > 0.0 && self.n.is_finite(),
                "n",
                "the number alive at the start must be above 0",
            ),
            (
                (0.0..=self.n).contains(&self.r),
                "r",
                "the number of survivors must be from 0 to n",
            ),
            (
                self.expected.is_none_or(|p| p > 0.0 && p <= 1.0),
                "expected",
                "a survival must be above 0 and at most 1",
            ),
        ];
        checks
            .into_iter()
            .find(|(holds, ..)| !holds)
            .map(|(_, column, problem)| (column, problem))
    }
}
