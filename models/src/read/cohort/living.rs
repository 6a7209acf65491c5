//! The exit of those who were alive at the end, which registries often leave empty.

use feedback::{Code, Diagnostic};
use survival::time::{Date, TimeUnit};
use tables::Result;

use super::columns::Columns;
use super::follow_up::FollowUp;
use super::selection::{Selection, count_rows};

/// Leaving out a smaller share of the censored rows than this hardly moves survival.
const TELLING_SHARE: f64 = 0.05;

const REMEDY: &str = "if they were alive when follow-up closed, give that date as \
                      end_of_follow_up = \"YYYY-MM-DD\" under [data]";

impl FollowUp {
    /// Gives the living who have no exit the end of follow-up. Without one they are refused, since
    /// to leave them out as incomplete would leave only the dead.
    pub fn close(
        &mut self,
        columns: Columns,
        selection: &mut Selection,
        diagnosis: Option<&[f64]>,
        no_status: &[usize],
    ) -> Result<()> {
        let is_living = |row: usize| !self.event[row] && no_status.binary_search(&row).is_err();
        let open = selection.find(|row| is_living(row) && self.exit[row].is_nan());
        selection
            .notices
            .extend(self.lost_deaths(columns, selection));
        if let Some((end, diagnosis)) = columns.spec.closing_date()?.zip(diagnosis) {
            return self.close_at(end, columns, selection, diagnosis, &open);
        }
        if open.is_empty() {
            return Ok(());
        }
        let share = open.len() as f64 / selection.find(is_living).len() as f64;
        let dead = selection.find(|row| self.event[row]);
        let dead_gaps = dead.iter().filter(|&&row| self.exit[row].is_nan()).count();
        // A few deaths without a date do not hide the pattern.
        if dead_gaps > 0 && (share < 0.5 || 2 * dead_gaps >= dead.len()) {
            return Ok(());
        }
        let name = columns.spec.exit_column();
        if !columns.spec.complete_cases {
            let problem = "the exit is missing for patients who did not have the event";
            let remedy = format!("{REMEDY}; or fill it in");
            return Err(columns
                .table
                .rows_error(&open, name, problem, remedy)
                .coded(Code::MissingValues));
        }
        if share >= TELLING_SHARE {
            let problem = format!(
                "{:.0}% of the patients without the event have no {name:?} and would be left out, so survival would come out too low",
                100.0 * share
            );
            selection
                .notices
                .push(Diagnostic::error(Code::MissingValues, problem).with_remedy(REMEDY));
        }
        Ok(())
    }

    /// An error if the incomplete rows that would be left out are many, and mostly deaths.
    fn lost_deaths(&self, columns: Columns, selection: &Selection) -> Option<Diagnostic> {
        columns.spec.complete_cases.then_some(())?;
        let [living, dead] = [false, true].map(|has_event| {
            let gaps =
                selection.count(|row| self.event[row] == has_event && self.exit[row].is_nan());
            gaps as f64 / selection.count(|row| self.event[row] == has_event).max(1) as f64
        });
        (dead >= 2.0 * TELLING_SHARE && dead > 3.0 * living).then(|| {
            let name = columns.spec.exit_column();
            let problem = format!("{:.0}% of the patients with the event have no {name:?} and would be left out, so survival would come out too high", 100.0 * dead);
            let remedy = format!("if their times are in another column, list both under `time`, as in column = [\"...\", {name:?}]. To leave them out on purpose, use a range under `keep`");
            Diagnostic::error(Code::MissingValues, problem).with_remedy(remedy)
        })
    }

    fn close_at(
        &mut self,
        end: Date,
        columns: Columns,
        selection: &mut Selection,
        diagnosis: &[f64],
        open: &[usize],
    ) -> Result<()> {
        // A date without a day stands for the 15th, and a time in completed units for their middle.
        const SLACK_DAYS: f64 = 16.0;
        let spec = columns.spec;
        let days_left = |row: usize| end.days() - diagnosis[row];
        columns.refuse(
            open.iter().copied().filter(|&row| days_left(row) <= -1.0),
            spec.diagnosis.as_deref().unwrap_or_default(),
            &format!("diagnosis is after end_of_follow_up, {end}"),
            "correct the date, or leave these patients out with a range under `keep`",
        )?;
        for &row in open.iter().filter(|&&row| !diagnosis[row].is_nan()) {
            self.exit[row] = TimeUnit::Days.convert(days_left(row).max(0.0), self.unit);
        }
        let words = format!(
            "Censored {} with no {:?} at the end of follow-up, {end}.",
            count_rows(open.len()),
            spec.exit_column()
        );
        selection
            .notices
            .push(Diagnostic::notice(Code::FollowUpChanged, words));

        let slack = spec
            .time
            .as_ref()
            .filter(|time| time.is_completed())
            .map_or(0.0, |time| time.unit.days())
            .max(SLACK_DAYS);
        let is_late =
            |row: usize| self.unit.convert(self.exit[row], TimeUnit::Days) > days_left(row) + slack;
        let late = selection.find(|row| self.event[row] && is_late(row));
        if !open.is_empty() && !late.is_empty() && spec.period.is_none() {
            let problem = format!(
                "The event is after end_of_follow_up in {}, while the living are followed only until then, so survival would come out too low",
                count_rows(late.len())
            );
            let remedy = "correct the date, or end everyone's follow-up there with `period`";
            selection
                .notices
                .push(Diagnostic::error(Code::FollowUpChanged, problem).with_remedy(remedy));
        }
        Ok(())
    }
}
