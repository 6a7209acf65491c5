//! A frame's rows, divided by their values.

use tables::Result;

use super::covariate::cross;
use crate::cohort::Frame;

/// The label of the group whose value is missing.
pub const MISSING_LABEL: &str = "(missing)";

/// A division of a frame's rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Groups {
    /// For each group, its value of each dividing column. Groups are sorted, with missing values last.
    pub labels: Vec<Vec<String>>,
    /// Each row's group.
    pub codes: Vec<u32>,
}

impl Groups {
    /// The rows of each group.
    pub(crate) fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.labels.len()];
        (self.codes.iter().zip(0..)).for_each(|(&group, row)| members[group as usize].push(row));
        members
    }
}

impl Frame {
    /// Divides the rows by the combinations of values that occur. No columns give one group.
    pub fn groups(&self, by: &[String]) -> Result<Groups> {
        let mut groups = Groups {
            labels: vec![Vec::new()],
            codes: vec![0; self.rows()],
        };
        for name in by {
            let column = self.dividing(name)?;
            let (levels, codes) = column.to_categorical();
            let label = |code: u32| {
                levels
                    .get(code as usize)
                    .map_or(MISSING_LABEL, String::as_str)
            };
            groups.codes = cross(&mut groups.labels, &groups.codes, &codes, |code| {
                label(code).into()
            });
            if groups.labels.len() > tables::limits::LEVELS {
                let problem = format!("this makes more than {} groups", tables::limits::LEVELS);
                let remedy = "divide by a column with fewer values";
                return Err(self.rows_error(&[], name, problem, remedy));
            }
        }
        Ok(groups)
    }
}
