//! Each row's time under observation: read, checked, and cut to the window of the analysis.

use feedback::{Code, Diagnostic};
use survival::time::TimeUnit;
use tables::{Dates, Result};

use super::columns::{Columns, days_between};
use super::selection::{Selection, count_rows};
use crate::cohort::{Frame, LONGEST_LIFE};

/// Times that agree to this share differ only by rounding.
const ROUNDING: f64 = 1e-12;

/// Times for every row of the table, in the model's unit, with NaN where missing.
pub(crate) struct FollowUp {
    pub entry: Option<Vec<f64>>,
    pub exit: Vec<f64>,
    pub event: Vec<bool>,
    pub event_after: Option<Vec<f64>>,
    pub unit: TimeUnit,
}

impl FollowUp {
    pub fn read(
        columns: Columns,
        event: Vec<bool>,
        diagnosis: Option<&Dates>,
        unit: TimeUnit,
        notices: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        let spec = columns.spec;
        let mut exit = match &spec.time {
            Some(time) => columns.durations(time, unit, notices)?,
            None => {
                let mut dates = columns.dates(spec.exit_column())?;
                notices.append(&mut dates.diagnostics);
                let days = diagnosis.map(|diagnosis| days_between(diagnosis, &dates));
                let days = days.into_iter().flatten();
                days.map(|days| TimeUnit::Days.convert(days, unit))
                    .collect()
            }
        };
        let mut durations = |time: &Option<_>| {
            time.as_ref()
                .map(|time| columns.durations(time, unit, notices))
                .transpose()
        };
        let mut event_after = durations(&spec.event_after)?;
        for (row, after) in event_after.iter_mut().flatten().enumerate() {
            // An interval without an end is censoring at its start.
            if !event[row] && exit[row].is_nan() {
                exit[row] = *after;
            }
            if !event[row] || same(*after, exit[row]) {
                *after = f64::NAN;
            }
        }
        Ok(Self {
            entry: durations(&spec.entry)?,
            exit,
            event,
            event_after,
            unit,
        })
    }

    /// Names the rows whose times are impossible.
    pub fn check(
        &self,
        columns: Columns,
        selection: &mut Selection,
        has_life_table: bool,
    ) -> Result<()> {
        const CORRECT: &str =
            "correct the time, or list it under `missing` if it stands for an unknown one";
        let (spec, exit) = (columns.spec, &self.exit);
        let refuse = |column: &str, problem: &str, test: &(dyn Fn(usize) -> bool + Sync)| {
            columns.refuse(selection.find(test).into_iter(), column, problem, CORRECT)
        };
        refuse(spec.exit_column(), "exit is before diagnosis", &|row| {
            exit[row] < 0.0
        })?;
        if let Some((time, entry)) = spec.entry.as_ref().zip(self.entry.as_ref()) {
            refuse(time.column(), "entry is before diagnosis", &|row| {
                entry[row] < 0.0
            })?;
            refuse(time.column(), "entry is after exit", &|row| {
                entry[row] > exit[row] && !same(entry[row], exit[row])
            })?;
        }
        if let Some((time, after)) = spec.event_after.as_ref().zip(self.event_after.as_ref()) {
            refuse(
                time.column(),
                "the event's interval starts after it ends",
                &|row| after[row] > exit[row],
            )?;
            refuse(
                time.column(),
                "the event's interval starts before entry",
                &|row| after[row] < self.entry_of(row),
            )?;
        }

        let longest = LONGEST_LIFE * TimeUnit::Years.one_in(self.unit).unwrap_or(f64::INFINITY);
        let too_long = selection.find(|row| exit[row] > longest);
        let problem = format!("follow-up is longer than {LONGEST_LIFE} years");
        if has_life_table {
            columns.refuse(
                too_long.into_iter(),
                spec.exit_column(),
                &problem,
                &format!("check the unit, {CORRECT}"),
            )?;
        } else if !too_long.is_empty() {
            selection.notices.push(Diagnostic::warning(
                Code::DoubtfulUnit,
                format!(
                    "In {}, {problem}: check the unit of {:?}.",
                    count_rows(too_long.len()),
                    spec.exit_column()
                ),
            ));
        }
        Ok(())
    }

