//! The rows still in use while a cohort is read, and an account of those left out.

use linalg::rows;
use std::collections::HashSet;

use feedback::{Code, Diagnostic};
use tables::{MISSING, Result};

use super::columns::{Columns, label_codes};
use crate::cohort::Frame;
use crate::label;

pub(crate) struct Selection {
    used: Vec<bool>,
    pub notices: Vec<Diagnostic>,
}

/// A column that every row needs, with the rows in use that lack it.
pub(crate) type Gaps<'a> = (&'a str, Vec<usize>);

impl Selection {
    pub fn all(rows: usize, notices: Vec<Diagnostic>) -> Self {
        Self {
            used: vec![true; rows],
            notices,
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.used.len()).filter(|&row| self.used[row])
    }

    /// The rows in use, as a list.
    pub fn in_use(&self) -> Vec<usize> {
        match self.used.contains(&false) {
            true => self.find(|_| true),
            false => rows::map(self.used.len(), |row| row),
        }
    }

    /// The rows in use that pass a test.
    pub fn find(&self, test: impl Fn(usize) -> bool + Sync) -> Vec<usize> {
        rows::find(self.used.len(), |row| self.used[row] && test(row))
    }

    /// How many of them there are.
    pub fn count(&self, test: impl Fn(usize) -> bool + Sync) -> usize {
        rows::sum(self.used.len(), |row| {
            f64::from(self.used[row] && test(row))
        }) as usize
    }

    /// Leaves out rows and says so. `reason` continues "Left out 3 rows".
    pub fn leave_out(&mut self, frame: &Frame, rows: &[usize], reason: &str) {
        if !rows.is_empty() {
            let (count, names) = (count_rows(rows.len()), frame.name_rows(rows, None));
            self.notices.push(Diagnostic::notice(
                Code::RowsLeftOut,
                format!("Left out {count} {reason}: {names}."),
            ));
        }
        rows.iter().for_each(|&row| self.used[row] = false);
    }

    /// Refuses rows with gaps, or leaves them out if the user asked for complete cases.
    pub fn settle_gaps(
        &mut self,
        columns: Columns,
        frame: &Frame,
        mut gaps: Vec<Gaps>,
    ) -> Result<()> {
        gaps.retain(|(_, rows)| !rows.is_empty());
        gaps.sort();
        gaps.dedup();
        let mut incomplete: Vec<usize> = gaps.iter().flat_map(|(_, rows)| rows).copied().collect();
        incomplete.sort_unstable();
        incomplete.dedup();
        if incomplete.is_empty() || columns.spec.complete_cases {
            let counts: Vec<String> = gaps
                .iter()
                .map(|(name, rows)| format!("{name:?} in {}", rows.len()))
                .collect();
            self.leave_out(
                frame,
                &incomplete,
                &format!("with missing values ({})", counts.join(", ")),
            );
            return Ok(());
        }
        let describe = |(name, rows): &Gaps| {
            format!(
                "{name:?} in {} ({})",
                rows.len(),
                frame.name_rows(rows, None)
            )
        };
        Err(columns.table.error(
            format!(
                "values are missing in {} of {}: {}",
                incomplete.len(),
                count_rows(self.rows().count()),
                gaps.iter().map(describe).collect::<Vec<_>>().join("; ")
            ),
            "fill them in, set complete_cases = true under [data] to leave these rows out, or model a \
             categorical covariate's gaps with `missing` under [model]").coded(Code::MissingValues))
    }

    /// Whether each row ended in the event, and the rows in use whose status is missing.
    pub fn events(&mut self, columns: Columns) -> Result<(Vec<bool>, Vec<usize>)> {
        const SHOWN: usize = 20;
        let event = &columns.spec.event;
        let (codes, listed, levels) =
            listed_levels(columns, &event.column, &event.values, "event")?;
        let mut counts = vec![0_usize; levels.len()];
        for row in self.rows().filter(|&row| codes[row] != MISSING) {
            counts[codes[row] as usize] += 1;
        }
        let is_unlisted = |level: usize| {
            !listed[level] && label::find(&event.censored, &[], &levels[level]).is_none()
        };
        let unlisted = Vec::from_iter(
            (0..levels.len()).filter(|&level| counts[level] > 0 && is_unlisted(level)),
        );
        if !event.censored.is_empty() && !unlisted.is_empty() {
            let [events, others] = [&event.values, &event.censored].map(label::list);
            let found = label::values(unlisted.iter().map(|&level| &levels[level]));
            let problem = format!(
                "it holds {found}, beside {events} for the event and {others} for censoring"
            );
            let remedy = "give `event` its `column`, and the `values` that mean the event";
            return Err(columns
                .table
                .rows_error(&[], &event.column, problem, remedy)
                .coded(Code::EventCoding));
        }
        let readings = (0..levels.len())
            .filter(|&level| counts[level] > 0)
            .map(|level| {
                let reading = if listed[level] {
                    "the event"
                } else {
                    "censoring"
                };
                format!(
                    "{:?} ({}) as {reading}",
                    levels[level],
                    count_rows(counts[level])
                )
            });
        self.notices.push(Diagnostic::notice(
            Code::EventCoding,
            format!(
                "In column {:?}, read {}.",
                event.column,
                label::first_few(readings, SHOWN)
            ),
        ));
        let events = rows::map(codes.len(), |row| {
            listed.get(codes[row] as usize) == Some(&true)
        });
        Ok((events, self.find(|row| codes[row] == MISSING)))
    }
}

/// A column's codes, whether each level is among `values`, and the levels. A value need only occur
/// somewhere in the file.
pub(crate) fn listed_levels(
    columns: Columns,
    name: &str,
    values: &[String],
    key: &str,
) -> Result<(Vec<u32>, Vec<bool>, Vec<String>)> {
    let all = (columns.whole).categories(name, columns.spec.missing_codes(name))?;
    let codes = label_codes(&all);
    let mut meant = HashSet::new();
    for value in values {
        let Some(level) = label::find(&all.levels, &codes, value) else {
            let problem = format!("`{key}` lists {value:?}, which never occurs");
            let remedy = format!("the column's values are {}", label::values(&all.levels));
            return Err(columns.table.rows_error(&[], name, problem, remedy));
        };
        let sharing = label::sharing(&all.levels, &codes, value);
        meant.extend(
            sharing
                .chain([level])
                .map(|level| all.levels[level].clone()),
        );
        // "Dead" and "dead" are one status, and reading one of them as censoring would go unseen.
        let lower = all.levels[level].to_lowercase();
        let alike =
            (all.levels.iter()).filter(|other| key == "event" && other.to_lowercase() == lower);
        meant.extend(alike.cloned());
    }
    let is_all = columns.table.rows() == columns.whole.rows();
    let found = if is_all {
        all
    } else {
        columns.categories(name)?
    };
    let listed = found
        .levels
        .iter()
        .map(|level| meant.contains(level))
        .collect();
    Ok((found.codes, listed, found.levels))
}

pub(crate) fn count_rows(count: usize) -> String {
    format!("{count} {}", if count == 1 { "row" } else { "rows" })
}
