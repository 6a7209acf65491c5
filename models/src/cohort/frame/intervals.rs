//! Numbers divided at breaks, for `cut()` in a formula and among the columns that make groups.

use std::borrow::Cow;

use tables::{MISSING, Result};

use crate::cohort::{Covariate, Frame};
use crate::formula::cut_of;

/// The ends of the interval that `cut(x, breaks = [...])` calls `label`, if the name is such a cut.
pub fn interval_of(name: &str, label: &str) -> Option<[Option<f64>; 2]> {
    let (_, breaks) = cut_of(name)?;
    intervals(&breaks).find(|&[from, to]| interval_name(from, to) == label)
}

fn intervals(breaks: &[f64]) -> impl Iterator<Item = [Option<f64>; 2]> {
    let at = |place: usize| breaks.get(place).copied();
    (0..=breaks.len()).map(move |place| [place.checked_sub(1).and_then(at), at(place)])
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
        Ok(Cow::Owned(Covariate::Categorical {
            levels: Vec::from_iter(intervals(&breaks).map(|[from, to]| interval_name(from, to))),
            codes: values.iter().map(code).collect(),
        }))
    }
}