    /// Applies `zero_time`, `period` and `max_follow_up`, and leaves out rows with no time left.
    pub fn cut(
        &mut self,
        columns: Columns,
        frame: &Frame,
        diagnosis: Option<&[f64]>,
        selection: &mut Selection,
    ) -> Result<()> {
        let (spec, unit) = (columns.spec, self.unit);
        if let Some(time) = spec.zero_time {
            let own_unit = spec.time.as_ref().map_or(TimeUnit::Days, |time| time.unit);
            let rows = selection.find(|row| self.exit[row] == 0.0);
            rows.iter()
                .for_each(|&row| self.exit[row] = own_unit.convert(time, unit));
            if !rows.is_empty() {
                selection.notices.push(Diagnostic::notice(
                    Code::FollowUpChanged,
                    format!(
                        "Moved the exit from time 0 to {time} {own_unit} in {}.",
                        count_rows(rows.len())
                    ),
                ));
            }
        }
        let unseen = selection
            .find(|row| self.entry_of(row) > 0.0 && same(self.entry_of(row), self.exit[row]));
        selection.leave_out(frame, &unseen, "where exit is at the moment of entry");

        let mut split = Vec::new();
        if let Some((window, diagnosis)) = spec.window()?.zip(diagnosis) {
            let (mut outside, first) =
                (Vec::new(), spec.window_of_diagnoses()?.unwrap_or(window)[0]);
            let mut entry = self
                .entry
                .take()
                .unwrap_or_else(|| vec![0.0; self.exit.len()]);
            for row in selection.rows() {
                let opening = if diagnosis[row] > first.days() {
                    first
                } else {
                    window[0]
                };
                let [opens, closes] = [opening, window[1]]
                    .map(|date| TimeUnit::Days.convert(date.days() - diagnosis[row], unit));
                let at_diagnosis = self.exit[row] == 0.0 && opens < 0.0 && closes >= 0.0;
                entry[row] = entry[row].max(opens);
                if at_diagnosis || before(entry[row], self.exit[row].min(closes)) {
                    if !self.censor(row, closes) || self.event_after_of(row) < entry[row] {
                        split.push(row);
                    }
                } else {
                    outside.push(row);
                }
            }
            self.entry = Some(entry);
            selection.leave_out(
                frame,
                &outside,
                &format!(
                    "with no follow-up after {} and up to {}",
                    window[0], window[1]
                ),
            );
        }
        if let Some(limit) = spec.max_follow_up {
            let late = selection.find(|row| !before(self.entry_of(row), limit));
            selection.leave_out(frame, &late, "where entry is not before max_follow_up");
            let events = |follow_up: &Self| selection.count(|row| follow_up.event[row]);
            let all_events = events(self);
            split.extend(selection.rows().filter(|&row| !self.censor(row, limit)));
            let later = all_events - events(self);
            if later > 0 {
                selection.notices.push(Diagnostic::notice(
                    Code::FollowUpChanged,
                    format!(
                        "Censored follow-up at {limit} {unit}, before the event in {}.",
                        count_rows(later)
                    ),
                ));
            }
        }
        split.sort_unstable();
        split.dedup();
        columns.refuse(
            split.into_iter(),
            spec.exit_column(),
            "max_follow_up or period cuts the interval that holds the event, so its side of the cut is unknown",
            "cut at a time when patients were seen, or remove the key",
        )
    }

    /// Ends a row's follow-up at `limit`. Returns false if the event may lie on either side of it.
    fn censor(&mut self, row: usize, limit: f64) -> bool {
        if before(limit, self.exit[row]) {
            if before(self.event_after_of(row), limit) {
                return false;
            }
            self.event[row] = false;
            if let Some(after) = &mut self.event_after {
                after[row] = f64::NAN;
            }
        }
        if !before(self.exit[row], limit) {
            self.exit[row] = limit;
        }
        true
    }

    fn entry_of(&self, row: usize) -> f64 {
        self.entry.as_ref().map_or(0.0, |entry| entry[row])
    }

    fn event_after_of(&self, row: usize) -> f64 {
        self.event_after
            .as_ref()
            .map_or(f64::NAN, |after| after[row])
    }
}

fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * b.abs()
}

fn before(a: f64, b: f64) -> bool {
    a < b && !same(a, b)
}
