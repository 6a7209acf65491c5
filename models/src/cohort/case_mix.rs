//! The people whom an average is over. The rows of a likelihood are not a population: under period
//! analysis, delayed entry or split rows they over-represent survivors.

use std::borrow::Cow;

use survival::time::Date;

use super::Cohort;

impl Cohort {
    /// Each person's first row and, in a period analysis, only of those diagnosed in the window if
    /// there are any. Whoever still enters late must be weighted for those who died before entry.
    pub fn case_mix(&self) -> Cow<'_, Self> {
        if self.entry.is_none() {
            return Cow::Borrowed(self);
        }
        let rows = self.diagnosed_in_window().map_or_else(
            || {
                (0..self.exit.len())
                    .filter(|&row| self.is_first(row))
                    .collect()
            },
            |(_, rows)| rows,
        );
        if rows.len() == self.exit.len() {
            return Cow::Borrowed(self);
        }
        let mut people = self.select(&rows);
        people
            .entry
            .take_if(|entry| entry.iter().all(|&entry| entry == 0.0));
        Cow::Owned(people)
    }

    /// The [`case_mix`](Self::case_mix) in words, to follow "averaged over".
    pub fn describe_case_mix(&self) -> String {
        let mut words = match self.diagnosed_in_window() {
            Some(([first, last], rows)) => {
                let patients: f64 = rows.iter().map(|&row| self.weight_of(row)).sum();
                format!(
                    "the {patients:.0} patients diagnosed in the period's window, from {first} to {last}"
                )
            }
            None => format!("the {:.0} patients", self.patients()),
        };
        if self.is_sample {
            words += ", with their sampling weights";
        }
        if self.has_split_rows() {
            words += ", each held at the covariates of their first row";
        }
        words
    }

    /// The first and last day of diagnosis, and the first row of each person who has one between.
    fn diagnosed_in_window(&self) -> Option<([Date; 2], Vec<usize>)> {
        let [mut first, last] = self.window?;
        // A window that opens on 31 December is written to begin with the new year.
        let next = Date::from_days(first.days() + 1.0);
        if next.decimal_year().fract() == 0.0 {
            first = next;
        }
        let (years, start) = (self.frame.diagnosis().ok()?, first.decimal_year());
        let rows: Vec<usize> = (0..years.len())
            .filter(|&row| self.is_first(row) && years[row] >= start)
            .collect();
        (!rows.is_empty()).then_some(([first, last], rows))
    }
}
