//! One column of a frame: numbers or categories.

use linalg::rows;
use std::borrow::Cow;

use tables::MISSING;

/// The name under which a frame holds age at diagnosis, in years.
pub const AGE: &str = "age";

/// Nobody has lived this many years.
pub const LONGEST_LIFE: f64 = 125.0;

/// Every patient's value of one variable.
#[derive(Clone, Debug, PartialEq)]
pub enum Covariate {
    /// Numbers, with NaN where missing.
    Numeric(Vec<f64>),
    /// Categories.
    Categorical {
        /// The labels.
        levels: Vec<String>,
        /// Each row's index into `levels`, or [`MISSING`].
        codes: Vec<u32>,
    },
}

impl Covariate {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        match self {
            Self::Numeric(values) => values.len(),
            Self::Categorical { codes, .. } => codes.len(),
        }
    }

    /// Whether a row lacks its value.
    pub fn is_missing(&self, row: usize) -> bool {
        match self {
            Self::Numeric(values) => values[row].is_nan(),
            Self::Categorical { codes, .. } => codes[row] == MISSING,
        }
    }

    /// The rows that lack their value.
    pub fn missing_rows(&self) -> Vec<usize> {
        rows::find(self.rows(), |row| self.is_missing(row))
    }

    /// A row's value as text, unless it is missing.
    pub fn label(&self, row: usize) -> Option<String> {
        (!self.is_missing(row)).then(|| match self {
            Self::Numeric(values) => values[row].to_string(),
            Self::Categorical { levels, codes } => levels[codes[row] as usize].clone(),
        })
    }

    /// The levels and each row's code. Numbers become labels such as `1` and `2.5`, in ascending order.
    pub fn to_categorical(&self) -> (Cow<'_, [String]>, Cow<'_, [u32]>) {
        match self {
            Self::Categorical { levels, codes } => (levels.into(), codes.into()),
            Self::Numeric(values) => {
                // Adding zero makes -0 and 0 one level.
                let key =
                    |row: usize| (!values[row].is_nan()).then(|| (values[row] + 0.0).to_bits());
                let (distinct, codes) = rank(values.len(), key, |a, b| {
                    f64::from_bits(a).total_cmp(&f64::from_bits(b))
                });
                (
                    distinct
                        .into_iter()
                        .map(|bits| f64::from_bits(bits).to_string())
                        .collect(),
                    codes.into(),
                )
            }
        }
    }

    pub(crate) fn select(&self, rows: &[usize]) -> Self {
        match self {
            Self::Numeric(values) => Self::Numeric(gather(values, rows)),
            Self::Categorical { levels, codes } => Self::Categorical {
                levels: levels.clone(),
                codes: gather(codes, rows),
            },
        }
    }
}

pub(crate) fn gather<T: Copy + Send + Sync>(values: &[T], rows: &[usize]) -> Vec<T> {
    rows::map(rows.len(), |at| values[rows[at]])
}

/// The distinct keys of some rows in order, and the position among them of each row's; `None` becomes [`MISSING`].
pub(crate) fn rank(
    count: usize,
    key: impl Fn(usize) -> Option<u64> + Sync,
    order: impl Fn(u64, u64) -> std::cmp::Ordering,
) -> (Vec<u64>, Vec<u32>) {
    let (firsts, mut codes) = rows::classes(count, count, |row| key(row).unwrap_or(u64::MAX))
        .expect("keys are no more than rows");
    let mut distinct = Vec::from_iter(
        (firsts.iter().enumerate()).filter_map(|(class, &row)| Some((key(row)?, class))),
    );
    distinct.sort_unstable_by(|a, b| order(a.0, b.0));
    let mut positions = vec![MISSING; firsts.len()];
    for (position, &(_, class)) in distinct.iter().enumerate() {
        positions[class] = position as u32;
    }
    rows::update(&mut codes, |_, code| *code = positions[*code as usize]);
    (distinct.into_iter().map(|(key, _)| key).collect(), codes)
}

/// Divides some `groups` further by one more column's `codes`. Their `labels` become those of the
/// combinations that occur, in order, and each row's combination is returned.
pub(crate) fn cross<T: Clone>(
    labels: &mut Vec<Vec<T>>,
    groups: &[u32],
    codes: &[u32],
    label: impl Fn(u32) -> T,
) -> Vec<u32> {
    let key = |row: usize| Some(u64::from(groups[row]) << 32 | u64::from(codes[row]));
    let (pairs, ranks) = rank(codes.len(), key, |a, b| a.cmp(&b));
    let combined = |pair: u64| [&labels[(pair >> 32) as usize][..], &[label(pair as u32)]].concat();
    *labels = pairs.into_iter().map(combined).collect();
    ranks
}
