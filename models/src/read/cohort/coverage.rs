//! Gives a cohort its life table, and says how well that covers its follow-up.

use feedback::{Code, Diagnostic};
use linalg::rows;
use tables::Result;

use crate::cohort::{Background, Cohort, mix};

impl Cohort {
    /// Looks up each patient's rate at exit, and reports how well the table covers their follow-up.
    pub(crate) fn attach(&mut self, background: Background) -> Result<()> {
        let expected = background.expected(&self.frame, self.unit)?;
        let table = background.table();
        let all_rates = || {
            table
                .strata()
                .into_iter()
                .flat_map(|(_, stratum)| background.rates_of(stratum))
        };
        let (has_gaps, years) = (all_rates().any(f64::is_nan), table.schedule_years());
        self.rates_fingerprint = all_rates().map(f64::to_bits).fold(0, mix);

        let observed =
            |row: usize| [self.entry_of(row), self.exit[row]].map(|time| expected.years(time));
        let rates = rows::try_map(self.exit.len(), |row| {
            let (person, [from, until]) = (expected.people()[row], observed(row));
            if (has_gaps || person.age < table.ages()[0])
                && let Some(error) = table.path(person, from, until).find_map(Result::err)
            {
                return Err(expected.gap(row, &error));
            }
            // Someone censored on the very edge of a gap does not need its rate.
            let rate = expected.rate(row, self.exit[row]);
            if self.event[row] {
                rate
            } else {
                Ok(rate.unwrap_or(0.0))
            }
        })?;
        let carried = rows::sums(self.exit.len(), |row| {
            let [from, until] = observed(row);
            let outside = table.carried(expected.people()[row], from, until);
            [
                outside.past_last_age,
                outside.past_last_year,
                outside.before_first_year,
            ]
            .map(|years| self.weight_of(row) * years)
        });

        self.diagnostics.push(background.shape());
        self.diagnostics.extend(
            background
                .diagnostics()
                .iter()
                .chain(&expected.notices)
                .cloned(),
        );
        let person_years = expected.years(self.person_time());
        let edges = [
            format!(
                "past its last age, {}: that age's rates are carried forward",
                table.ages()[table.ages().len() - 1]
            ),
            format!(
                "past its last year, {}: that year's rates are carried forward",
                years[years.len() - 1]
            ),
            format!(
                "before its first year, {}: that year's rates are carried back",
                years[0]
            ),
        ];
        let known = if self.frame.diagnosis().is_ok() {
            edges.len()
        } else {
            1
        };
        for (years, edge) in carried
            .into_iter()
            .zip(edges)
            .take(known)
            .filter(|(years, _)| *years > 1e-6)
        {
            let share = 100.0 * years / person_years;
            self.diagnostics.push(Diagnostic::notice(
                Code::OutsideLifeTable,
                format!(
                    "{years:.2} person-years ({share:.2}%) lie outside the life table, {edge}."
                ),
            ));
        }

        self.rate = Some(rates);
        self.background = Some(background);
        Ok(())
    }
}
