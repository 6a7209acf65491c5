//! Stretches of follow-up in which nobody is under observation, and so no death can be counted.

use feedback::Text;
use feedback::{Code, Diagnostic};
use survival::time::TimeUnit;

use super::Cohort;

/// About one death in a hundred occurs within this share of the median event time.
const NEGLIGIBLE: f64 = 0.02;
/// A period's window may hide the steep first weeks from that median.
const NEGLIGIBLE_DAYS: f64 = 7.0;

/// Nobody is observed between two times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    /// Its start.
    pub from: f64,
    /// Its end.
    pub to: f64,
}

impl Cohort {
    /// Whether two cohorts are the same people, of whom some have the same event in both.
    pub fn shares_events_with(&self, other: &Self) -> bool {
        let rows = |cohort: &Self| {
            Vec::from_iter(
                (cohort.exit.iter().zip(&cohort.event)).map(|(&exit, &event)| (exit as f32, event)),
            )
        };
        let (mut first, mut second) = (rows(self), rows(other));
        // Whoever leaves one cohort sooner is censored there.
        let agree =
            |(a, b): (&(f32, bool), &(f32, bool))| a.0 == b.0 || !if a.0 < b.0 { a.1 } else { b.1 };
        if !first.iter().zip(&second).all(agree) {
            // In another order, ties are paired so as to share as few events as they can.
            first.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            second.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        }
        let pairs = || first.iter().zip(&second);
        first.len() == second.len() && pairs().all(agree) && pairs().any(|(a, b)| a.1 && b.1)
    }

    /// The cohort as if everyone had been censored at a time, or as near to it as they were observed.
    pub(crate) fn censored_at(&self, time: f64) -> Self {
        let mut censored = self.clone();
        censored.event.fill(false);
        (censored.exit.iter_mut().enumerate())
            .for_each(|(row, exit)| *exit = time.max(self.entry_of(row)).min(*exit));
        censored
    }

    /// The gaps among some rows that are long enough to matter, in order.
    pub(crate) fn gaps_among(&self, rows: impl Iterator<Item = usize>) -> Vec<Gap> {
        let Some(entry) = &self.entry else {
            return Vec::new();
        };
        let mut spans =
            Vec::from_iter(rows.map(|row| (entry[row], self.exit[row], self.event[row])));
        let median = linalg::median(spans.iter().filter(|span| span.2).map(|span| span.1));
        let mut negligible = NEGLIGIBLE * median.unwrap_or_else(|| self.last_time());
        if self.window.is_some() {
            negligible = negligible.min(TimeUnit::Days.convert(NEGLIGIBLE_DAYS, self.unit));
        }
        spans.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut covered = 0.0_f64;
        let gap = |(to, exit, _): (f64, f64, bool)| {
            let from = covered;
            covered = covered.max(exit);
            (to > from + negligible).then_some(Gap { from, to })
        };
        spans.into_iter().filter_map(gap).collect()
    }

    /// The first gap of a period analysis that lies between two times.
    pub fn gap_in_period(&self, from: f64, until: f64) -> Option<Gap> {
        let gaps = self.window.map(|_| self.gaps_among(0..self.exit.len()))?;
        (gaps.into_iter()).find(|gap| gap.to > from && gap.from < until)
    }
}

impl Gap {
    /// In words, about some people.
    pub(crate) fn describe(self, who: &str, unit: TimeUnit) -> String {
        let Self { from, to } = self;
        format!("Nobody in {who} is observed from {from:.4} to {to:.4} {unit}")
    }

    /// The error of a result that spans it, in a period analysis.
    pub fn error(self, unit: TimeUnit) -> Diagnostic {
        let problem = format!(
            "{}, so there is no estimate of survival past that",
            self.describe("the period", unit)
        );
        Diagnostic::error(Code::Unobserved, problem).with_remedy(Self::remedy())
    }

    /// What to do about it in a period analysis.
    pub(crate) fn remedy() -> Text {
        "widen the period or, where diagnoses end before it does, use the hybrid design: `hybrid` under [data]".into()
    }
}
