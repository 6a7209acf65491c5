//! Numbers divided at breaks, for `cut()` in a formula and among the columns that make groups.

use std::borrow::Cow;

use tables::{MISSING, Result};

use super::{Covariate, Frame};
use crate::formula::cut_of;

/// The ends of the interval that `cut(x, breaks = [...])` calls `label`, if the name is such a cut.
pub fn interval_of(name: &str, label: &str) -> Option<[Option<f64>; 2]> {
    let (_, breaks) = cut_of(name)?;
    let ends = |at: usize| {
        [
            at.checked_sub(1).map(|at| breaks[at]),
            breaks.get(at).copied(),
        ]
    };
    (0..=breaks.len())
        .map(ends)
        .find(|&[from, to]| interval_name(from, to) == label)
}

/// The interval from one break up to, but not including, the next.
pub(crate) fn interval_name(from: Option<f64>, to: Option<f64>) -> String {
    match (from, to) {
        (Some(from), Some(to)) => format!("{from} to under {to}"),
        (Some(from), None) => format!("{from} and over"),
        (None, Some(to)) => format!("under {to}"),
        (None, None) => "all".into(),
    }
}

impl Frame {
    /// The column of this name, or the intervals of `cut(x, breaks = [...])`.
    pub fn dividing(&self, name: &str) -> Result<Cow<'_, Covariate>> {
        let Some((column, breaks)) = cut_of(name).filter(|_| !self.has(name)) else {
            return self.get(name).map(Cow::Borrowed);
        };
        let values = match self.get(&column)? {
            Covariate::Numeric(values) => values,
            Covariate::Categorical { .. } => self.numbers(&column)?,
        };
        let code = |x: &f64| {
            if x.is_nan() {
                MISSING
            } else {
                breaks.partition_point(|at| at <= x) as u32
            }
        };
        let name = |at: usize| {
            interval_name(
                at.checked_sub(1).map(|at| breaks[at]),
                breaks.get(at).copied(),
            )
        };
        Ok(Cow::Owned(Covariate::Categorical {
            levels: (0..=breaks.len()).map(name).collect(),
            codes: values.iter().map(code).collect(),
        }))
    }
}
