//! A frame's rows, divided by their values.

use tables::Result;

use super::Frame;
use super::covariate::rank;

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
            let keys = groups
                .codes
                .iter()
                .zip(codes.iter())
                .map(|(&group, &code)| Some(u64::from(group) << 32 | u64::from(code)));
            let (pairs, codes) = rank(keys, |a, b| a.cmp(&b));
            if pairs.len() > tables::limits::LEVELS {
                let problem = format!("this makes more than {} groups", tables::limits::LEVELS);
                return Err(self.rows_error(
                    &[],
                    name,
                    problem,
                    "divide by a column with fewer values",
                ));
            }
            let labels = |pair: u64| {
                let level = levels
                    .get(pair as u32 as usize)
                    .map_or(MISSING_LABEL, String::as_str);
                [
                    &groups.labels[(pair >> 32) as usize][..],
                    &[level.to_owned()],
                ]
                .concat()
            };
            groups = Groups {
                labels: pairs.into_iter().map(labels).collect(),
                codes,
            };
        }
        Ok(groups)
    }
}
